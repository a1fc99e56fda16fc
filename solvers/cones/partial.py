"""A semidefinite cone of which only some entries are listed: both triangles of a pattern, with the whole diagonal.

In the cone the others are 0. In its dual they may be anything, so whoever has the whole matrix must judge that.
"""

import numpy as np

from solvers.arrays import EPSILON, Array, Indices, Mask, largest
from solvers.linalg.definite import SparseSymmetric, least_passing


class PartialCone:
    def __init__(self, rows: Indices, cols: Indices, order: int) -> None:
        self.rows, self.degree, self._places = np.array([len(rows)]), order, (rows, cols)
        self.diagonal, self._above = np.flatnonzero(rows == cols), np.flatnonzero(rows < cols)
        self._matrix = SparseSymmetric(rows[self._above], cols[self._above], order)

    def centre(self) -> Array:
        return 1.0 * np.equal(*self._places)

    def outside(self, v: Array, dual: bool) -> Array:
        """At most twice the distance."""
        above, diagonal = v[self._above], v[self.diagonal]
        if dual or not v.any() or self._matrix.is_definite(above, diagonal):
            return np.zeros(1)
        low, high = EPSILON * largest(v), 2 * (largest(self._matrix.radii(above)) + largest(diagonal))
        return np.array([least_passing(lambda shift: self._matrix.is_definite(above, diagonal + shift), low, high, 2)])

    def contains(self, v: Array, room: Array, dual: bool) -> Mask:
        moved, diagonal = np.where(np.abs(v) <= room, 0.0, v)[self._above], (v + room)[self.diagonal]
        is_empty = (diagonal == 0) & (self._matrix.radii(moved) == 0)
        return np.array([dual or self._matrix.is_definite(moved, diagonal + is_empty)])

    def evened(self, sizes: Array) -> Array:
        roots, (rows, cols) = np.sqrt(sizes[self.diagonal]), self._places
        return roots[rows] * roots[cols]

    def project(self, v: Array) -> None:
        raise np.linalg.LinAlgError("the nearest matrix would be dense")
