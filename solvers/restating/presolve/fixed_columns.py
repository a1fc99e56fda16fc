"""A variable whose bounds are equal is a constant."""

import numpy as np

from solvers.arrays import Array, Indices, Sparse
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines, line_product
from solvers.restating.presolve.workspace import SUM_ERROR, Data, Values, Workspace, less


def remove_fixed_columns(space: Workspace) -> None:
    data = space.data
    columns = _remove(data)
    if not len(columns):
        return
    levels, costs = data.lower[columns], data.c[columns]
    space.offset += float(costs @ levels)
    P = space.P[columns] if space.P is not None and data.is_quadratic[columns].any() else None
    if P is not None:
        slopes = levels @ P
        space.offset += float(slopes[columns] @ levels) / 2
        np.add(data.c, slopes, out=data.c)
    space.push(_undo, data.columns, columns, levels, costs, P, data.fixed_at[columns])


@exact_kernel
def _remove(data: Data) -> Indices:
    start, index, value = data.columns
    columns, count = np.empty(len(data.c), np.int64), 0
    for j in range(len(data.c)):
        if data.lower[j] != data.upper[j] or not data.has_column[j]:
            continue
        columns[count], data.has_column[j], count = j, False, count + 1
        for e in range(start[j], start[j + 1]):
            i, taken = index[e], value[e] * data.lower[j]
            data.row_length[i] -= 1
            if taken != 0:
                data.terms[i] += abs(taken)
                data.row_lower[i] = less(data.row_lower[i], taken, data.terms[i])
                data.row_upper[i] = less(data.row_upper[i], taken, data.terms[i])
    return columns[:count].copy()


def _undo(
    values: Values, matrix: Lines, columns: Indices, levels: Array, costs: Array, P: Sparse | None, places: Indices
) -> None:
    values.x[columns], values.columns[columns] = values.weight * levels, places
    _price(values, matrix, columns, values.weight * (costs if P is None else costs + P @ values.x))


@exact_kernel
def _price(values: Values, matrix: Lines, columns: Indices, gradient: Array) -> None:
    for k in range(len(columns)):
        paid, terms = line_product(matrix, columns[k], values.y)
        values.z[columns[k]] = 0.0 if abs(gradient[k] - paid) <= SUM_ERROR * terms else gradient[k] - paid
