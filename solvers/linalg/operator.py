"""The engine's innermost operations, compiled: on a small problem, NumPy's overheads are most of the time."""

from typing import Self

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices, Sparse
from solvers.linalg.compiled import kernel
from solvers.linalg.lines import Lines, lines_of


class Operator:
    """A sparse matrix that is only multiplied by."""

    def __init__(self, lines: Lines, columns: int, is_transposed: bool = False) -> None:
        self.lines, self._columns, self._is_transposed = lines, columns, is_transposed

    @classmethod
    def of(cls, matrix: Sparse) -> Self:
        return cls(lines_of(matrix), matrix.shape[1])

    @property
    def T(self) -> "Operator":
        return Operator(self.lines, self._columns, not self._is_transposed)

    def __matmul__(self, v: Array) -> Array:
        if not self._is_transposed:
            return _times(*self.lines, v)
        result = np.zeros(self._columns)
        _add_transposed(*self.lines, v, result)
        return result


@kernel
def _times(starts: Indices, columns: Indices, values: Array, x: Array) -> Array:
    result = np.empty(len(starts) - 1)
    for i in range(len(result)):
        total, e = 0.0, uint64(starts[i])
        while e < uint64(starts[i + 1]):
            total += values[e] * x[columns[e]]
            e += uint64(1)
        result[i] = total
    return result


@kernel
def _add_transposed(starts: Indices, columns: Indices, values: Array, y: Array, result: Array) -> None:
    for i in range(len(y)):
        factor = y[i]
        for e in range(uint64(starts[i]), uint64(starts[i + 1])):
            result[columns[e]] += values[e] * factor


@kernel
def peak(v: Array) -> float:
    """The largest magnitude in a vector, or NaN. Without their signs, doubles are ordered as their bits are."""
    bits, top = v.view(np.int64), np.zeros(1, np.int64)
    most = 0
    for i in range(len(bits)):
        most = max(most, bits[i] & 0x7FFFFFFFFFFFFFFF)
    top[0] = most
    return top.view(np.float64)[0]
