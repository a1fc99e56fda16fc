"""The last step of polishing: 39.99999999999999 is 40."""

import numpy as np

from solvers.arrays import Array
from solvers.linalg.compiled import exact_kernel
from solvers.problems.kinds import LinearProblem, Problem
from solvers.result import Answer

DIGITS, MOST_CHANGE = 9, 2e-14
"""A number becomes one of so few digits, if that changes it by no more than this share."""
POWERS = np.array([float(10**k) for k in range(23)])
"""Those that a double holds exactly."""


def with_short_digits(problem: Problem, answer: Answer) -> Answer:
    short = {name: _shortened(values, POWERS) for name, values in answer.items()}
    if isinstance(problem, LinearProblem) and len(answer["x"]) == len(problem.c):
        is_inside = (np.minimum(answer["x"], short["x"]) > problem.lower) & (
            np.maximum(answer["x"], short["x"]) <= problem.upper
        )
        short["x"] = np.where(is_inside & (answer["x"] != problem.upper), short["x"], answer["x"])
    return short


@exact_kernel
def _shortened(values: Array, powers: Array) -> Array:
    short = values.copy()
    for k in range(len(values)):
        if 1e-13 < abs(values[k]) < 1e15:
            scale = powers[max(DIGITS - 1 - int(np.floor(np.log10(abs(values[k])))), 0)]
            rounded = np.rint(values[k] * scale) / scale
            short[k] = rounded if abs(rounded - values[k]) <= MOST_CHANGE * abs(rounded) else values[k]
    return short
