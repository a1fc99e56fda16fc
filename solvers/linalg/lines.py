"""A sparse matrix as kernels take it: always with the same types of index, so that each is compiled once."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices, Mask, Sparse
from solvers.linalg.compiled import exact_kernel


class Lines(NamedTuple):
    """Row or column k has the entries from `start[k]` to `start[k + 1]`."""

    start: Indices
    crossing: Indices
    value: Array

    @property
    def lengths(self) -> Indices:
        return self.start[1:] - self.start[:-1]


def lines_of(matrix: Sparse) -> Lines:
    return Lines(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), np.ascontiguousarray(matrix.data))


def transposed(lines: Lines, count: int) -> Lines:
    """The `count` crossing lines, each sorted."""
    return Lines(*_transposed(lines, count))


@exact_kernel
def _transposed(lines: Lines, count: int) -> tuple[Indices, Indices, Array]:
    start, index, value = lines
    new_start, new_index, new_value = np.zeros(count + 2, np.int64), np.empty_like(index), np.empty_like(value)
    for e in range(len(index)):
        new_start[index[e] + uint64(2)] += 1
    for k in range(2, count + 2):
        new_start[k] += new_start[k - 1]
    for line in range(len(start) - 1):
        for e in range(uint64(start[line]), uint64(start[line + 1])):
            place = uint64(new_start[index[e] + uint64(1)])
            new_index[place], new_value[place] = line, value[e]
            new_start[index[e] + uint64(1)] += 1
    return new_start[: count + 1], new_index, new_value


@exact_kernel
def selected(lines: Lines, kept: Mask, kept_crossing: Mask) -> tuple[Indices, Indices, Array]:
    """The starts, indices and values of a submatrix."""
    start, index, value = lines
    number, count = np.empty(len(kept_crossing), np.int64), 0
    for k in range(len(number)):
        number[k], count = count, count + kept_crossing[k]
    new_start, new_index = np.zeros(len(start), np.int64), np.empty(len(index) + 1, np.int64)
    new_value, count, filled = np.empty(len(index) + 1), 0, 0
    for line in range(len(kept)):
        if kept[line]:
            for e in range(uint64(start[line]), uint64(start[line + 1])):
                new_index[uint64(filled)], new_value[uint64(filled)] = number[index[e]], value[e]
                filled += kept_crossing[index[e]]
            new_start[count + 1], count = filled, count + 1
    return new_start[: count + 1], new_index[:filled], new_value[:filled]


@exact_kernel
def line_product(lines: Lines, line: int, v: Array) -> tuple[float, float]:
    """One line times a vector, and the size of the terms."""
    total = terms = 0.0
    for e in range(uint64(lines.start[line]), uint64(lines.start[line + 1])):
        term = lines.value[e] * v[lines.crossing[e]]
        total, terms = total + term, terms + abs(term)
    return total, terms
