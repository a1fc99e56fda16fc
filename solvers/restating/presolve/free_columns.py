"""A variable that is free, or whose bounds the rows imply, is substituted from an equation if that adds no entries."""

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel, inner_kernel, signed
from solvers.linalg.lines import Lines
from solvers.restating.presolve.substitution import SMALLEST_PIVOT, Pivots, is_worth_a_pass, substitute
from solvers.restating.presolve.workspace import SUM_ERROR, Data, Workspace

LONGEST_COLUMN, LONGEST_ROW = 3, 200
"""A longer column would add entries, and a longer row takes too long to read for each of its variables."""


def substitute_free_columns(space: Workspace) -> None:
    pivots = Pivots(*_choose(space.data))
    if is_worth_a_pass(space, pivots):
        substitute(space, pivots)


@exact_kernel
def _choose(data: Data) -> tuple[Indices, Indices, Array]:
    """The rows of a chosen variable are `spent`, and the variables of a row that one relies on must stay."""
    (start, index, value), m = data.columns, data.flat_rows
    rows, columns, entries, count = np.empty(m, np.int64), np.empty(m, np.int64), np.empty(m), 0
    stays, spent = data.is_quadratic.copy(), ~data.has_row
    for j in range(len(data.c)):
        if data.column_length[j] > LONGEST_COLUMN or stays[j] or not data.has_column[j]:
            continue
        best, others = -1, data.column_length[j] - 1
        for e in range(start[j], start[j + 1]):
            i, length = index[e], data.row_length[index[e]]
            is_equation = i < m and not spent[i] and data.row_lower[i] == data.row_upper[i]
            fits = others * (length - 1) <= others + length and length <= LONGEST_ROW
            if is_equation and fits and (best < 0 or length < data.row_length[index[best]]):
                best = e
        if best < 0:
            continue
        below = above = signed(index[best])
        has_floor, has_ceiling = data.lower[j] == -np.inf, data.upper[j] == np.inf
        for e in range(start[j], start[j + 1]):
            i = signed(index[e])
            if i < m and not spent[i] and data.row_length[i] <= LONGEST_ROW and not (has_floor and has_ceiling):
                skips_lower, skips_upper = (has_floor, has_ceiling) if value[e] > 0 else (has_ceiling, has_floor)
                sides = -np.inf if skips_lower else data.row_lower[i], np.inf if skips_upper else data.row_upper[i]
                least, most = _implied(data.rows, data.has_column, data.lower, data.upper, i, sides, j, value[e])
                if not has_floor and least >= data.lower[j]:
                    has_floor, below = True, i
                if not has_ceiling and most <= data.upper[j]:
                    has_ceiling, above = True, i
        pivot_row = signed(index[best])
        if has_floor and has_ceiling and abs(value[best]) >= SMALLEST_PIVOT * _largest(data.rows, pivot_row):
            rows[count], columns[count], entries[count], count = pivot_row, j, value[best], count + 1
            for e in range(start[j], start[j + 1]):
                spent[index[e]] = True
            for i in (pivot_row, below, above):
                for e in range(data.rows.start[i], data.rows.start[i + 1]):
                    stays[data.rows.crossing[e]] = True
    return rows[:count], columns[:count], entries[:count]


@inner_kernel
def _largest(rows: Lines, i: int) -> float:
    size = 0.0
    for e in range(rows.start[i], rows.start[i + 1]):
        size = max(size, abs(rows.value[e]))
    return size


@inner_kernel
def _implied(
    rows: Lines, has_column: Mask, lower: Array, upper: Array, i: int, sides: tuple[float, float], j: int, entry: float
) -> tuple[float, float]:
    """The bounds that row i and its other variables put on variable j, drawn in by their rounding error."""
    least, most = sides
    for e in range(rows.start[i], rows.start[i + 1]):
        k = rows.crossing[e]
        if k != j and has_column[k]:
            one, other = rows.value[e] * lower[k], rows.value[e] * upper[k]
            least, most = least - max(one, other), most - min(one, other)
            if least == -np.inf and most == np.inf:
                break
    least, most = least * (1 + SUM_ERROR * np.sign(least)), most * (1 - SUM_ERROR * np.sign(most))
    return min(least / entry, most / entry), max(least / entry, most / entry)
