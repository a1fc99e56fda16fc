"""The bounds of a row's variables may keep a side of it from binding, hold each at a bound, or contradict it."""

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines
from solvers.restating.presolve.places import BASIC, LOWER, UPPER
from solvers.restating.presolve.workspace import SUM_ERROR, Data, Values, Workspace, drop


def remove_idle_and_forcing_rows(space: Workspace) -> None:
    while True:
        rows, sides, has_fixed, contradicted, side = _remove(space.data)
        if len(rows):
            space.push(_undo, space.data.rows, rows, sides, has_fixed)
        if contradicted < 0:
            return
        space.contradict({contradicted: side})


@exact_kernel
def _remove(data: Data) -> tuple[Indices, Array, Mask, int, float]:
    """The forcing rows, the sign of each one's multiplier, and the entries whose variables they fixed.

    Then a row that cannot be met, or −1, and the sign of its multiplier.
    """
    (start, index, value), lower, upper, has_column = data.rows, data.lower, data.upper, data.has_column
    rows, sides, count = np.empty(data.flat_rows, np.int64), np.empty(data.flat_rows), 0
    has_fixed, contradicted, side = np.zeros(len(index), np.bool_), -1, 0.0
    for i in range(data.flat_rows):
        if not data.has_row[i]:
            continue
        least = most = least_terms = most_terms = 0.0
        for e in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            if has_column[index[e]]:
                one, other = value[e] * lower[index[e]], value[e] * upper[index[e]]
                least, least_terms = least + min(one, other), least_terms + abs(min(one, other))
                most, most_terms = most + max(one, other), most_terms + abs(max(one, other))
                if least == -np.inf and most == np.inf:
                    break
        floor, ceiling = data.row_lower[i], data.row_upper[i]
        below = SUM_ERROR * (data.terms[i] + least_terms) if np.isfinite(least) else 0.0
        above = SUM_ERROR * (data.terms[i] + most_terms) if np.isfinite(most) else 0.0
        side = -1.0 if least >= ceiling - below else 1.0
        if least > ceiling + below + data.allowance[i] or most < floor - above - data.allowance[i]:
            contradicted, side = i, -1.0 if least > ceiling else 1.0
            break
        data.is_eased[i] |= (least > ceiling or most < floor) and (data.terms[i] == 0 or data.allowance[i] > 0)
        if least >= floor - below and most <= ceiling + above:
            drop(data.rows, data.has_row, data.column_length, i)
        elif least >= ceiling - below or most <= floor + above:
            for e in range(start[i], start[i + 1]):
                j = index[e]
                if has_column[j] and lower[j] != upper[j]:
                    lower[j] = upper[j] = upper[j] if side * value[e] > 0 else lower[j]
                    has_fixed[e], data.fixed_at[j] = True, UPPER if side * value[e] > 0 else LOWER
            rows[count], sides[count], count = i, side, count + 1
            drop(data.rows, data.has_row, data.column_length, i)
        elif least >= floor - below:
            data.row_lower[i] = -np.inf
        elif most <= ceiling + above:
            data.row_upper[i] = np.inf
    return rows[:count].copy(), sides[:count].copy(), has_fixed, contradicted, side


@exact_kernel
def _undo(values: Values, matrix: Lines, rows: Indices, sides: Array, has_fixed: Mask) -> None:
    """Each row takes the least multiplier that relieves all the bounds which it set."""
    (start, index, value), z = matrix, values.z
    for k in range(len(rows) - 1, -1, -1):
        i, size, relieved = rows[k], 0.0, -1
        for e in range(start[i], start[i + 1]):
            if has_fixed[e] and sides[k] * z[index[e]] / value[e] > size:
                size, relieved = sides[k] * z[index[e]] / value[e], e
        if relieved >= 0:
            values.columns[index[relieved]], values.rows[i] = BASIC, LOWER if sides[k] > 0 else UPPER
        values.y[i] = sides[k] * size
        for e in range(start[i], start[i + 1]):
            taken = value[e] * values.y[i]
            z[index[e]] = 0.0 if abs(z[index[e]] - taken) <= SUM_ERROR * abs(taken) else z[index[e]] - taken
