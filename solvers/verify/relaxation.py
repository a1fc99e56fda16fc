"""The linear inequalities that the constraints of a matrix kind or an `lcp` imply: a matrix ⪰ 0 has a diagonal ≥ 0.

They give those kinds the measure of rounding that an `lp` has, and show their plainest contradictions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse, compressed, sums
from solvers.linalg.dense import negativity
from solvers.problems import kinds
from solvers.problems.blocks import diagonal_block
from solvers.problems.kinds import LinearProblem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.result import Answer
from solvers.verify.common_form import common_form
from solvers.verify.least_squares_rows import all_rows, as_least_squares
from solvers.verify.sizes import rounding_of_sides


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`linear` has a row for each constraint; for an `lmi`, one for each diagonal entry."""

    linear: LinearProblem
    name: Callable[[int], str]
    """A row, as the caller knows it."""
    certificate: Callable[[Array], Answer]
    """The caller's, from the rows' multipliers in a certificate."""

    @cached_property
    def rounding(self) -> Array:
        """Of the sides of each row, and then of each variable."""
        form = common_form(self.linear)
        return rounding_of_sides(form.A, form.region, are_all_linked=True)


def relaxation_of(problem: kinds.Problem) -> Relaxation:
    match problem:
        case kinds.SemidefiniteProblem():
            linear = _in_entries(problem.A, problem.b, len(problem.b), 0.0, np.inf)
            return Relaxation(linear, "A[{}]".format, lambda y: {"y": y})
        case kinds.MatrixInequality():
            return _of_inequality(problem)
        case kinds.LeastSquaresProblem():
            return _of_least_squares(problem)
        case kinds.CorrelationProblem():
            return _of_correlation(problem)
    assert isinstance(problem, kinds.ComplementarityProblem)
    return Relaxation(_at_least(problem.M, -problem.q, 0.0), "row {}".format, lambda y: {"y": np.maximum(y, 0)})


def _at_least(A: Sparse, sides: Array, lower: float) -> LinearProblem:
    (m, n), A = A.shape, A.copy()
    A.eliminate_zeros()
    return LinearProblem(np.zeros(n), A, sides, np.full(m, np.inf), np.full(n, lower), np.full(n, np.inf))


def _in_entries(
    rows: MatrixStack, sides: Array, equalities: int, lower: Array | float, upper: Array | float, reach: float = np.inf
) -> LinearProblem:
    """In X's diagonal, which has these bounds, and then the other entries that occur, which lie within ±`reach`."""
    n, off = rows.order, rows.rows != rows.cols
    places, numbers = np.unique(rows.rows[off] * n + rows.cols[off], return_inverse=True)
    columns = rows.rows.astype(np.int64)
    columns[off] = n + numbers
    A = compressed(rows.which, columns, rows.weights, (rows.count, n + len(places)))
    reaches = np.full(len(places), reach)
    lower, upper = np.r_[np.broadcast_to(lower, n), -reaches], np.r_[np.broadcast_to(upper, n), reaches]
    row_upper = np.where(np.arange(len(sides)) < equalities, sides, np.inf)
    return LinearProblem(np.zeros(len(lower)), A, sides, row_upper, lower, np.maximum(lower, upper))


def _of_inequality(problem: kinds.MatrixInequality) -> Relaxation:
    (F0, F), layout = (problem.F0, problem.F), BlockLayout(problem.blocks)
    on, constants = F.rows == F.cols, sums(F0.rows, F0.values * (F0.rows == F0.cols), F0.order)
    A = sp.csr_array((F.values[on], (F.rows[on], F.which[on])), shape=(F0.order, F.count))

    def certificate(y: Array) -> Answer:
        parts = zip(np.split(np.maximum(y, 0), layout.first_rows[1:-1]), layout.blocks, strict=True)
        return {"Z": [diagonal_block(part) if order > 0 else part for part, order in parts]}

    return Relaxation(_at_least(A, -constants, -np.inf), "the inequality's diagonal entry {}".format, certificate)


def _of_least_squares(problem: kinds.LeastSquaresProblem) -> Relaxation:
    (rows, sides), m = all_rows(problem), len(problem.b)
    bounds = problem.lower, np.inf if problem.upper is None else problem.upper
    lower, upper = (bound.diagonal() if isinstance(bound, np.ndarray) else bound for bound in bounds)

    def certificate(y: Array) -> Answer:
        U = np.diag(np.maximum(rows.combine(y).diagonal(), 0)) * (problem.upper is not None)
        return {"y": y[:m], "z": np.maximum(y[m:], 0), "U": U}

    linear = _in_entries(rows, sides, m, lower, upper)
    return Relaxation(
        linear, lambda k: f"A[{k}]" if k < m else f"G[{k - m}]" if k < len(sides) else "upper", certificate
    )


def _of_correlation(problem: kinds.CorrelationProblem) -> Relaxation:
    general, floor = as_least_squares(problem), problem.min_eigenvalue
    pinned = general.A

    def certificate(y: Array) -> Answer:
        Y = -pinned.combine(y)
        used = np.flatnonzero(Y.any(axis=1))
        if len(used):
            Y[used, used] += negativity(Y[np.ix_(used, used)])
        return {"Y": Y}

    linear = _in_entries(pinned, general.b, pinned.count, floor, np.inf, reach=max(1 - floor, 0))
    return Relaxation(linear, partial(_entry_name, problem.labels, pinned.rows, pinned.cols), certificate)


def _entry_name(labels: tuple[str, ...] | None, rows: Indices, cols: Indices, k: int) -> str:
    i, j = (repr(labels[line]) if labels else line for line in (rows[k], cols[k]))
    return f"the {'diagonal' if rows[k] == cols[k] else 'fixed'} entry ({i}, {j})"
