"""The outcome of a check, and the measures that several kinds share."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array
from solvers.linalg.dense import is_positive_definite, smallest_eigenvalue


@dataclass(frozen=True)
class Verdict:
    """Relative errors by name, and a solution's objective."""

    errors: dict[str, float]
    objective: float | None = None
    eased: str | None = None
    """For a certificate that fails only since it proves no more than rounding: the constraint that it blames most."""

    @property
    def worst(self) -> float:
        return max(self.errors.values())


def relative_difference(first: float, second: float) -> float:
    return abs(first - second) / (1 + abs(first) + abs(second))


def excess(values: Array) -> float:
    """How far the largest value is above 0."""
    return float(np.maximum.reduce(values, None, initial=0.0))


def negativity(matrix: Array) -> float:
    """How far a matrix is from being symmetric and ⪰ 0. A vector stands for a diagonal matrix."""
    if matrix.ndim == 1:
        return excess(-matrix)
    skew = 0.0 if np.array_equal(matrix, matrix.T) else excess(matrix - matrix.T)
    return skew if is_positive_definite(matrix) else max(skew, -smallest_eigenvalue(matrix))


def ray_verdict(violation: float, scaled_violation: float, progress: float, rounding: float) -> Verdict:
    """A certificate's errors: what it violates, for each unit of what it proves.

    Such a ratio ε only rules out solutions smaller than 1/ε, so data in large units would pass with no proof at
    all. `scaled_violation` is therefore weighted by the size that the data gives a solution. `rounding` bounds the
    error in computing `progress`, which must stand clear of it.
    """
    proven = progress - rounding
    if not proven > rounding:
        return Verdict({"ray": math.inf, "scaled_ray": math.inf})
    return Verdict({"ray": violation / proven, "scaled_ray": scaled_violation / proven})
