"""Vectors and sparse matrices in double-double, with just the operators that the engine's stepper uses."""

from typing import Any

import numpy as np

from solvers.arrays import Array, Indices, Sparse
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.precise.arithmetic import add, add_multiple, multiply


class Wide:
    """`parts` is a row of highs and a row of lows. NumPy sees the highs, and a dot product is a float."""

    __array_priority__ = 1.0

    def __init__(self, parts: Array) -> None:
        self.parts = np.ascontiguousarray(parts)

    @classmethod
    def of(cls, values: Array) -> "Wide":
        return cls(np.stack([values, np.zeros(len(values))]))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self.parts[0]

    def __len__(self) -> int:
        return self.parts.shape[1]

    def __getitem__(self, index: slice | Indices) -> "Wide":
        return Wide(self.parts[:, index])

    def _plus(self, factor: float, other: "Wide") -> "Wide":
        result = self.parts.copy()
        add_multiple(result, 0, (factor, 0.0), other.parts, 0, len(self))
        return Wide(result)

    def __add__(self, other: "Wide") -> "Wide":
        return self._plus(1.0, other)

    def __sub__(self, other: "Wide") -> "Wide":
        return self._plus(-1.0, other)

    def __neg__(self) -> "Wide":
        return Wide(-self.parts)

    def __rmul__(self, factor: float) -> "Wide":
        return Wide(np.zeros_like(self.parts))._plus(float(factor), self)

    def dot(self, other: "Wide") -> float:
        return np.float64(_dot(self.parts, other.parts))


def joined(*vectors: Wide) -> Wide:
    return Wide(np.concatenate([vector.parts for vector in vectors], axis=1))


class WideMatrix:
    """A sparse matrix of doubles whose products keep all their digits."""

    def __init__(self, matrix: Sparse) -> None:
        self.matrix = matrix.tocsr()
        self._pattern = self.matrix.indptr.astype(np.int64), self.matrix.indices.astype(np.int64)

    @property
    def T(self) -> "WideMatrix":
        return WideMatrix(self.matrix.T)

    def __matmul__(self, vector: Wide) -> Wide:
        return Wide(_sparse_product(*self._pattern, self.matrix.data, vector.parts))


@exact_kernel
def _dot(u: Array, v: Array) -> float:
    total = (0.0, 0.0)
    for i in range(u.shape[1]):
        total = add(total, multiply((u[0, i], u[1, i]), (v[0, i], v[1, i])))
    return total[0]


@exact_kernel
def _sparse_product(starts: Indices, columns: Indices, values: Array, v: Array) -> Array:
    result = np.empty((2, len(starts) - 1))
    for i in range(len(starts) - 1):
        total = (0.0, 0.0)
        for e in range(starts[i], starts[i + 1]):
            total = add(total, multiply((values[e], 0.0), (v[0, columns[e]], v[1, columns[e]])))
        result[0, i], result[1, i] = total
    return result
