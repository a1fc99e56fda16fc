"""Sparse products together with the sizes of their terms, which bound their rounding errors."""

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Sparse
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines, line_product, lines_of


def product(matrix: Sparse, x: Array) -> tuple[Array, Array]:
    """Ax and |A||x|."""
    return _product(lines_of(matrix), np.array(x, float))


def transposed_product(matrix: Sparse, y: Array) -> tuple[Array, Array]:
    """Aᵀy and |A|ᵀ|y|."""
    return _transposed_product(lines_of(matrix), np.array(y, float), matrix.shape[1])


@exact_kernel
def _product(rows: Lines, x: Array) -> tuple[Array, Array]:
    totals, terms = np.empty(len(rows.start) - 1), np.empty(len(rows.start) - 1)
    for i in range(len(totals)):
        totals[i], terms[i] = line_product(rows, i, x)
    return totals, terms


@exact_kernel
def _transposed_product(rows: Lines, y: Array, size: int) -> tuple[Array, Array]:
    totals, terms = np.zeros(size), np.zeros(size)
    for i in range(len(y)):
        for e in range(uint64(rows.start[i]), uint64(rows.start[i + 1])):
            totals[rows.crossing[e]] += rows.value[e] * y[i]
            terms[rows.crossing[e]] += abs(rows.value[e] * y[i])
    return totals, terms


def are_equal(one: Sparse | None, other: Sparse | None) -> bool:
    """Whether they are stored alike."""
    if one is None or other is None or one is other:
        return one is other
    return all(np.array_equal(getattr(one, part), getattr(other, part)) for part in ("data", "indices", "indptr"))
