"""Exactly feasible points of an `sdp` and of its dual, and its exact certificates.

A point that is far enough inside the cone stays there when it is moved onto the equations in rationals (Peyrl and
Parrilo, Computing sum of squares decompositions with rational coefficients, 2008). Where the answer is not, the problem
is solved with its cone drawn in (Jansson, Chaykin and Keil, Rigorous error bounds for the optimal value in semidefinite
programming, 2007).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, largest, peaks
from solvers.cleaning import LeastChange
from solvers.engines.interior import auto as interior
from solvers.finishing.auxiliary import Work
from solvers.finishing.proofs.points import ExactPoint, Role, Search, UnprovableError, gaining, stage
from solvers.linalg.basis.factorisation import factorise
from solvers.linalg.lines import lines_of
from solvers.linalg.rational import Rationals, rationals
from solvers.linalg.rational_systems import solve_exactly
from solvers.options import Options
from solvers.problems.kinds import SemidefiniteProblem
from solvers.problems.stack import MatrixStack
from solvers.result import Answer, Claim
from solvers.run import Run
from solvers.verify.exact import MOST_SINGULAR, ExactSemidefinite
from solvers.verify.sums import Entries

MARGINS = 20.0, 1.0
"""What drawing in one cone may cost the objective, in tolerances. The second is for a thin interior."""
TIGHT = 45.0
"""A bound within so many tolerances of the objective is not improved on."""
MOST_DRAWN = 1e-6
"""Of a diagonal's typical entry."""
AIM = Options(tolerance=1e-10, acceptable_tolerance=1e-8)
MOST_ITERATIONS = 80
PIVOTS = 1e-2, 1e-5, 1e-9
"""The least share of its equation that an entry has, if it is to take up that equation's miss."""
DIGITS = 6, 3
"""A point on the cone's edge is exact only if it has short decimals, as in a small problem it often has."""


def prove_semidefinite(problem: SemidefiniteProblem, claim: Claim, answer: Answer, size: float, run: Run) -> Search:
    """`answer` has X as a flat matrix, and y for the problem taken as a minimum. `size` is the objective's."""
    exact = ExactSemidefinite(problem)
    if claim != "optimal":
        yield from _certificate(exact, "dual" if claim == "primal_infeasible" else "primal", answer, run)
        return
    loose: list[Role] = ["dual", "primal"]
    proven, objective = set(), float(problem.b @ answer["y"])

    def taken(found: Answer | None, roles: list[Role]) -> Search:
        for role in list(roles) if found else ():
            yield stage("exact point")
            if found and (point := _exact_point(exact, role, found, False, run)):
                proven.add(role)
                if abs(float(point.value) - objective) <= TIGHT * run.options.tolerance * size:
                    loose.remove(role)
                yield point

    yield from taken(answer, loose)
    for margin in MARGINS:
        for roles in [loose[:], *([role] for role in loose)][len(loose) < 2 :]:
            if set(roles) <= set(loose):
                drawn, shift = _drawn_in(problem, answer, roles, margin * run.options.tolerance * size)
                found = yield from _solution(drawn, run)
                yield from taken(found and found | {"X": found["X"] + shift}, roles)
    for rounded in _shortened(problem, answer):
        yield from taken(rounded, loose)
    if len(proven) < 2:
        raise UnprovableError(
            "no point was found that is exactly feasible; that side may have no interior, "
            "or be feasible only to within rounding"
        )


def _certificate(exact: ExactSemidefinite, role: Role, ray: Answer, run: Run) -> Search:
    def proof(candidate: Answer) -> ExactPoint | None:
        point = _exact_point(exact, role, candidate, True, run)
        return point and gaining(*point)

    yield stage("exact point")
    problem, ray = exact.problem, {name: each / largest(each) for name, each in ray.items()}
    found = next(filter(None, map(proof, [ray, *_shortened(problem, ray)])), None)
    if not found and (central := (yield from _solution(_rays_of(problem, role), run))):
        found = proof({"X": central["X"], "y": central["y"]})
    if not found:
        raise UnprovableError("no certificate was found that is exactly in its cone; there may be none strictly inside")
    yield found


def _solution(problem: SemidefiniteProblem, run: Run) -> Work[Answer | None]:
    """The best point that the engine reaches, whatever its errors."""
    yield stage("drawn in")
    aside = yield from run.solve_aside(problem, interior.iterate, AIM, most=MOST_ITERATIONS)
    best = aside.proven() or aside.checked("optimal")
    if best is None or best.claim != "optimal":
        return None
    return {"X": problem.layout.join(best.answer["X"]), "y": problem.sign * best.answer["y"]}


