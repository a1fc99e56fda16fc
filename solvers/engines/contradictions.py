"""Find a contradiction that is within the tolerance, which a method would pass over, in a matrix kind or an `lcp`.

One that is clear of rounding is infeasibility all the same, and one that is not is named in a warning.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Array, Mask
from solvers.engines.interior.auto import seek_contradiction
from solvers.problems import kinds
from solvers.problems.kinds import Problem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.restating.model import model_of
from solvers.restating.presolve import presolve
from solvers.restating.statements import state
from solvers.result import Answer
from solvers.run import Candidate, Run, Step, Steps, restated
from solvers.verify.least_squares_rows import all_rows, problem_of_correlation
from solvers.verify.relaxation import Relaxation, relaxation_of

Iterate: TypeAlias = Callable[[Any, Run], Steps]
Feasibility: TypeAlias = tuple[Problem, Callable[[Answer], Answer]]
"""A problem with no objective, and the way from its certificates to the caller's."""

EXACT = 1e-13
"""A residual this small leaves room for no contradiction that is clear of rounding."""
PROMISING = 1e-2
FAR = 1e5
"""Times the typical right side."""
MOST_LINES, MOST_ROWS, MOST_STEPS = 40, 100, 40
"""The limits of the closer look, which keep it to some hundredths of a second."""


def screened(iterate: Iterate) -> Iterate:
    """The method, with presolve before it, and a closer look before a point that is only nearly feasible is offered."""

    def screened_iterate(problem: Problem, run: Run) -> Steps:
        if isinstance(problem, kinds.CorrelationProblem) and problem.fixed is None and problem.min_eigenvalue <= 1:
            return iterate(problem, run)  # I is feasible
        return _screen(problem, iterate, run)

    return screened_iterate


def _screen(problem: Problem, iterate: Iterate, run: Run) -> Steps:
    relaxation = relaxation_of(problem)
    presolved = presolve(model_of(relaxation.linear), lambda: relaxation.allowances)
    if proof := presolved.certificate:
        yield Step(candidates=[Candidate("primal_infeasible", 0.0, lambda: relaxation.certificate(proof["y"]))])
    run.eased += [name for name in map(relaxation.name, presolved.eased_rows) if name not in run.eased]
    steps = iterate(_without_noise(problem, relaxation, list(presolved.eased_rows)), run)
    for step in steps:
        if not any(each.claim == "optimal" and each.estimate <= run.options.acceptable for each in step.candidates):
            yield step
            continue
        residual = step.row and step.row.get("primal_residual")
        if not (isinstance(residual, float) and residual <= EXACT):
            yield from _look_closer(problem, relaxation, run)
        if not _is_refuted(run):
            yield step
            yield from steps
        return
    if not run.proven():
        yield from _look_closer(problem, relaxation, run)


def _is_refuted(run: Run) -> bool:
    return bool(run.checked("primal_infeasible") and (best := run.proven()) and best.claim == "primal_infeasible")


def _without_noise(problem: Problem, relaxation: Relaxation, eased: list[int]) -> Problem:
    """With 0 for each eased side that is itself mere rounding. Scaling an empty row would make it 0 = 1."""
    if not (eased and isinstance(problem, kinds.SemidefiniteProblem | kinds.LeastSquaresProblem)):
        return problem
    sides, m = relaxation.linear.row_lower.copy(), len(problem.b)
    sides[eased] *= np.abs(sides[eased]) > relaxation.allowances[eased]
    if isinstance(problem, kinds.SemidefiniteProblem):
        return replace(problem, b=sides)
    return replace(problem, b=sides[:m], h=-sides[m:])


def _look_closer(problem: Problem, relaxation: Relaxation, run: Run) -> Steps:
    """Solves for feasibility alone, to the rounding of doubles. Its steps are not the method's, and go uncounted."""
    if not (found := _feasibility(problem, relaxation)):
        return
    alone, convert = found
    own = run.aside(alone, run.options.model_copy(update={"tolerance": EXACT}))
    steps = seek_contradiction(state(alone), own, until=EXACT)
    for step in restated(islice(steps, MOST_STEPS), lambda _, ray: convert(ray)):
        yield Step(candidates=[replace(ray, estimate=0.0) for ray in step.candidates if ray.estimate <= PROMISING])


