"""A variable that costs nothing and is in a single row only widens that row's bounds."""

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines, line_product
from solvers.restating.presolve.places import BASIC, FREE, LOWER, UPPER, pressed, times
from solvers.restating.presolve.workspace import SUM_ERROR, Data, Values, Workspace, clamped, less, weighted


def remove_slack_columns(space: Workspace) -> None:
    data = space.data
    columns, rows, *record = _remove(data)
    if len(columns):
        space.push(_undo, data.rows, columns, rows, *record, data.lower[columns], data.upper[columns])


@exact_kernel
def _remove(data: Data) -> tuple[Indices, Indices, Array, Array, Array]:
    """The columns, and each one's row, entry, and the bounds that the row had. A row gives up one at a time."""
    (start, index, value), m = data.columns, data.flat_rows
    columns, rows, is_taken = np.empty(m, np.int64), np.empty(m, np.int64), np.zeros(m, np.bool_)
    entries, floors, ceilings, count = np.empty(m), np.empty(m), np.empty(m), 0
    for j in range(len(data.c)):
        if data.column_length[j] != 1 or data.c[j] != 0 or not data.has_column[j] or data.is_quadratic[j]:
            continue
        e = start[j]
        while not data.has_row[index[e]]:
            e += 1
        i, one, other = index[e], value[e] * data.lower[j], value[e] * data.upper[j]
        if i >= m or is_taken[i] or (data.lower[j] < 0 < data.upper[j] and np.isfinite(min(abs(one), abs(other)))):
            continue  # with 0 between its bounds, they may be far, and the row's own would be lost in them
        columns[count], rows[count], entries[count] = j, i, value[e]
        floors[count], ceilings[count], count = data.row_lower[i], data.row_upper[i], count + 1
        nearer = min(abs(one), abs(other))
        data.terms[i] += nearer if np.isfinite(nearer) else 0.0
        data.row_lower[i] = less(data.row_lower[i], max(one, other), data.terms[i])
        data.row_upper[i] = less(data.row_upper[i], min(one, other), data.terms[i])
        data.has_column[j], is_taken[i] = False, True
        data.row_length[i] -= 1
    return columns[:count], rows[:count], entries[:count], floors[:count], ceilings[:count]


@exact_kernel
def _undo(
    values: Values,
    matrix: Lines,
    columns: Indices,
    rows: Indices,
    entries: Array,
    floors: Array,
    ceilings: Array,
    lower: Array,
    upper: Array,
) -> None:
    """Each variable takes the value nearest 0 that meets its row. Where that is no bound, the row is at one."""
    for k in range(len(columns)):
        (level, terms), a, weight = line_product(matrix, rows[k], values.x), entries[k], values.weight
        one, other = (weighted(floors[k], weight) - level) / a, (weighted(ceilings[k], weight) - level) / a
        wanted = min(max(0.0, min(one, other)), max(one, other))
        least, most = weighted(lower[k], weight), weighted(upper[k], weight)
        values.x[columns[k]] = clamped(wanted, least, most, SUM_ERROR * terms / abs(a))
        values.z[columns[k]] = -a * values.y[rows[k]]
        x, row_place = values.x[columns[k]], pressed(values.rows[rows[k]], values.y[rows[k]])
        if row_place != BASIC:
            values.columns[columns[k]] = times(row_place, -a)
        elif x in (least, most, 0.0):
            values.columns[columns[k]] = LOWER if x == least else UPPER if x == most else FREE
        else:
            values.columns[columns[k]], values.rows[rows[k]] = BASIC, LOWER if wanted == one else UPPER
