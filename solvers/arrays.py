"""Names for the array types that the library passes around."""

from typing import Any, TypeAlias, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = sp.csr_array

EPSILON = float(np.finfo(np.float64).eps)


def largest(values: Array) -> float:
    """The largest magnitude; 0 where there are no values."""
    return float(np.maximum.reduce(np.abs(values), None, initial=0.0))


def excess(values: Array) -> float:
    """How far the largest value is above 0."""
    return float(np.maximum.reduce(values, None, initial=0.0))


def starts_of(sizes: Indices | list[int]) -> Indices:
    """Where each of several runs begins when they are laid end to end, and then their total."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, dtype=np.int64, out=starts[1:])
    return starts


def rows_of(matrix: Sparse) -> Indices:
    """The row of each stored entry."""
    return np.arange(len(matrix.indptr) - 1).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def compressed(rows: Indices, cols: Indices, values: Array, shape: tuple[int, int]) -> Sparse:
    """A matrix from entries that are all distinct. Quicker than SciPy's way, which looks for repeated ones."""
    by_place = np.argsort(rows.astype(np.int64, copy=False) * shape[1] + cols, kind="stable")
    starts = starts_of(np.bincount(rows, minlength=shape[0]))
    return sp.csr_array((values[by_place], cols[by_place], starts), shape=shape)


def sums(groups: Indices, values: Array, count: int) -> Array:
    """The total of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(float, copy=False)


def peaks(groups: Indices, values: Array, count: int) -> Array:
    """The largest magnitude in each of `count` groups; 0 in an empty one."""
    found = np.zeros(count)
    np.maximum.at(found, groups, np.abs(values))
    return found


def dot(u: Array, v: Array) -> float:
    """As NumPy's own float, with which a division by 0 or an overflow gives infinity and not an exception."""
    return cast(float, u.dot(v))
