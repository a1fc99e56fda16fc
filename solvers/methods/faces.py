"""Solve a problem that has no interior on the face that holds all its points.

A point within any tolerance of such a problem can be far from its optimum, or exist where no point does. So the face
decides the status and the value. The whole problem is solved too, and its plain answer is given if it agrees.
"""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, peaks, rows_of, starts_of
from solvers.engines.splitting.auto import MOST_ROUNDS
from solvers.methods import matrix_cones
from solvers.options import Options
from solvers.problems.kinds import ConicProblem, Problem
from solvers.restating.sieve import sieve
from solvers.run import MOST_ASIDE, Candidate, Checked, Iterate, Run, Step, Steps
from solvers.verify import check
from solvers.verify.faces import MOST_ROWS, MatrixFace
from solvers.verify.forced_zeros import WithMatrices

BYTES_FOR_ROW = 200
ROUGH = 1e-4
"""An answer on the face with no larger an error can still show a plain one to be false."""
PLAIN_ITERATIONS = 100
"""A plain answer that takes the engine longer is taken not to exist."""


def on_faces(iterate: Iterate) -> Iterate:
    def faces_first(problem: WithMatrices, run: Run) -> Steps:
        if isinstance(problem, ConicProblem) and not problem.cones.semidefinite:
            return iterate(problem, run)
        return _iterate(problem, iterate, run)

    return faces_first


def _iterate(problem: WithMatrices, iterate: Iterate, run: Run) -> Steps:
    own, other = sieve(problem, run.pause)
    truth = (yield from _on_face(problem, own, other, run)) if own or other else None
    if truth is None:
        yield from iterate(problem, run)
        return
    yield Step(candidates=[_waiting(Candidate.exact(truth.claim, truth.answer), run)])
    most = PLAIN_ITERATIONS + MOST_ROUNDS * matrix_cones.may_split(problem)
    whole = yield from run.solve_aside(problem, iterate, relay=lambda step: Step(step.row), most=most)
    if (plain := whole.proven()) and _agrees(plain, truth, run.options):
        truth, run.method = plain, whole.method
        run.warnings.extend(whole.warnings)
        run.ease(whole.eased)
    yield Step(candidates=[Candidate.exact(truth.claim, truth.answer)])


def _on_face(
    problem: WithMatrices, own: list[dict[str, Any]], other: list[dict[str, Any]], run: Run
) -> Generator[Step, None, Checked | None]:
    steps = own + other
    if not (face := MatrixFace.replayed(problem, steps)):
        return None
    if not _fits(face.table.cones.rows, run):
        run.warnings.append(
            "some rows of the matrix must be 0, and it is too large for them to be struck out; "
            "leave them out, since with them an answer within the tolerance can be far from the optimum"
        )
        return None
    if other and not (yield from keeps_the_optimum(face, run)):
        return (yield from _on_face(problem, own, [], run)) if own else None

    def extended(found: Candidate) -> Candidate:
        def build() -> dict[str, Any]:
            return face.extended(found.claim, found.build()) | {"faces": steps}

        return Candidate(face.claim(found.claim), found.estimate, build)

    relay = _in_callers_terms(face, lambda found: _waiting(extended(found), run))
    most = MOST_ASIDE + MOST_ROUNDS * matrix_cones.may_split(face.left)
    left = yield from run.solve_aside(face.left, matrix_cones.iterate, relay=relay, most=most)
    run.method = left.method
    if not (found := left.proven() or left.checked("optimal")):
        return None
    claim, answer = face.claim(found.claim), extended(Candidate.exact(found.claim, found.answer)).build()
    verdict = check(problem, claim, answer)
    return Checked(claim, answer, verdict) if verdict.worst <= max(run.options.acceptable, ROUGH) else None


def _fits(rows: int, run: Run) -> bool:
    try:
        if rows <= MOST_ROWS:
            run.reserve(BYTES_FOR_ROW * rows)
    except MemoryError:
        return False
    return rows <= MOST_ROWS


def keeps_the_optimum(face: MatrixFace, run: Run) -> Generator[Step, None, bool]:
    """Striking the other side's lines drops constraints from the caller's problem, which could then gain by it.

    It cannot if some point is strictly inside what is left of the cones that lost lines: every point is then the limit
    of such ones, and multiples of the steps make each of those feasible at no cost.
    """
    (before, after), cones, left = face.live.values(), face.table.cones, face.left
    if (before == after).all():
        return True
    cone = np.searchsorted(starts_of([1] * cones.nonnegative + [*cones.semidefinite]), np.arange(len(after)), "right")
    needs_room = after & np.isin(cone, cone[before & ~after])
    i, j = (each[face.rows] for each in face.lines)
    is_drawn = (i == j) & np.append(needs_room, [False, False])[i]
    sizes = np.maximum(peaks(rows_of(left.A), left.A.data, len(i)), np.abs(left.b))
    sizes[sizes == 0] = 1
    test = _with_room(left, is_drawn / sizes if face.is_dual else is_drawn * sizes, face.is_dual)
    found = (yield from run.solve_aside(test, matrix_cones.iterate, Options())).proven()
    return found is not None and found.claim == "optimal"


def _with_room(left: ConicProblem, room: Array, is_dual: bool) -> ConicProblem:
    """Solvable where s or z can exceed `room` once the right sides are multiplied by some τ ≥ 1."""
    A, k, cones = left.A, left.cones.zero, replace(left.cones, nonnegative=left.cones.nonnegative + 1)
    if is_dual:
        A = sp.vstack([A[:k], sp.csr_array(left.c[None]), A[k:]], format="csr")
        return ConicProblem(left.c + left.A.T @ room, A, np.zeros(A.shape[0]), cones)
    A, n = sp.hstack([A, sp.csr_array(-left.b[:, None])], format="csr"), A.shape[1]
    A = sp.vstack([A[:k], -sp.eye_array(1, n + 1, k=n), A[k:]], format="csr")
    return ConicProblem(np.zeros(A.shape[1]), A, np.insert(0.0 - room, k, -1.0), cones)


def _agrees(plain: Checked, truth: Checked, options: Options) -> bool:
    """A plain certificate is exact, and needs no second opinion."""
    if plain.verdict.objective is None:
        return plain.claim in ("primal_infeasible", truth.claim)
    if truth.verdict.objective is None:
        return False
    doubt = max(options.acceptable, 10 * truth.verdict.worst) * truth.verdict.objective_size
    return abs(plain.verdict.objective - truth.verdict.objective) <= doubt


def _waiting(candidate: Candidate, run: Run) -> Candidate:
    """It ends nothing, and is there if a limit does."""
    return replace(candidate, estimate=max(candidate.estimate, 2 * run.options.tolerance))


def _in_callers_terms(face: MatrixFace, convert: Callable[[Candidate], Candidate]) -> Callable[[Step], Step]:
    def relay(step: Step) -> Step:
        row = step.row and step.row | {"phase": "face"}
        if row and face.is_dual:
            row = _of_dual(row, face.problem)
        return Step(row, [convert(each) for each in step.candidates])

    return relay


def _of_dual(row: dict[str, Any], problem: Problem) -> dict[str, Any]:
    swapped, sign = dict(row), -getattr(problem, "sign", 1.0)
    for ours, theirs in (("primal", "dual"), ("dual", "primal")):
        objective = row.get(f"{theirs}_objective")
        swapped[f"{ours}_objective"] = None if objective is None else sign * objective
        swapped[f"{ours}_residual"] = row.get(f"{theirs}_residual")
    return swapped
