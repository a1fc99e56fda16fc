"""The framed cones' part of the Newton matrix.

With H = T(I + Σ ±uuᵀ)Tᵀ and R = T⁻ᵀ, their unknown is ξ in Δx = target + Rξ. Their columns become AR with pivots of −1,
and each u is a border with a pivot of ±1 and an unknown ζ = ±uᵀξ. Then Δs = −T(ξ + Σ uζ).
"""

import numpy as np

from solvers.arrays import Array, Indices, starts_of
from solvers.cones.protocol import Frame, FrameValues
from solvers.linalg.compiled import kernel


class FramedColumns:
    """From A's entries in these cones, sorted by rows and columns. Columns and nodes count from the first of theirs."""

    def __init__(self, frame: Frame, rows: Indices, cols: Indices, values: Array) -> None:
        self._frame, self._values = frame, values
        starts, widths = starts_of(frame.widths), frame.widths
        self.size = int(starts[-1])
        block = np.repeat(np.arange(len(widths)), widths)[cols]
        is_new = np.ones(len(rows), bool)
        is_new[1:] = (rows[1:] != rows[:-1]) | (block[1:] != block[:-1])
        spans = widths[block[is_new]]
        begins = starts_of(spans)
        self._into, self._width = begins[np.cumsum(is_new) - 1], widths[block]
        self._line = starts_of(widths**2)[block] + (cols - starts[block]) * self._width
        self.rows = np.repeat(rows[is_new], spans)
        self.cols = np.arange(begins[-1]) + np.repeat(starts[block[is_new]] - begins[:-1], spans)
        """With `rows`, the pattern of AR."""

    def set_entries(self, values: FrameValues, entries: Array) -> None:
        """Those of AR, and then those of the borders."""
        _times_blocks(self._values, self._into, self._line, self._width, values.T_inverse_transposed, entries)
        np.negative(values.borders, out=entries[len(self.rows) :])

    def fold(self, values: FrameValues, dual: Array, right: Array) -> None:
        _fold(self._frame.widths, values.T_inverse_transposed, dual, right)

    def unfold(self, values: FrameValues, solution: Array, target: Array, dx: Array, ds: Array) -> None:
        _unfold(self._frame, values, solution, target, dx, ds)


@kernel
def _times_blocks(values: Array, into: Indices, line: Indices, width: Indices, R: Array, entries: Array) -> None:
    entries[:] = 0.0
    for e in range(len(values)):
        for k in range(width[e]):
            entries[np.uint64(into[e] + k)] += values[e] * R[np.uint64(line[e] + k)]


@kernel
def _fold(widths: Indices, R: Array, dual: Array, right: Array) -> None:
    """right += Rᵀ·dual."""
    first, at = 0, 0
    for width in widths:
        for i in range(first, first + width):
            for j in range(width):
                right[np.uint64(first + j)] += R[np.uint64(at + j)] * dual[np.uint64(i)]
            at += width
        first += width


@kernel
def _unfold(frame: Frame, values: FrameValues, solution: Array, target: Array, dx: Array, ds: Array) -> None:
    (T, R, borders), size, has_target = values, len(dx), len(target) > 0
    bordered = solution[:size].copy()
    for e in range(len(borders)):
        bordered[frame.border_entries[e]] += borders[e] * solution[size + frame.border_of[e]]
    first, at = 0, 0
    for width in frame.widths:
        for i in range(np.uint64(first), np.uint64(first + width)):
            moved = pressed = 0.0
            for j in range(width):
                moved += R[np.uint64(at + j)] * solution[np.uint64(first + j)]
                pressed += T[np.uint64(at + j)] * bordered[np.uint64(first + j)]
            dx[i], ds[i], at = moved + (target[i] if has_target else 0.0), -pressed, at + width
        first += width
