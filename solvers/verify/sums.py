"""Sums of products in twice the precision of doubles, so that neither a 0 nor an error is lost where terms cancel.

The method is Ogita, Rump and Oishi's (Accurate sum and dot product, 2005).
"""

from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Array, Indices, Sparse, rows_of
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.precise.arithmetic import add, multiply


class Sums(NamedTuple):
    """Each sum is high + low. `terms` adds up the sizes of its terms."""

    high: Array
    low: Array
    terms: Array

    def less(self, values: Array) -> Array:
        return (self.high - values) + self.low


class Entries(NamedTuple):
    """A sparse matrix, as a list of its nonzeros."""

    rows: Indices
    cols: Indices
    values: Array
    shape: tuple[int, int]

    @classmethod
    def of(cls, matrix: Sparse) -> Self:
        return cls(rows_of(matrix), matrix.indices.astype(np.int64), matrix.data, matrix.shape)

    @classmethod
    def diagonal(cls, values: Array) -> Self:
        places = np.flatnonzero(values)
        return cls(places, places, values[places], (len(values), len(values)))

    @property
    def T(self) -> "Entries":
        return Entries(self.cols, self.rows, self.values, self.shape[::-1])

    def scaled(self, factor: float) -> "Entries":
        return self if factor == 1 else self._replace(values=factor * self.values)

    def above(self, other: "Entries") -> "Entries":
        return Entries(
            np.concatenate([self.rows, self.shape[0] + other.rows]),
            np.concatenate([self.cols, other.cols]),
            np.concatenate([self.values, other.values]),
            (self.shape[0] + other.shape[0], self.shape[1]),
        )

    def beside(self, other: "Entries") -> "Entries":
        return self.T.above(other.T).T

    def times(self, x: Array, plus: Sums | Array | None = None) -> Sums:
        """This matrix times x, added to `plus`."""
        if isinstance(plus, Sums):
            total = Sums(*map(np.array, plus))
        else:
            start = np.zeros(self.shape[0]) if plus is None else np.array(plus)
            total = Sums(start, np.zeros(len(start)), np.abs(start))
        _add_products(self.rows, self.cols, for_kernel(self.values), for_kernel(x), *total)
        return total


def inner(*pairs: tuple[Array | float, Array | float]) -> tuple[float, float]:
    """The total of the pairs' inner products, and the size of its terms."""
    total = np.zeros(3)
    for u, v in pairs:
        _add_inner(for_kernel(u).ravel(), for_kernel(v).ravel(), total)
    return float(total[0]), float(total[2])


def for_kernel(values: Array | float) -> Array:
    """Any other type of array would compile the kernels again."""
    array = np.ascontiguousarray(values, float)
    return array if array.flags.writeable else array.copy()


@exact_kernel
def _add_products(rows: Indices, cols: Indices, values: Array, x: Array, high: Array, low: Array, terms: Array) -> None:
    for k in range(len(values)):
        if x[np.uint64(cols[k])] != 0 or not np.isfinite(values[k]):
            i, term = np.uint64(rows[k]), multiply((values[k], 0.0), (x[np.uint64(cols[k])], 0.0))
            high[i], low[i] = add((high[i], low[i]), term)
            terms[i] += abs(term[0])


@exact_kernel
def _add_inner(u: Array, v: Array, total: Array) -> None:
    pair, terms = (total[0], total[1]), total[2]
    for k in range(len(u)):
        if u[k] != 0 and v[k] != 0:
            term = multiply((u[k], 0.0), (v[k], 0.0))
            pair, terms = add(pair, term), terms + abs(term[0])
    total[0], total[1], total[2] = pair[0], pair[1], terms
