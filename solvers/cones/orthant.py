"""The nonnegative orthant."""

import numpy as np

from solvers.arrays import Array
from solvers.linalg.compiled import kernel, signed


class OrthantScaling:
    """Complementarity, linearised at (x, s): Δx + (x/s)Δs = R."""

    def __init__(self, x: Array, s: Array) -> None:
        self.x, self.s = x, s

    def target(self, mu: float, dx: Array, ds: Array) -> Array:
        return _target(self.s, float(mu), dx, ds)

    def recentring(self, dx: Array, ds: Array, primal: float, dual: float, mu: float) -> Array:
        """The target that would bring the products, after steps of these lengths, to within a factor 10 of μ."""
        return _recentring(self.x, self.s, dx, ds, primal, dual, mu)

    def steps(self, dx: Array, ds: Array, rough: bool) -> tuple[float, float]:
        return longest_step(self.x, dx), longest_step(self.s, ds)


@kernel
def _target(s: Array, mu: float, dx: Array, ds: Array) -> Array:
    target = np.empty(len(s))
    for j in range(len(s)):
        target[j] = (mu - dx[j] * ds[j]) / s[j]
    return target


@kernel
def pull_to_centre(product: float, mu: float) -> float:
    """A large product is lowered by no more than 10μ, lest it dominate the correction."""
    return max(min(max(product, mu / 10), 10 * mu) - product, -10 * mu)


@kernel
def _recentring(x: Array, s: Array, dx: Array, ds: Array, primal: float, dual: float, mu: float) -> Array:
    target = np.empty(len(x))
    for j in range(len(x)):
        target[j] = pull_to_centre((x[j] + primal * dx[j]) * (s[j] + dual * ds[j]), mu) / s[j]
    return target


@kernel
def longest_step(x: Array, dx: Array) -> float:
    """Positive doubles are ordered as their bits are, and a maximum of integers vectorises."""
    fastest = 0
    for j in range(len(x)):
        fastest = max(fastest, signed(np.float64(-dx[j] / x[j]).view(np.int64)))
    return 1 / np.int64(fastest).view(np.float64)
