"""The final check for `lcp`."""

import numpy as np

from solvers.arrays import largest
from solvers.linalg.products import product
from solvers.problems.kinds import ComplementarityProblem
from solvers.result import Answer, Claim
from solvers.verify.vectors import relative_residual, sparse_ray_verdict
from solvers.verify.verdict import Verdict, excess


def check_complementarity(problem: ComplementarityProblem, claim: Claim, answer: Answer) -> Verdict:
    M, q = problem.M, problem.q
    if claim != "optimal":
        y = answer["y"]
        return sparse_ray_verdict([M.T], y, -q, np.maximum(M.T @ y, 0), np.minimum(y, 0))
    x, s = answer["x"], answer["s"]
    Mx, Mx_terms = product(M, x)
    errors = {
        "slack": relative_residual(Mx + q - s, Mx_terms + np.abs(q) + np.abs(s), largest(q)),
        "signs": max(excess(-x), excess(-s)) / (1 + largest(q)),
        "complementarity": float(np.abs(x) @ np.abs(s)) / (1 + abs(float(q @ x))),
    }
    return Verdict(errors)
