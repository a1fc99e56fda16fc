"""Seeded models that each tool's tests state in that tool's own way."""

from types import SimpleNamespace

import numpy as np

CASES = [(0, "min"), (1, "max"), (2, "min"), (3, "max")]


def random_model(seed, sense, m=6, n=8):
    """With rows of each type, a range, free, boxed and fixed variables, and one optimum with one set of prices."""
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(m, n)).round(3), rng.uniform(1, 2, n).round(3)
    level, inf = A @ x, np.inf
    return SimpleNamespace(
        sense=sense,
        c=rng.normal(size=n).round(3),
        A=A,
        row_lower=level - np.array([0, inf, 0.5, 0.7, inf, 0.2]),
        row_upper=level + np.array([0, 0.4, inf, 0.3, 0.6, inf]),
        lower=np.array([-inf, 0, 0, -3, 0.5, 0, 0, x[7]]),
        upper=np.array([inf, 4, 5, 6, 3, 7, 4, x[7]]),
        curvature=rng.uniform(0.5, 2, n).round(3) * (1 if sense == "min" else -1),
    )


def finite(bound):
    return float(bound) if np.isfinite(bound) else None
