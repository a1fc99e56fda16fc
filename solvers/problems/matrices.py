"""Turn a caller's matrices, dense or sparse, into checked ones."""

from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, Sparse, largest, peaks, starts_of
from solvers.errors import InputError
from solvers.limits import Limits
from solvers.problems import values
from solvers.problems.stack import MatrixStack

ASYMMETRY = 1e-10
"""Relative to the largest entry, what counts as rounding in a matrix that must be symmetric."""
SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
"""So does this much, relative to the entry itself or to √(MᵢᵢMⱼⱼ): the matrix may have been computed in float32."""


class Entries(NamedTuple):
    """A matrix's nonzeros. With `triangle`, each stands for its mirror image too."""

    shape: tuple[int, int]
    rows: Indices
    cols: Indices
    values: Array
    triangle: bool = False


def is_sparse(value: Any) -> bool:
    return isinstance(value, Mapping) or sp.issparse(value)


def entries(value: Any, where: str, limits: Limits) -> Entries:
    if isinstance(value, Mapping):
        return _listed_entries(value, where, limits)
    if sp.issparse(value) and value.ndim == 2:
        limits.check_dimension(max(value.shape), where)
        listed = value.tocoo()
        return Entries(value.shape, listed.row, listed.col, values.vector(listed.data, f"{where}.values"))
    dense = values.finite(values.numbers(value, where, 2), where)
    rows, cols = np.nonzero(dense)
    return Entries((dense.shape[0], dense.shape[1]), rows, cols, dense[rows, cols])


def _listed_entries(fields: Mapping[str, Any], where: str, limits: Limits) -> Entries:
    values.check_fields(fields, ("shape", "rows", "cols", "values"), ("symmetric",), f"{where}.")
    shape = values.whole_numbers(fields["shape"], f"{where}.shape").tolist()
    if len(shape) != 2 or min(shape) < 0:
        raise InputError(f"{where}.shape", "must be [rows, columns]")
    limits.check_dimension(max(shape), f"{where}.shape")
    data = values.vector(fields["values"], f"{where}.values")
    rows, cols = (_indices(fields[name], f"{where}.{name}", len(data), size)
                  for name, size in zip(("rows", "cols"), shape, strict=True))  # fmt: skip
    triangle = fields.get("symmetric")
    if triangle not in (None, True, False):
        raise InputError(f"{where}.symmetric", "must be true or false")
    if triangle and shape[0] != shape[1]:
        raise InputError(f"{where}.shape", f"a symmetric matrix is square, not {shape[0]}×{shape[1]}")
    if triangle and (rows < cols).any() and (rows > cols).any():
        _refuse_mirrored(rows, cols, shape[0], where)
    return Entries((shape[0], shape[1]), rows, cols, data, bool(triangle))


def _indices(value: Any, where: str, length: int, size: int) -> Indices:
    found = values.whole_numbers(value, where)
    values.check_length(len(found), length, where, "of `values`")
    if length and not 0 <= found.min() <= found.max() < size:
        k = ((found < 0) | (found >= size)).argmax()
        raise InputError(f"{where}[{k}]", f"index {found[k]} is out of range for a size of {size}; indices start at 0")
    return found


def _refuse_mirrored(rows: Indices, cols: Indices, order: int, where: str) -> None:
    """An entry listed in both triangles would silently count twice."""
    twice = np.intersect1d((rows * order + cols)[rows < cols], (cols * order + rows)[rows > cols])
    if len(twice):
        i, j = divmod(int(twice[0]), order)
        raise InputError(where, f"lists both ({i}, {j}) and ({j}, {i}); with `symmetric`, give one triangle only")


def is_lopsided(difference: Array, entry: Array, row_diagonal: Array, column_diagonal: Array, peak: Any) -> Mask:
    """Whether the difference between an entry and its mirror is more than rounding. `peak` is the largest entry."""
    scale = np.maximum(np.abs(entry), np.sqrt(np.abs(row_diagonal)) * np.sqrt(np.abs(column_diagonal)))
    return np.abs(difference) > np.maximum(ASYMMETRY * peak, SINGLE_ROUNDING * scale)


