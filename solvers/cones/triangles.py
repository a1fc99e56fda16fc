"""Symmetric matrices packed as a `conic` problem has them: the upper triangle by columns, off-diagonals times √2."""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse


def triangle_size(order: int) -> int:
    return order * (order + 1) // 2


def triangle_entries(order: int) -> tuple[Indices, Indices, Array]:
    """For each packed entry: its row, its column, and the factor that turns it into the matrix's entry."""
    cols, rows = np.tril_indices(order)
    return rows, cols, np.where(rows == cols, 1.0, np.sqrt(0.5))


def unpack(packed: Array, order: int) -> Array:
    rows, cols, factors = triangle_entries(order)
    matrix = np.empty((order, order))
    matrix[rows, cols] = matrix[cols, rows] = packed * factors
    return matrix


def pack(matrix: Array) -> Array:
    rows, cols, factors = triangle_entries(len(matrix))
    return matrix[rows, cols] / factors


def unpacking(plain: int, orders: tuple[int, ...]) -> Sparse:
    """The matrix that takes `plain` entries and then packed triangles to whole blocks. Its transpose packs them."""
    sources, factors, start = [np.arange(plain)], [np.ones(plain)], plain
    for order in orders:
        rows, cols, scale = triangle_entries(order)
        packed = np.empty((order, order), np.int64)
        packed[rows, cols] = packed[cols, rows] = np.arange(len(rows))
        sources.append(start + packed.ravel())
        factors.append(scale[packed.ravel()])
        start += len(rows)
    source = np.concatenate(sources)
    return sp.csr_array((np.concatenate(factors), source, np.arange(len(source) + 1)), shape=(len(source), start))
