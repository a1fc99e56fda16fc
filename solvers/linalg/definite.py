"""Questions about a symmetric matrix's least eigenvalue, answered by factorisations, so that a sparse one stays so."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solvers.arrays import Array, Indices, sums
from solvers.linalg.ldl import SparseLDL


def least_passing(passes: Callable[[float], bool], low: float, high: float, precision: float) -> float:
    """The least number from `low` on that passes, or up to `precision` times more. `high` is known to."""
    while precision * low < high < np.inf:
        middle = float(np.sqrt(low) * np.sqrt(high))
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high


class SparseSymmetric:
    """For the matrices of one order whose entries above the diagonal lie at (`rows`, `cols`)."""

    def __init__(self, rows: Indices, cols: Indices, order: int) -> None:
        self._rows, self._cols, self._order = rows, cols, order

    def radii(self, above: Array) -> Array:
        """Those of Gershgorin's circles."""
        return sums(self._rows, np.abs(above), self._order) + sums(self._cols, np.abs(above), self._order)

    def is_definite(self, above: Array, diagonal: Array) -> bool:
        if not (diagonal > 0).all():
            return False
        is_dominant = bool((self.radii(above) <= diagonal).all())
        return is_dominant or self._factors.factor(np.append(above, diagonal), noise=0.0) == 0

    @cached_property
    def _factors(self) -> SparseLDL:
        nodes = np.arange(self._order)
        return SparseLDL(np.append(self._rows, nodes), np.append(self._cols, nodes), np.ones(self._order))