def _drawn_in(
    problem: SemidefiniteProblem, answer: Answer, roles: list[Role], cost: float
) -> tuple[SemidefiniteProblem, Array]:
    """With X ⪰ D in place of X ⪰ 0, or S ⪰ E, for diagonal matrices whose D•S and E•X are at most `cost`; and D."""
    layout, C, lines = problem.layout, problem.C, np.arange(problem.C.order)
    diagonal = layout.positions(lines, lines)
    S = problem.sign * layout.vector(C) - layout.combination(problem.A, answer["y"])
    x, s = np.abs(answer["X"][diagonal]), np.abs(S[diagonal])

    def margins(own: Array, other: Array) -> Array:
        return np.fmin(cost / len(lines) / other, MOST_DRAWN * np.maximum(own, own.mean()))

    D, E = np.zeros(layout.size), margins(s, x) * ("dual" in roles)
    D[diagonal] = margins(x, s) * ("primal" in roles)
    places = np.append(C.which, 0 * lines), np.append(C.rows, lines), np.append(C.cols, lines)
    C = MatrixStack.from_triangles(1, C.order, *places, np.append(C.values, -problem.sign * E))
    return replace(problem, C=C, b=problem.b - layout.flatten(problem.A) @ D), D


def _rays_of(problem: SemidefiniteProblem, role: Role) -> SemidefiniteProblem:
    """A problem with no objective, whose X or y is any ray that gains enough. The engine ends at their centre."""
    A, C, m, n = problem.A, problem.C, problem.A.count, problem.C.order
    if role == "primal":
        entries = np.append(A.which, m + C.which), np.append(A.rows, C.rows), np.append(A.cols, C.cols)
        A = MatrixStack.from_triangles(m + 1, n, *entries, np.append(A.values, -problem.sign * C.values))
        no_cost = MatrixStack.from_triangles(1, n, C.which, C.rows, C.cols, 0 * C.values)
        return SemidefiniteProblem(problem.blocks, no_cost, A, np.append(np.zeros(m), 1.0))
    last = np.full(m, n)
    entries = np.append(A.which, np.arange(m)), np.append(A.rows, last), np.append(A.cols, last)
    A = MatrixStack.from_triangles(m, n + 1, *entries, np.append(A.values, -problem.b))
    C = MatrixStack(1, n + 1, np.zeros(1, np.int64), last[:1], last[:1], -np.ones(1))
    return SemidefiniteProblem((*problem.blocks, -1), C, A, np.zeros(m))


def _shortened(problem: SemidefiniteProblem, answer: Answer) -> Iterator[Answer]:
    for digits in DIGITS if max(problem.blocks) <= MOST_SINGULAR else ():
        yield {name: each.round(digits) + 0.0 for name, each in answer.items()}


def _exact_point(exact: ExactSemidefinite, role: Role, near: Answer, is_ray: bool, run: Run) -> ExactPoint | None:
    if not np.isfinite(rough := near["y" if role == "dual" else "X"]).all():
        return None
    try:
        numbers = rationals(rough) if role == "dual" else _on_equations(exact, rough, is_ray, run)
    except np.linalg.LinAlgError:
        return None
    value = getattr(exact, role)(numbers, is_ray)
    return None if value is None else ExactPoint(role, numbers, value)


def _on_equations(exact: ExactSemidefinite, X: Array, is_ray: bool, run: Run) -> Rationals:
    """The least change in doubles, with Xᵢⱼ in units of √(XᵢᵢXⱼⱼ). Then an entry for each equation takes the rest."""
    layout, (upper, lower), m = exact.problem.layout, exact.places, exact.problem.A.count
    X = layout.join([(block + block.T) / 2 for block in layout.split(X)])
    i, j = layout.lines(upper)
    units = np.sqrt(np.abs(X[layout.positions(i, i)])) * np.sqrt(np.abs(X[layout.positions(j, j)]))
    A = exact.data.part(np.arange(m), np.arange(len(upper)))
    A = A._replace(values=A.values * exact.counts[A.cols])
    rough, b = Entries(A.rows, A.cols, A.values.astype(float), A.shape), exact.problem.b * (not is_ray)
    if not exact.misses(point := X.astype(object), is_ray)[0].any():
        return point
    change = LeastChange(rough, units, np.zeros(m))
    for _ in range(2):
        X[upper] = X[lower] = X[upper] + change.step(rough.times(X[upper]).less(b))[0]
    if not np.isfinite(X).all():
        raise np.linalg.LinAlgError("the change overflowed")
    point, (rows, cols) = X.astype(object), _pivots(rough, units)
    steps = solve_exactly(A.part(rows, cols), exact.misses(point, is_ray)[0][rows], run.pause)
    point[upper[cols]] = point[lower[cols]] = rationals(X[upper[cols]]) + steps
    return point


def _pivots(A: Entries, units: Array) -> tuple[Indices, Indices]:
    """The rows and the columns of a sparse submatrix that is as large as can be, and far from singular."""
    (m, n), values = A.shape, A.values * units[A.cols]
    kept = values != 0
    values = values[kept] / peaks(A.rows, values, m)[A.rows[kept]]
    by_columns = sp.csr_array((values, (A.cols[kept], A.rows[kept])), shape=(n, m))
    columns = lines_of(sp.vstack([by_columns, -sp.eye_array(m)], format="csr"))
    for least in PIVOTS:
        is_basic = factorise(columns, m, np.unique(A.cols[kept]), least).slot_of >= 0
        if not is_basic[n:].any():
            break
    return np.flatnonzero(~is_basic[n:]), np.flatnonzero(is_basic[:n])