def asymmetric_entry(matrix: Array) -> tuple[int, int] | None:
    """Of the entries that differ from their mirrors beyond rounding, the one that does so most."""
    skew, diagonal = np.abs(matrix - matrix.T), matrix.diagonal()
    rows, cols = np.nonzero(skew > ASYMMETRY * (peak := largest(matrix)))
    wrong = is_lopsided(skew[rows, cols], matrix[rows, cols], diagonal[rows], diagonal[cols], peak)
    if not wrong.any():
        return None
    k = np.where(wrong, skew[rows, cols], 0).argmax()
    return int(rows[k]), int(cols[k])


def _check_square(shape: tuple[int, ...], order: int | None, where: str) -> None:
    if shape[0] != shape[1] or shape[0] == 0:
        raise InputError(where, f"must be square and not empty, but its shape is {shape[0]}×{shape[1]}")
    if order is not None and shape[0] != order:
        raise InputError(where, f"must be {order}×{order}, but its shape is {shape[0]}×{shape[1]}")


def _refuse_asymmetric(where: str, i: int, j: int, difference: float) -> NoReturn:
    raise InputError(
        where,
        f"must be symmetric, but entries ({i}, {j}) and ({j}, {i}) differ by {abs(difference):.3g}; "
        "to give one triangle, use the sparse form with `symmetric: true`",
    )


def _compressed(found: Entries, where: str) -> Sparse:
    shape, rows, cols, data, triangle = found
    if triangle:
        off = rows != cols
        rows, cols, data = np.r_[rows, cols[off]], np.r_[cols, rows[off]], np.r_[data, data[off]]
    place = rows.astype(np.int64) * shape[1] + cols
    if (place[1:] > place[:-1]).all() and data.all():
        return sp.csr_array((data, cols, starts_of(np.bincount(rows, minlength=shape[0]))), shape=shape)
    matrix = sp.csr_array((data, (rows, cols)), shape=shape)
    matrix.eliminate_zeros()
    values.finite(matrix.data, f"{where}.values")
    return matrix


def sparse_matrix(value: Any, where: str, columns: int, each: str, limits: Limits) -> Sparse:
    found = entries(value, where, limits)
    if found.shape == (0, 0):
        found = found._replace(shape=(0, columns))
    if found.shape[1] != columns:
        raise InputError(where, f"has {found.shape[1]} columns, but needs {columns}: one for each {each}")
    return _compressed(found, where)


def sparse_symmetric(value: Any, where: str, order: int, limits: Limits) -> Sparse:
    half = symmetric_matrix(value, where, order, limits)
    return _compressed(Entries((order, order), half.rows, half.cols, half.values, triangle=True), where)


def dense_symmetric(value: Any, where: str, order: int | None, limits: Limits) -> Array:
    if is_sparse(value):
        half = symmetric_matrix(value, where, order, limits)
        limits.check_order(half.order, where)
        return half.dense()
    matrix = _symmetrised(value, where, order)
    limits.check_order(len(matrix), where)
    return matrix


def dense_with_gaps(value: Any, where: str, limits: Limits) -> tuple[Array, Mask | None]:
    """A symmetric matrix, and where it was null or NaN. There it holds the mirror entry, or else 0."""
    try:
        return dense_symmetric(value, where, None, limits), None
    except InputError:
        if is_sparse(value):
            raise
    if isinstance(value, list | tuple):
        value = [[np.nan if x is None else x for x in row] if isinstance(row, list | tuple) else row for row in value]
    matrix = values.numbers(value, where, 2)
    _check_square(matrix.shape, None, where)
    gaps = np.isnan(matrix)
    filled = np.where(gaps, np.where(gaps.T, 0.0, matrix.T), matrix)
    return dense_symmetric(filled, where, None, limits), gaps


