"""A problem's constraints alone, as a problem with no objective that the engine can take."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Array, Mask
from solvers.problems import kinds
from solvers.problems.kinds import Problem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.result import Answer
from solvers.verify.least_squares_rows import all_rows, as_least_squares, as_matrix
from solvers.verify.relaxation import relaxation_of
from solvers.verify.rounding import FAR, is_noise

MOST_LINES, MOST_ROWS = 40, 100
"""Of a likely conflict that is small enough to look for in every solve."""


class Constraints(NamedTuple):
    problem: Problem
    certificate: Callable[[Answer], Answer] = lambda ray: ray
    """The original problem's, from this one's."""


def constraints_of(problem: Problem) -> Constraints:
    """An upper bound on X is left out, since it takes n²/2 rows."""
    match problem:
        case kinds.LinearProblem() | kinds.ConicProblem():
            return Constraints(replace(problem, c=np.zeros_like(problem.c), P=None, offset=0.0))
        case kinds.SemidefiniteProblem():
            return Constraints(replace(problem, C=_no_cost(problem.C.order), P=None))
        case kinds.MatrixInequality():
            return Constraints(replace(problem, c=np.zeros_like(problem.c)))
        case kinds.ComplementarityProblem():
            relaxation = relaxation_of(problem)
            return Constraints(relaxation.linear, lambda ray: relaxation.certificate(ray["y"]))
    rows, sides, equalities = _rows_of(problem)
    return _of_rows(problem, rows, sides, equalities, np.ones(len(sides), bool))


def likely_conflict(problem: Problem) -> Constraints | None:
    """Those of a matrix kind or an `lcp` that could hide a slight contradiction; None if they are many."""
    match problem:
        case kinds.SemidefiniteProblem() | kinds.LeastSquaresProblem() | kinds.CorrelationProblem():
            rows, sides, equalities = _rows_of(problem)
            is_kept = _may_conflict(rows) & ~_is_far(sides / rows.norms())
            lines = np.union1d(rows.rows[is_kept[rows.which]], rows.cols[is_kept[rows.which]])
            is_small = 0 < len(lines) <= MOST_LINES and is_kept.sum() <= MOST_ROWS
            return _of_rows(problem, rows, sides, equalities, is_kept) if is_small else None
        case kinds.MatrixInequality() if problem.F0.order <= MOST_LINES and len(problem.c) <= MOST_ROWS:
            return _without_far_lines(problem)
        case kinds.ComplementarityProblem() if len(problem.q) <= MOST_ROWS:
            return constraints_of(problem)
    return None


def with_slacks(rows: MatrixStack, equalities: int) -> tuple[tuple[int, ...], MatrixStack]:
    """The blocks, and the rows as equalities. Each further row, which reads ≥, gets a slack in a diagonal block."""
    n, own = rows.order, np.arange(equalities, rows.count)
    slacks, values = n + np.arange(len(own)), np.r_[rows.values, -np.ones(len(own))]
    places = np.r_[rows.which, own], np.r_[rows.rows, slacks], np.r_[rows.cols, slacks]
    return (n, -len(own)) if len(own) else (n,), MatrixStack.from_triangles(rows.count, n + len(own), *places, values)


def _no_cost(order: int) -> MatrixStack:
    nowhere = np.zeros(0, np.int64)
    return MatrixStack(1, order, nowhere, nowhere, nowhere, np.zeros(0))


def _rows_of(
    problem: kinds.SemidefiniteProblem | kinds.LeastSquaresProblem | kinds.CorrelationProblem,
) -> tuple[MatrixStack, Array, int]:
    """The rows on a matrix that is ⪰ 0, their sides, and how many of them are equalities."""
    if isinstance(problem, kinds.SemidefiniteProblem):
        return problem.A, problem.b, len(problem.b)
    data = as_least_squares(problem)
    rows, sides = all_rows(data)
    return rows, sides - rows.inner(as_matrix(data.lower, rows.order)), len(data.b)


def _of_rows(problem: Problem, rows: MatrixStack, sides: Array, equalities: int, is_kept: Mask) -> Constraints:
    """The kept rows, as an `sdp` in the lines that they use."""
    kept, entries = np.flatnonzero(is_kept), is_kept[rows.which]
    lines, places = np.unique([rows.rows[entries], rows.cols[entries]], return_inverse=True)
    which, (i, j) = np.searchsorted(kept, rows.which[entries]), places.reshape(2, -1)
    smaller = MatrixStack(len(kept), max(len(lines), 1), which, i, j, rows.values[entries])
    blocks, A = with_slacks(smaller, int(is_kept[:equalities].sum()))

    def certificate(ray: Answer) -> Answer:
        y = np.zeros(rows.count)
        y[kept] = ray["y"]
        return relaxation_of(problem).certificate(y)

    return Constraints(kinds.SemidefiniteProblem(blocks, _no_cost(A.order), A, sides[kept]), certificate)


def _without_far_lines(problem: kinds.MatrixInequality) -> Constraints:
    """A line whose constant is far is 0 in the certificate."""
    layout = BlockLayout(problem.blocks)
    near = np.where(_is_far(problem.F0.dense().diagonal()), 0.0, 1.0)

    def restricted(stack: MatrixStack) -> MatrixStack:
        values = stack.congruent(near).values
        return MatrixStack.from_triangles(stack.count, stack.order, stack.which, stack.rows, stack.cols, values)

    alone = replace(problem, c=np.zeros_like(problem.c), F0=restricted(problem.F0), F=restricted(problem.F))
    return Constraints(alone, lambda ray: {"Z": layout.split(layout.join(ray["Z"]) * layout.outer(near))})


def _is_far(sides: Array) -> Mask:
    """Beside a side that is far above the typical one, a contradiction among the others would look like rounding."""
    sizes = np.where(np.isfinite(sides), np.abs(sides), 0.0)
    stated = np.sort(sizes[~is_noise(sizes, sizes.max(initial=0))])
    return sizes > FAR * (stated[(len(stated) - 1) // 2] if len(stated) else np.inf)


def _may_conflict(rows: MatrixStack) -> Mask:
    """All but the rows that are diagonal and share their lines with no other: presolve has settled those."""
    m, size = rows.count, rows.count + rows.order
    ends = np.tile(rows.which, 2), m + np.r_[rows.rows, rows.cols]
    part = connected_components(sp.coo_array((np.ones(len(ends[0])), ends), shape=(size, size)), directed=False)[1][:m]
    is_kept = np.bincount(part)[part] > 1
    is_kept[rows.which[rows.rows != rows.cols]] = True
    return is_kept
