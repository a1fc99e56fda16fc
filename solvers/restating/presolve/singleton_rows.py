"""A row with one entry is a bound on its variable."""

import numpy as np

from solvers.arrays import Indices, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines
from solvers.restating.presolve.places import BASIC, is_on_set_bound, pressed, times
from solvers.restating.presolve.workspace import Data, Values, Workspace, are_equal


def remove_singleton_rows(space: Workspace) -> None:
    rows, *record = _remove(space.data)
    if len(rows):
        space.push(_undo, space.data.rows, rows, *record)


@exact_kernel
def _remove(data: Data) -> tuple[Indices, Indices, Mask, Mask]:
    """The rows, the place of each one's entry, and whether it set the lower bound and the upper."""
    (start, index, value), lower, upper, m = data.rows, data.lower, data.upper, data.flat_rows
    rows, entries = np.empty(m, np.int64), np.empty(m, np.int64)
    set_lower, set_upper, count = np.empty(m, np.bool_), np.empty(m, np.bool_), 0
    for i in range(m):
        if data.row_length[i] != 1 or not data.has_row[i]:
            continue
        e = start[i]
        while not data.has_column[index[e]]:
            e += 1
        j, one, other = index[e], data.row_lower[i] / value[e], data.row_upper[i] / value[e]
        least, most = min(one, other), max(one, other)
        if least > upper[j] or most < lower[j]:
            continue  # a contradiction, or rounding: that is judged with the forcing rows
        rows[count], entries[count], set_lower[count], set_upper[count] = i, e, least > lower[j], most < upper[j]
        least, most = max(least, lower[j]), min(most, upper[j])
        if are_equal(least, most, data.terms[i] / abs(value[e])):
            least = most = most if set_lower[count] else least
        lower[j], upper[j], data.has_row[i], count = least, most, False, count + 1
        data.column_length[j] -= 1
    return rows[:count].copy(), entries[:count].copy(), set_lower[:count].copy(), set_upper[:count].copy()


@exact_kernel
def _undo(values: Values, matrix: Lines, rows: Indices, entries: Indices, set_lower: Mask, set_upper: Mask) -> None:
    """A price on a bound that the row set is the row's."""
    for k in range(len(rows) - 1, -1, -1):
        j = matrix.crossing[entries[k]]
        place = pressed(values.columns[j], values.z[j])
        if is_on_set_bound(place, set_lower[k], set_upper[k]):
            values.rows[rows[k]], values.columns[j] = times(place, matrix.value[entries[k]]), BASIC
            values.y[rows[k]], values.z[j] = values.z[j] / matrix.value[entries[k]], 0.0
