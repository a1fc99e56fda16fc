"""What a basis shows, in the caller's terms."""

import numpy as np

from solvers.arrays import Array, largest
from solvers.engines.simplex.engine import Simplex
from solvers.result import Answer, Claim

AT_THE_END = 1e-12
"""A scaled value or price this near to the end of its interval is reported as being there."""


def solution_at(simplex: Simplex, rounding: float) -> Answer:
    program, dual = simplex.program, simplex.dual
    n = len(program.cost) - program.height
    level, floor, ceiling = (part[:n] for part in simplex.primal[:3])
    prices = np.minimum(np.maximum(dual.level, dual.floor), dual.ceiling)
    prices[np.abs(prices) < rounding / 100] = 0.0
    x = _snapped(_snapped(level, floor, rounding), ceiling, rounding) * program.value_unit[:n] + 0.0
    prices = prices * program.price_unit + 0.0
    return {"x": x, "y": prices[n:], "z": prices[:n]}


def certificate_at(simplex: Simplex) -> tuple[Claim, Answer]:
    """For one that has met an obstacle."""
    program, ray = simplex.program, simplex.ray()
    n = len(ray) - program.height
    ray[np.abs(ray) < AT_THE_END * largest(ray)] = 0.0
    if simplex.obstacle and simplex.obstacle[0] is simplex.dual:
        return "dual_infeasible", {"x": _of_unit_size((ray * program.value_unit)[:n])}
    ray[np.isinf(np.where(ray > 0, program.lower, program.upper))] = 0.0
    ray = _of_unit_size(ray / program.value_unit)
    return "primal_infeasible", {"y": ray[n:], "z": ray[:n]}


def _of_unit_size(ray: Array) -> Array:
    return np.ldexp(ray, -np.frexp(largest(ray))[1]) + 0.0


def _snapped(levels: Array, bounds: Array, rounding: float) -> Array:
    return np.where(np.abs(levels - bounds) < rounding, bounds, levels)