def _feasibility(problem: Problem, relaxation: Relaxation) -> Feasibility | None:
    """None where it would be too large. An upper bound on X is left out, since it takes n²/2 rows."""
    match problem:
        case kinds.SemidefiniteProblem():
            return _of_rows(problem.A, problem.b, len(problem.b), relaxation)
        case kinds.LeastSquaresProblem() | kinds.CorrelationProblem():
            data = problem_of_correlation(problem) if isinstance(problem, kinds.CorrelationProblem) else problem
            rows, sides = all_rows(data)
            lower = data.lower if isinstance(data.lower, np.ndarray) else data.lower * np.eye(rows.order)
            return _of_rows(rows, sides - rows.inner(lower), len(data.b), relaxation)
        case kinds.MatrixInequality() if problem.F0.order <= MOST_LINES and len(problem.c) <= MOST_ROWS:
            return _of_inequality(problem)
        case kinds.ComplementarityProblem() if len(problem.q) <= MOST_ROWS:
            return relaxation.linear, lambda ray: relaxation.certificate(ray["y"])
    return None


def _of_rows(rows: MatrixStack, sides: Array, equalities: int, relaxation: Relaxation) -> Feasibility | None:
    """The rows that may conflict, as an `sdp` in the lines that they use and a slack for each inequality."""
    is_kept = _may_conflict(rows) & ~_is_far(sides / rows.norms())
    kept, entries = np.flatnonzero(is_kept), is_kept[rows.which]
    lines, places = np.unique([rows.rows[entries], rows.cols[entries]], return_inverse=True)
    if not (0 < len(lines) <= MOST_LINES and len(kept) <= MOST_ROWS):
        return None
    slack_rows = np.flatnonzero(kept >= equalities)
    slacks, order = len(lines) + np.arange(len(slack_rows)), len(lines) + len(slack_rows)
    which = np.r_[np.searchsorted(kept, rows.which[entries]), slack_rows]
    i, j = (np.r_[each, slacks] for each in places.reshape(2, -1))
    A = MatrixStack.from_triangles(len(kept), order, which, i, j, np.r_[rows.values[entries], -np.ones(len(slacks))])
    no_cost = MatrixStack(1, order, i[:0], i[:0], i[:0], np.zeros(0))

    def convert(ray: Answer) -> Answer:
        y = np.zeros(rows.count)
        y[kept] = ray["y"]
        return relaxation.certificate(y)

    return kinds.SemidefiniteProblem((order,), no_cost, A, sides[kept]), convert


def _of_inequality(problem: kinds.MatrixInequality) -> Feasibility:
    """Without the lines whose constant is far, which are then 0 in a certificate."""
    layout = BlockLayout(problem.blocks)
    near = np.where(_is_far(problem.F0.dense().diagonal()), 0.0, 1.0)

    def restricted(stack: MatrixStack) -> MatrixStack:
        values = stack.congruent(near).values
        return MatrixStack.from_triangles(stack.count, stack.order, stack.which, stack.rows, stack.cols, values)

    alone = replace(problem, c=np.zeros_like(problem.c), F0=restricted(problem.F0), F=restricted(problem.F))
    return alone, lambda ray: {"Z": layout.split(layout.join(ray["Z"]) * layout.outer(near))}


def _is_far(sides: Array) -> Mask:
    """Beside such a side, a contradiction among the others would look like rounding."""
    sizes = np.where(np.isfinite(sides), np.abs(sides), 0.0)
    stated = np.sort(sizes[sizes > EXACT])
    return sizes > FAR * (stated[(len(stated) - 1) // 2] if len(stated) else np.inf)


def _may_conflict(rows: MatrixStack) -> Mask:
    """All but the rows that are diagonal and share their lines with no other: presolve has settled those."""
    m, size = rows.count, rows.count + rows.order
    ends = np.tile(rows.which, 2), m + np.r_[rows.rows, rows.cols]
    part = connected_components(sp.coo_array((np.ones(len(ends[0])), ends), shape=(size, size)), directed=False)[1][:m]
    is_kept = np.bincount(part)[part] > 1
    is_kept[rows.which[rows.rows != rows.cols]] = True
    return is_kept
