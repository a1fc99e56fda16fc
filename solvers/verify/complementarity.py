"""The final check for `lcp`. It asks nothing of M: a point that passes is a solution, monotone or not."""

import numpy as np

from solvers.arrays import EPSILON, Array, largest, peaks, rows_of
from solvers.linalg.products import product
from solvers.problems.kinds import ComplementarityProblem
from solvers.result import Answer, Claim
from solvers.verify.relaxation import beyond_rounding
from solvers.verify.scales import linear_stack, own_scales
from solvers.verify.vectors import sparse_ray_verdict
from solvers.verify.verdict import Verdict, excess

SMALL_UNITS = 1e3
"""No scale is more than this times q's largest entry. Otherwise a vast x could bury a small q in its terms."""


def check_complementarity(problem: ComplementarityProblem, claim: Claim, answer: Answer) -> Verdict:
    if claim == "optimal":
        return _solution(problem, answer["x"], answer["s"])
    M, y = problem.M, answer["y"]
    violations = np.maximum(M.T @ y, 0)
    verdict = sparse_ray_verdict([M.T], y, -problem.q, violations, np.minimum(y, 0))
    return beyond_rounding(verdict, problem, y, -float(problem.q @ y))


def _solution(problem: ComplementarityProblem, x: Array, s: Array) -> Verdict:
    """Each error is the worse of two: against q as a whole, and against each row's own scale."""
    M, q, rows = problem.M, problem.q, rows_of(problem.M)
    Mx, Mx_terms = product(M, x)
    overall = min(1 + largest(q), SMALL_UNITS * largest(q)) or 1.0
    scales = np.minimum(own_scales(linear_stack(rows, M.indices, M.data, M.shape), q, x).constraints, overall)
    # Each xⱼ by the most that it adds to any row, and each sᵢ by its own row.
    x_shares, s_shares = x * peaks(M.indices, M.data / scales[rows], len(x)), s / scales
    residuals = np.abs(Mx + q - s) + EPSILON * (Mx_terms + np.abs(q))
    pairs = np.minimum(np.abs(x_shares), 1) * np.minimum(np.abs(s_shares), 1)
    errors = {
        "slack": excess(residuals / scales),
        "signs": max(excess(-x) / overall, excess(-x_shares), excess(-s_shares)),
        "complementarity": max(float(np.abs(x) @ np.abs(s)) / (1 + abs(float(q @ x))), excess(pairs)),
    }
    return Verdict(errors)
