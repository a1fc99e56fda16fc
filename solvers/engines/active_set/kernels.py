"""The loops of one guess. K is symmetric, and v holds the variables and then minus the rows' multipliers."""

import numpy as np

from solvers.arrays import Array, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines

LOWER, LOOSE, UPPER = -1.0, 0.0, 1.0
SHIFT = 1e-8
"""On the scaled diagonal, so that any order of pivots will do. Refinement takes its effect away."""
TINY = 1e-300


@exact_kernel
def restrict(K: Lines, is_unknown: Mask, signs: Array, triangle: Array) -> None:
    """K's upper triangle between the unknowns, and then a diagonal that shifts those and holds the others."""
    end = 0
    for i in range(len(signs)):
        for k in range(np.uint64(K.start[i]), np.uint64(K.start[i + 1])):
            if K.crossing[k] >= i:
                triangle[end] = K.value[k] if is_unknown[i] and is_unknown[K.crossing[k]] else 0.0
                end += 1
    for i in range(len(signs)):
        triangle[end + i] = signs[i] * (SHIFT if is_unknown[i] else 1.0)


@exact_kernel
def measure(K: Lines, is_unknown: Mask, v: Array, right: Array, image: Array, residual: Array) -> float:
    """Returns the largest residual, over the largest entry of v and Kv."""
    image[:] = 0.0
    for i in range(len(v)):
        for k in range(np.uint64(K.start[i]), np.uint64(K.start[i + 1] if v[i] != 0 else K.start[i])):
            image[K.crossing[k]] += K.value[k] * v[i]
    worst, size = 0.0, TINY
    for i in range(len(v)):
        residual[i] = right[i] - image[i] if is_unknown[i] else 0.0
        worst, size = np.maximum(worst, abs(residual[i])), max(size, abs(v[i]), abs(image[i]))
    return worst / size


@exact_kernel
def judge(v: Array, image: Array, costs: Array, sides: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """The levels, the multipliers, and each one's fault beside the largest of its kind."""
    n, levels, prices, faults = len(costs), np.empty(len(v)), np.zeros(len(v)), np.zeros(len(v))
    level_size = price_size = TINY
    for k in range(len(v)):
        levels[k] = v[k] if k < n else image[k]
        if sides[k] != LOOSE:
            prices[k] = image[k] + costs[k] if k < n else -v[k]
        level_size = max(level_size, abs(levels[k]))
        price_size = max(price_size, abs(prices[k]), abs(costs[k]) if k < n else 0.0)
    for k in range(len(v)):
        if sides[k] == LOOSE:
            faults[k] = np.maximum(lower[k] - levels[k], levels[k] - upper[k]) / level_size
        elif lower[k] < upper[k]:
            faults[k] = sides[k] * prices[k] / price_size
    return levels, prices, faults


@exact_kernel
def hold(sides: Array, costs: Array, lower: Array, upper: Array) -> tuple[Mask, Array, Array]:
    """For a guess: which entries of v are unknown, v with the others, and what the unknowns' (Kv)ᵢ must be."""
    is_unknown, v, right = np.empty(len(sides), np.bool_), np.zeros(len(sides)), np.empty(len(sides))
    for k in range(len(sides)):
        bound = upper[k] if sides[k] == UPPER else lower[k]
        if lower[k] == upper[k] or np.isinf(bound):
            sides[k] = LOWER if lower[k] == upper[k] else LOOSE
        level, is_unknown[k] = 0.0 if sides[k] == LOOSE else bound, (sides[k] == LOOSE) == (k < len(costs))
        if k < len(costs):
            v[k], right[k] = level, -costs[k]
        else:
            right[k] = level
    return is_unknown, v, right


@exact_kernel
def mend(sides: Array, faults: Array, least: float, levels: Array, upper: Array) -> None:
    """Hold or let go of each that has a fault of at least this size."""
    for k in range(len(sides)):
        if faults[k] >= least:
            sides[k] = LOOSE if sides[k] != LOOSE else UPPER if levels[k] > upper[k] else LOWER
