"""The constraints of an `sdls` or a `correlation` as one list of rows, and their sizes."""

import numpy as np

from solvers.arrays import Array, sums
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.problems.stack import MatrixStack
from solvers.verify.region import Region
from solvers.verify.sizes import sizes_of
from solvers.verify.sums import Entries


def as_least_squares(problem: LeastSquaresProblem | CorrelationProblem) -> LeastSquaresProblem:
    """A correlation problem has an equality for each diagonal entry, then for each fixed one above the diagonal."""
    if isinstance(problem, LeastSquaresProblem):
        return problem
    n = len(problem.C)
    rows = cols = np.arange(n)
    b = np.ones(n)
    if problem.fixed is not None:
        i, j = np.nonzero(np.triu(problem.fixed, 1))
        rows, cols, b = np.r_[rows, i], np.r_[cols, j], np.r_[b, 2 * problem.C[i, j]]
    A = MatrixStack(len(b), n, np.arange(len(b)), rows, cols, np.ones(len(b)))
    no_rows = MatrixStack(0, n, rows[:0], rows[:0], rows[:0], b[:0])
    return LeastSquaresProblem(problem.C, A, b, no_rows, b[:0], problem.min_eigenvalue, None, problem.H, problem.W)


def all_rows(problem: LeastSquaresProblem) -> tuple[MatrixStack, Array]:
    """The equalities, and then the inequalities as −G•X ≥ −h; and their right sides."""
    A, G = problem.A, problem.G
    places = np.r_[A.which, G.which + A.count], np.r_[A.rows, G.rows], np.r_[A.cols, G.cols]
    return MatrixStack(A.count + G.count, A.order, *places, np.r_[A.values, -G.values]), np.r_[problem.b, -problem.h]


def as_matrix(bound: Array | float, order: int) -> Array:
    """A number stands for that multiple of I."""
    return bound if isinstance(bound, np.ndarray) else bound * np.eye(order)


def less(X: Array, bound: Array | float) -> Array:
    """X − bound, without forming a multiple of I."""
    if isinstance(bound, np.ndarray):
        return X - bound
    difference = X.copy()
    difference.flat[:: len(X) + 1] -= bound
    return difference


def sizes_at(problem: LeastSquaresProblem, diagonal: Array) -> tuple[Array, Array]:
    """Each row's size and each diagonal entry's, for an X with this diagonal. The objective keeps X from inflating.

    An entry that the constraints and C's diagonal give no size has that of the largest.
    """
    (rows, sides), n = all_rows(problem), len(diagonal)
    on, upper = rows.rows == rows.cols, np.append(problem.b, np.full(len(problem.h), np.inf))
    A = Entries(rows.which[on], rows.rows[on].astype(np.int64), rows.values[on], (rows.count, n))
    least = sizes_of(A, Region(sides, upper), problem.C.diagonal(), np.ones(n)).x.least
    largest_line = max(np.abs(diagonal).max(), np.abs(problem.C).max()) or 1.0
    lines = np.maximum(np.abs(diagonal), np.minimum(least, largest_line))
    terms = sums(rows.which, np.abs(rows.weights) * np.sqrt(lines[rows.rows] * lines[rows.cols]), rows.count)
    return np.where(terms > 0, np.abs(sides) + terms, max(np.abs(sides).max(initial=0), largest_line)), lines