def _symmetrised(rows: Any, where: str, order: int | None) -> Array:
    matrix = values.finite(values.numbers(rows, where, 2), where)
    _check_square(matrix.shape, order, where)
    if np.array_equal(matrix, matrix.T):
        return matrix
    half = matrix / 2
    if wrong := asymmetric_entry(half):
        i, j = wrong
        _refuse_asymmetric(where, i, j, matrix[i, j] - matrix[j, i])
    return half + half.T


def _square_entries(value: Any, where: str, order: int | None, limits: Limits) -> Entries:
    """A dense matrix is checked for symmetry here, and gives one triangle. A sparse one is checked in its stack."""
    if is_sparse(value):
        found = entries(value, where, limits)
        _check_square(found.shape, order, where)
        return found
    matrix = _symmetrised(value, where, order)
    rows, cols = np.nonzero(np.triu(matrix))
    return Entries((len(matrix), len(matrix)), rows, cols, matrix[rows, cols], triangle=True)


def symmetric_matrix(value: Any, where: str, order: int | None, limits: Limits) -> MatrixStack:
    """A stack of one."""
    if isinstance(value, MatrixStack):
        return value
    found = _square_entries(value, where, order, limits)
    return _stacked([found], found.shape[0], [where])


def symmetric_matrices(value: Any, where: str, order: int, limits: Limits) -> MatrixStack:
    if isinstance(value, MatrixStack):
        return value
    if value is None:
        value = []
    if not isinstance(value, list | tuple) and not (isinstance(value, np.ndarray) and value.ndim == 3):
        raise InputError(where, "must be a list of matrices")
    limits.check_dimension(len(value), where)
    places = [f"{where}[{k}]" for k in range(len(value))]
    found = [_square_entries(matrix, place, order, limits) for matrix, place in zip(value, places, strict=True)]
    return _stacked(found, order, places)


def _stacked(found: list[Entries], order: int, places: list[str]) -> MatrixStack:
    count = len(found)
    which = np.repeat(np.arange(count), [len(matrix.values) for matrix in found])
    rows = np.concatenate([np.zeros(0, np.int64), *(matrix.rows for matrix in found)])
    cols = np.concatenate([np.zeros(0, np.int64), *(matrix.cols for matrix in found)])
    data = np.concatenate([np.zeros(0), *(matrix.values for matrix in found)])
    paired = ~np.array([matrix.triangle for matrix in found], bool)[which] & (rows != cols)
    stack = MatrixStack.from_triangles(count, order, which, rows, cols, np.where(paired, data / 2, data))
    if not np.isfinite(stack.values).all():
        raise InputError(places[stack.which[np.isinf(stack.values).argmax()]], "repeated entries add up to infinity")
    if paired.any():
        signed = np.where(rows < cols, data, -data)[paired]
        skew = MatrixStack.from_triangles(count, order, which[paired], rows[paired], cols[paired], signed)
        if len(skew.values):
            _check_skew(stack, skew, peaks(which, data, count), places)
    return stack


def _check_skew(stack: MatrixStack, skew: MatrixStack, peak: Array, places: list[str]) -> None:
    """`skew` holds each entry's difference from its mirror, and `peak` each matrix's largest entry."""
    # With the matrices one below another, each row that has an entry gets a number, and so can be looked up.
    own, used = stack.which * stack.order + stack.rows, skew.which * stack.order
    known = np.unique(np.r_[own, used + skew.rows, used + skew.cols])
    table = sp.csr_array((stack.values, (known.searchsorted(own), stack.cols)), shape=(len(known), stack.order))
    i, j = known.searchsorted(used + skew.rows), known.searchsorted(used + skew.cols)
    wrong = is_lopsided(skew.values, table[i, skew.cols], table[i, skew.rows], table[j, skew.cols], peak[skew.which])
    if wrong.any():
        k = wrong.argmax()
        _refuse_asymmetric(places[skew.which[k]], skew.rows[k], skew.cols[k], skew.values[k])
