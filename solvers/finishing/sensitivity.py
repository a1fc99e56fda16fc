"""What a sensitivity report shows beside the values, the prices and the ranges."""

import numpy as np

from solvers.arrays import Array, Mask
from solvers.linalg.products import product
from solvers.problems.kinds import LinearProblem
from solvers.result import Answer

LEAST_SLACK = 1e-14
"""Beside a row's terms, a smaller slack or value is 0."""


def sensitivity(problem: LinearProblem, vertex: Answer) -> Answer:
    """The costs, and each row's value, its active or else its nearer bound, and the distance between the two."""
    (values, terms), places = product(problem.A, vertex["x"]), np.array(vertex["basis"]["rows"], str)
    bounds = np.where(is_at_lower(problem, values, places), problem.row_lower, problem.row_upper)
    is_held = (places == "lower") | (places == "upper") | (np.abs(values - bounds) <= LEAST_SLACK * terms)
    values[np.abs(values) <= LEAST_SLACK * terms] = 0.0
    values = np.where(is_held, bounds, np.clip(values, problem.row_lower, problem.row_upper))
    return {"costs": problem.c, "activities": values, "bounds": bounds, "slacks": np.abs(values - bounds)}


def is_at_lower(problem: LinearProblem, values: Array, places: Array) -> Mask:
    is_nearer = values - problem.row_lower < problem.row_upper - values
    return np.where(places == "basic", is_nearer, places == "lower")
