"""A limit such as 1e12 mostly stands for none. Kept, it stops presolve's reductions, or they spread it to real data."""

from dataclasses import replace

import numpy as np

from solvers.arrays import excess
from solvers.restating.model import Model, bounds_of
from solvers.verify.rounding import is_noise

GAP = 1e5
"""A limit is far if it is this many times the next smaller side, and larger than every side that excludes 0."""


def without_far_limits(model: Model) -> Model | None:
    """None if it has none. An optimum of the result is the model's if it meets them, and so is a contradiction."""
    linear, n = model.linear, len(model.linear.c)
    lower, upper = bounds_of(linear)
    sizes = np.abs(np.concatenate([lower, upper]))
    demanded = excess(np.maximum(lower, -upper))  # a cone's rows count as equations
    ladder = np.sort(sizes[(sizes >= demanded) & (sizes < np.inf) & ~is_noise(sizes, 1.0)])
    if not (is_gap := ladder[1:] > GAP * ladder[:-1]).any():
        return None
    near = ladder[is_gap.argmax()]
    lower[lower < -near], upper[upper > near] = -np.inf, np.inf
    return replace(
        model, linear=replace(linear, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])
    )
