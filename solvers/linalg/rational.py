"""Vectors and sparse matrices of rational numbers, as NumPy arrays of FLINT's."""

from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq, fmpz
from numpy.typing import NDArray

from solvers.arrays import Array, Indices

Rationals: TypeAlias = NDArray[Any]


def rational(number: Any) -> fmpq:
    """A float stands for its shortest decimal."""
    return fmpq(*Decimal(repr(float(number))).as_integer_ratio()) if isinstance(number, float) else fmpq(number)


def rationals(numbers: Array | Rationals) -> Rationals:
    if numbers.dtype == object:
        return np.fromiter(map(rational, numbers), object, len(numbers))
    distinct, places = np.unique(numbers, return_inverse=True)
    return np.fromiter(map(rational, distinct.tolist()), object, len(distinct))[places]


def zeros(size: int) -> Rationals:
    return np.full(size, fmpq(), object)


def common_denominator(numbers: Rationals) -> fmpz:
    found = fmpz(1)
    for each in numbers:
        if found % each.q:
            found = found.lcm(each.q)
    return found


class RationalMatrix(NamedTuple):
    rows: Indices
    cols: Indices
    values: Rationals
    shape: tuple[int, int]

    @property
    def T(self) -> "RationalMatrix":
        return RationalMatrix(self.cols, self.rows, self.values, self.shape[::-1])

    def part(self, rows: Indices, cols: Indices) -> "RationalMatrix":
        i, j = np.full(self.shape[0], -1), np.full(self.shape[1], -1)
        i[rows], j[cols] = np.arange(len(rows)), np.arange(len(cols))
        kept = (i[self.rows] >= 0) & (j[self.cols] >= 0)
        return RationalMatrix(i[self.rows[kept]], j[self.cols[kept]], self.values[kept], (len(rows), len(cols)))

    def times(self, x: Rationals) -> Rationals:
        """A solution's entries mostly share one long denominator. Taking it out spares a gcd for each term."""
        is_nonzero, total = x != 0, zeros(self.shape[0])
        kept, longest = is_nonzero[self.cols], max((each.q for each in x[is_nonzero]), default=fmpz(1))
        np.add.at(total, self.rows[kept], self.values[kept] * (x * longest)[self.cols[kept]])
        return total / longest


def dot(u: Rationals, v: Rationals) -> fmpq:
    places = np.flatnonzero(u != 0)
    return RationalMatrix(0 * places, places, u[places], (1, len(v))).times(v)[0]
