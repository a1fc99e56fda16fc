"""The constraints of an `sdls` or a `correlation` as one list of rows."""

import numpy as np

from solvers.arrays import Array
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.problems.stack import MatrixStack


def problem_of_correlation(problem: CorrelationProblem) -> LeastSquaresProblem:
    """The same as an `sdls`: an equality for each diagonal entry, then for each fixed one above the diagonal."""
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
