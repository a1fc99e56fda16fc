"""The final check for a basis: that the solution beside it is the vertex that it describes."""

import numpy as np

from solvers.linalg.products import product
from solvers.problems.kinds import LinearProblem
from solvers.result import Answer

ROW_TOLERANCE = 1e-10
"""How far from its bound a nonbasic row may be, beside the terms of its sum."""


def is_basic_solution(problem: LinearProblem, solution: Answer) -> bool:
    """Whether as many are basic as there are rows, those have no price, and the others are where it says.

    That the basis is nonsingular is left to whoever factorised it.
    """
    x, basis = solution["x"], solution["basis"]
    places = np.array([*basis["columns"], *basis["rows"]])
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    Ax, terms = product(problem.A, x)
    is_basic, is_free = places == "basic", (places == "free") & np.isinf(lower) & np.isinf(upper)
    target = np.select([places == "lower", places == "upper", is_free], [lower, upper, 0.0], np.nan)
    allowed = np.concatenate([np.zeros(len(x)), ROW_TOLERANCE * (1 + terms)])
    is_in_place = np.abs(np.concatenate([x, Ax]) - target) <= allowed
    is_unpriced = np.concatenate([solution["z"], solution["y"]]) == 0
    return bool(is_basic.sum() == len(Ax) and np.where(is_basic, is_unpriced, is_in_place).all())
