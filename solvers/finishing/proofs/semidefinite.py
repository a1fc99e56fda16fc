"""Exactly feasible points of an `sdp` and of its dual, and its exact certificates.

A point that is far enough inside the cone stays there when it is moved onto the equations in rationals (Peyrl and
Parrilo, Computing sum of squares decompositions with rational coefficients, 2008). Where the answer is not, the problem
is solved with its cone drawn in (Jansson, Chaykin and Keil, Rigorous error bounds for the optimal value in semidefinite
programming, 2007).
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from solvers.arrays import Array, largest
from solvers.engines.interior import auto as interior
from solvers.finishing.auxiliary import Work
from solvers.finishing.proofs.points import ExactPoint, Role, Search, UnprovableError, gaining, stage
from solvers.finishing.proofs.projection import in_own_metric, on_equations
from solvers.linalg.rational import Rationals, rationals
from solvers.options import Options
from solvers.problems.kinds import SemidefiniteProblem
from solvers.problems.stack import MatrixStack
from solvers.restating.null_vectors import find_null_vectors
from solvers.result import Answer, Claim
from solvers.run import Run, Steps
from solvers.verify.exact import MOST_SINGULAR, ExactSemidefinite

ROLES: tuple[Role, ...] = "dual", "primal"
MARGIN = 20.0
"""What drawing in one cone should cost the objective, in tolerances."""
SHARES = 1.0, 1e-2, 1e-4
"""Of that. Where the interior is thin, the cost grows like the margin's root."""
TIGHT = 45.0
"""A bound within so many tolerances of the objective is not improved on."""
MOST_DRAWN = 1e-6
"""Of a diagonal's typical entry."""
QUICK, THOROUGH = (Options(tolerance=1e-10, acceptable_tolerance=each) for each in (1e-5, 1e-9))
"""With the first, the engine is content with its first attempt."""
MOST_ITERATIONS, NEAR = 80, 1e-4
DIGITS = 6, 3
"""A point on the cone's edge is exact only if it has short decimals, as in a small problem it often has."""


def prove_semidefinite(problem: SemidefiniteProblem, claim: Claim, answer: Answer, size: float, run: Run) -> Search:
    """`answer` has X as a flat matrix, and y for the problem taken as a minimum. `size` is the objective's."""
    exact = ExactSemidefinite(problem)
    if claim != "optimal":
        yield from _certificate(exact, "dual" if claim == "primal_infeasible" else "primal", answer, run)
        return
    loose = list(ROLES)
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

    def drawn(roles: list[Role], share: float) -> Search:
        inner, shift = _drawn_in(problem, answer, roles, MARGIN * run.options.tolerance * size, share)
        for aim in QUICK, THOROUGH:
            found = yield from _solution(inner, aim, run)
            yield from taken(found and found | {"X": found["X"] + shift}, [role for role in roles if role in loose])
            if not found or proven >= set(roles):
                return

    if "primal" in loose and find_null_vectors(problem):  # X has no interior
        loose.remove("primal")
    for share in SHARES:
        if share == SHARES[-1]:  # a side with no point by now is given up
            loose[:] = [role for role in loose if role in proven]
        if roles := loose[:]:
            yield from drawn(roles, share)
        for role in roles if len(roles) == 2 else ():  # one side with no interior spoils both
            if role not in proven:
                yield from drawn([role], share)
    loose[:] = [role for role in ROLES if role not in proven]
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
    if not found and (central := (yield from _solution(_rays_of(problem, role), QUICK, run))):
        found = proof({"X": central["X"], "y": central["y"]})
    if not found:
        raise UnprovableError("no certificate was found that is exactly in its cone; there may be none strictly inside")
    yield found


def _solution(problem: SemidefiniteProblem, aim: Options, run: Run) -> Work[Answer | None]:
    """The best point that the engine reaches, if it is at all near."""
    yield stage("drawn in")
    aside = yield from run.solve_aside(problem, _in_doubles, aim, most=MOST_ITERATIONS)
    best = aside.proven() or aside.checked("optimal")
    if best is None or best.claim != "optimal" or best.verdict.worst > NEAR:
        return None
    return {"X": problem.layout.join(best.answer["X"]), "y": problem.sign * best.answer["y"]}


def _in_doubles(problem: SemidefiniteProblem, run: Run) -> Steps:
    """A side with no interior would lead the engine on to its dearest attempts, in vain."""
    steps = interior.iterate(problem, run)
    return takewhile(lambda step: not step.row or step.row["arithmetic"] != "double-double", steps)


def _drawn_in(
    problem: SemidefiniteProblem, answer: Answer, roles: list[Role], cost: float, share: float
) -> tuple[SemidefiniteProblem, Array]:
    """With X ⪰ D in place of X ⪰ 0, or S ⪰ E, for diagonal matrices whose D•S and E•X are at most `cost`; and D."""
    layout, C, lines = problem.layout, problem.C, np.arange(problem.C.order)
    diagonal = layout.positions(lines, lines)
    S = problem.sign * layout.vector(C) - layout.combination(problem.A, answer["y"])
    x, s = np.abs(answer["X"][diagonal]), np.abs(S[diagonal])

    def margins(own: Array, other: Array) -> Array:
        return share * np.fmin(cost / len(lines) / other, MOST_DRAWN * np.maximum(own, own.mean()))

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
        for numbers in [rationals(rough)] if role == "dual" else _projections(exact, rough, is_ray, run):
            if (value := getattr(exact, role)(numbers, is_ray)) is not None:
                return ExactPoint(role, numbers, value)
    except np.linalg.LinAlgError:
        pass
    return None


def _projections(exact: ExactSemidefinite, X: Array, is_ray: bool, run: Run) -> Iterator[Rationals]:
    yield on_equations(exact, X, is_ray, run.pause)
    run.pause()
    if (nearer := in_own_metric(exact.problem, X, exact.problem.b * (not is_ray))) is not None:
        yield on_equations(exact, nearer, is_ray, run.pause)
