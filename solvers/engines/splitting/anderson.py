"""Anderson acceleration of a fixed-point iteration u ← f(u), in its second type (Walker and Ni 2011)."""

import numpy as np
from numpy.linalg import norm
from scipy.linalg import lapack

from solvers.arrays import Array

DEEPEST, SHALLOWEST = 20, 5
MOST_ENTRIES = 16_000_000
"""Long vectors get a shorter history, to keep each of its two arrays to this size."""
RIDGE = 1e-8
LONGEST_LEAP = 1e4
"""In lengths of a plain step."""


def depth_for(size: int) -> int:
    return min(max(MOST_ENTRIES // max(size, 1), SHALLOWEST), DEEPEST)


class Anderson:
    """Leaps to the combination of the latest images whose residuals combine to the least norm."""

    def __init__(self, size: int) -> None:
        depth = depth_for(size)
        self._residual_changes, self._image_changes = np.empty((depth, size)), np.empty((depth, size))
        self._gram, self._overlaps = np.empty((depth, depth)), np.empty(depth)
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Array, Array] | None = None
        self._length_to_beat = np.inf

    def next_point(self, image: Array, residual: Array) -> Array:
        """Given f(u) and f(u) − u. A leap that made the residual longer is taken back."""
        length, last = float(norm(residual)), self._last
        if last is not None and length > self._length_to_beat:
            self.forget()
            return last[0]
        self._last, self._length_to_beat = (image, residual), np.inf
        if last is None or not self._remember(image - last[0], residual - last[1], residual):
            return image
        used = min(self._count, len(self._gram))
        *_, shares, failed = lapack.dposv(self._gram[:used, :used], self._overlaps[:used])
        leap = shares @ self._image_changes[:used]
        if failed or not norm(leap) <= LONGEST_LEAP * length:
            return image
        self._length_to_beat = length
        return image - leap

    def _remember(self, image_change: Array, residual_change: Array, residual: Array) -> bool:
        """Each pair is scaled so that the Gram matrix has a unit diagonal. False where the residual did not change."""
        size = norm(residual_change)
        if not size > 0:
            return False
        slot, self._count = self._count % len(self._gram), self._count + 1
        used = min(self._count, len(self._gram))
        np.multiply(image_change, 1 / size, out=self._image_changes[slot])
        unit = np.multiply(residual_change, 1 / size, out=self._residual_changes[slot])
        products = self._residual_changes[:used] @ unit
        self._gram[slot, :used] = self._gram[:used, slot] = products
        self._gram[slot, slot] += RIDGE
        self._overlaps[:used] += size * products  # spares a second pass over the history
        self._overlaps[slot] = unit @ residual
        return True
