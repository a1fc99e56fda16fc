"""The final check of a certificate for `sdls` and `correlation`."""

import numpy as np

from solvers.arrays import EPSILON, Array, largest
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.result import Answer
from solvers.verify.least_squares_rows import problem_of_correlation
from solvers.verify.matrix_bounds import less, times
from solvers.verify.relaxation import beyond_rounding
from solvers.verify.rounding import ROUNDING
from solvers.verify.verdict import Verdict, excess, negativity, ray_verdict


def check_least_squares_ray(problem: LeastSquaresProblem, answer: Answer) -> Verdict:
    """V = U + G*z − A*y ⪰ 0, with bᵀy − hᵀz + V•lower − U•upper > 0."""
    A, G, lower = problem.A, problem.G, problem.lower
    y, signed = answer["y"], np.asarray(answer.get("z", ()), float)
    z = np.maximum(signed, 0)
    U, upper = (np.zeros_like(problem.C), lower) if problem.upper is None else (answer["U"], problem.upper)
    V = U + G.combine(z) - A.combine(y)
    progress = problem.b @ y - problem.h @ z + times(V, lower) - times(U, upper)

    # The size that the rows force on X − lower, which is what a negative part of V multiplies.
    lower_matrix = -less(np.zeros_like(V), lower)
    demands = np.r_[np.abs(problem.b - A.inner(lower_matrix)), G.inner(lower_matrix) - problem.h]
    norms = np.r_[A.norms(), G.norms()]
    size = excess(demands[norms > 0] / norms[norms > 0])
    width = np.abs(less(lower_matrix, upper).diagonal()).sum()

    V_size = norms @ np.r_[np.abs(y), z] + np.linalg.norm(U)
    terms = np.abs(problem.b) @ np.abs(y) + np.abs(problem.h) @ z + times(np.abs(U), np.abs(upper))
    rounding = 4 * EPSILON * float(terms + V_size * (size + np.linalg.norm(lower_matrix)))
    in_V, in_U = negativity(V), negativity(U)
    if (signed < 0).any():
        in_V = max(in_V, negativity(V + G.combine(signed - z)))
    verdict = ray_verdict(max(in_V, in_U, excess(-signed)), in_V * size + in_U * width, float(progress), rounding)
    bounds_rounding = ROUNDING * (times(np.abs(V), np.abs(lower)) + times(np.abs(U), np.abs(upper)))
    return beyond_rounding(verdict, problem, np.r_[y, z], float(progress) - bounds_rounding)


def check_correlation_ray(correlation: CorrelationProblem, Y: Array) -> Verdict:
    """Y ⪰ 0 and zero on the free entries, with Y•(C − floor·I) < 0. The trace of X, n, bounds what a fault can add."""
    problem = problem_of_correlation(correlation)
    pinned, n = problem.A, len(Y)
    y = (Y[pinned.rows, pinned.cols] + Y[pinned.cols, pinned.rows]) / 2
    stray = Y - pinned.combine(y)
    progress = float(times(Y, problem.lower) - problem.b @ y)
    rounding = 4 * EPSILON * float(np.abs(problem.b) @ np.abs(y) + times(np.abs(Y), problem.lower))
    negative = negativity(Y)
    verdict = ray_verdict(max(negative, largest(stray)), n * negative + np.abs(stray).sum(), progress, rounding)
    return beyond_rounding(verdict, correlation, -y, progress)
