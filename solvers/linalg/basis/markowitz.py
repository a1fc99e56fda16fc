"""Sparse elimination that keeps fill low, after Suhl and Suhl, "Computing sparse LU factorizations for large-scale
linear programming bases" (1990)."""

from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.basis.storage import (
    callee,
    empty_lines,
    entries,
    extend,
    lean_kernel,
    widened,
)
from solvers.linalg.compiled import signed
from solvers.linalg.lines import Lines

DONE = -1
"""The count of a row or column that has left the matrix."""
SEARCHED = 4
"""Lines that are searched for a pivot, once there is one."""
DENSE_SHARE, DENSE_HEIGHT = 0.25, 40
"""What is left is better treated as dense once it is this full, if it has this many rows."""
CANCELLED = 1e-14


class Pivots(NamedTuple):
    """Each pivot in turn, with the rest of its column (`lower`) and of its row (`upper`) as they then stood."""

    size: Indices
    row: Indices
    column: Indices
    value: Array
    lower: Lines
    upper: Lines

    @classmethod
    def with_room(cls, height: int, room: int) -> Self:
        places = np.empty(height, np.int64), np.empty(height, np.int64)
        lines = empty_lines(height, room), empty_lines(height, room)
        return cls(np.zeros(1, np.int64), *places, np.empty(height), *lines)

    def with_more_room(self, more: int) -> Self:
        return self._replace(lower=widened(self.lower, 0, more), upper=widened(self.upper, 0, more))


class Growing(NamedTuple):
    """Rows or columns with room to grow, each on a ring of those with the same `tally` of entries.

    The ring for a tally c passes through the extra node len(tally) + c.
    """

    tally: Indices
    start: Indices
    length: Indices
    room: Indices
    place: Indices
    end: Indices
    after: Indices
    before: Indices

    @classmethod
    def of(cls, tally: Indices, longest: int, storage: int) -> Self:
        start, length, room = (np.zeros(len(tally), np.int64) for _ in range(3))
        after, before = (np.arange(len(tally) + longest + 1) for _ in range(2))
        return cls(tally, start, length, room, np.empty(storage, np.uint32), np.zeros(1, np.int64), after, before)


class Nucleus(NamedTuple):
    """What is still to be eliminated. The columns hold the values; a row may list columns that it has since lost."""

    columns: Growing
    rows: Growing
    values: Array
    peak: Array
    multiplier: Array
    seen: Indices

    @classmethod
    def of(cls, column_counts: Indices, row_counts: Indices, storage: int) -> Self:
        width, height = len(column_counts), len(row_counts)
        longest = int(max((column_counts > 0).sum(), (row_counts > 0).sum()))
        lines = Growing.of(column_counts, longest, storage), Growing.of(row_counts, longest, storage)
        return cls(*lines, np.empty(storage), np.zeros(width), np.zeros(height), np.zeros(height, np.int64))


@callee
def open_pivot(pivots: Pivots, row: int, column: int, value: float) -> int:
    t = pivots.size[0]
    pivots.row[t], pivots.column[t], pivots.value[t] = row, column, value
    pivots.lower.start[t + 1], pivots.upper.start[t + 1] = pivots.lower.start[t], pivots.upper.start[t]
    pivots.size[0] = t + 1
    return t


@callee
def _span(lines: Growing, line: int) -> range:
    return range(np.uint64(lines.start[line]), np.uint64(lines.start[line] + lines.length[line]))


@callee
def _file(lines: Growing, line: int) -> None:
    """Move a line to the ring for its tally; an empty one leaves the rings."""
    after, before = lines.after, lines.before
    after[before[line]], before[after[line]] = after[line], before[line]
    after[line] = before[line] = line
    if lines.tally[line] > 0:
        ring = len(lines.tally) + lines.tally[line]
        after[line], before[line] = after[ring], ring
        before[after[ring]] = line
        after[ring] = line


@callee
def _allot(lines: Growing, line: int, room: int) -> bool:
    """Give a line a new, empty place at the end of the storage, if there is one."""
    if lines.end[0] + room > len(lines.place):
        return False
    lines.start[line], lines.length[line], lines.room[line] = lines.end[0], 0, room
    lines.end[0] += room
    return True


@callee
def _add(lines: Growing, line: int, place: int) -> int:
    at = lines.start[line] + lines.length[line]
    lines.place[at] = place
    lines.length[line] += 1
    return at


@callee
def _load(matrix: Lines, nucleus: Nucleus) -> bool:
    columns, rows = nucleus.columns, nucleus.rows
    for i in range(len(rows.tally)):
        if rows.tally[i] > 0:
            if not _allot(rows, i, rows.tally[i] + 4):
                return False
            _file(rows, i)
    for j in range(len(columns.tally) - 1, -1, -1):
        if columns.tally[j] > 0:
            if not _allot(columns, j, columns.tally[j] + 4):
                return False
            _file(columns, j)
            for k in entries(matrix, j):
                i = signed(matrix.crossing[k])
                if rows.tally[i] != DONE:
                    nucleus.values[_add(columns, j, i)] = matrix.value[k]
                    nucleus.peak[j] = max(nucleus.peak[j], abs(matrix.value[k]))
                    _add(rows, i, j)
    return True


@callee
def _find(columns: Growing, j: int, i: int) -> int:
    for k in _span(columns, j):
        if columns.place[k] == i:
            return signed(k)
    return -1


@callee
def _choose(nucleus: Nucleus, least: float, threshold: float) -> tuple[int, int]:
    """A stable pivot with few other entries in its row and column. The row is −1 for a column that is as good as 0."""
    columns, rows = nucleus.columns, nucleus.rows
    width, height = len(columns.tally), len(rows.tally)
    row, column, fewest, searched = -1, -1, np.inf, 0
    for count in range(1, len(columns.after) - width):
        j = columns.after[width + count]
        while j < width:
            if not nucleus.peak[j] >= least:
                return -1, j
            for k in _span(columns, j):
                share, i = abs(nucleus.values[k]) / nucleus.peak[j], signed(columns.place[k])
                fill = (count - 1) * (rows.tally[i] - 1) - share / 2
                if share >= threshold and fill < fewest:
                    row, column, fewest = i, j, fill
            searched += 1
            if searched >= SEARCHED or fewest <= (count - 1) ** 2:
                return row, column
            j = columns.after[j]
        i = rows.after[height + count]
        while i < height:
            for k in _span(rows, i):
                j = signed(rows.place[k])
                fill = (count - 1) * (columns.tally[j] - 1)
                if columns.tally[j] > 0 and fill < fewest:
                    at = _find(columns, j, i)
                    size = abs(nucleus.values[at]) if at >= 0 else 0.0
                    if size >= max(least, threshold * nucleus.peak[j]):
                        row, column, fewest = i, j, fill - size / nucleus.peak[j] / 2
            searched += 1
            if searched >= SEARCHED or fewest <= count * (count - 1):
                if column >= 0:
                    return row, column
                break
            i = rows.after[i]
    return row, column


@callee
def _remove(nucleus: Nucleus, j: int, at: int) -> None:
    columns = nucleus.columns
    columns.length[j] -= 1
    last = columns.start[j] + columns.length[j]
    columns.place[at], nucleus.values[at] = columns.place[last], nucleus.values[last]


@callee
def _fill_in(nucleus: Nucleus, i: int, j: int, value: float) -> bool:
    columns, rows = nucleus.columns, nucleus.rows
    if columns.length[j] == columns.room[j]:
        old = _span(columns, j)
        if not _allot(columns, j, 2 * columns.length[j] + 4):
            return False
        for k in old:
            nucleus.values[_add(columns, j, signed(columns.place[k]))] = nucleus.values[k]
    if rows.length[i] == rows.room[i]:
        old = _span(rows, i)
        if not _allot(rows, i, rows.length[i] + rows.tally[i] + 4):
            return False
        for k in old:
            if columns.tally[rows.place[k]] != DONE:
                _add(rows, i, signed(rows.place[k]))
    nucleus.values[_add(columns, j, i)] = value
    _add(rows, i, j)
    rows.tally[i] += 1
    return True


@callee
def _subtract(nucleus: Nucleus, j: int, multiple: float, lower: Lines, t: int, visit: int) -> bool:
    """Take a multiple of pivot t's multipliers from column j. False where the storage is full."""
    columns, values, peak = nucleus.columns, nucleus.values, 0.0
    has_cancelled = False
    for k in _span(columns, j):
        i = columns.place[k]
        nucleus.seen[i] = visit
        values[k] -= multiple * nucleus.multiplier[i]
        peak = max(peak, abs(values[k]))
        has_cancelled |= abs(values[k]) < CANCELLED
    if has_cancelled:
        for at in range(columns.start[j] + columns.length[j] - 1, columns.start[j] - 1, -1):
            if abs(values[at]) < CANCELLED:
                nucleus.rows.tally[columns.place[at]] -= 1
                _file(nucleus.rows, signed(columns.place[at]))
                _remove(nucleus, j, at)
    for k in entries(lower, t):
        i = lower.crossing[k]
        value = -multiple * nucleus.multiplier[i]
        if nucleus.seen[i] != visit and abs(value) >= CANCELLED:
            if not _fill_in(nucleus, signed(i), j, value):
                return False
            peak = max(peak, abs(value))
    nucleus.peak[j], columns.tally[j] = peak, columns.length[j]
    _file(columns, j)
    return True


@callee
def _retire(nucleus: Nucleus, j: int) -> None:
    columns, rows = nucleus.columns, nucleus.rows
    columns.tally[j] = DONE
    _file(columns, j)
    for k in _span(columns, j):
        rows.tally[columns.place[k]] -= 1
        _file(rows, signed(columns.place[k]))


@lean_kernel
def eliminate_sparsely(matrix: Lines, nucleus: Nucleus, pivots: Pivots, least: float, threshold: float) -> int:
    """Pivot until what is left is empty or dense. Gives the operations that it took, or −1 if it ran out of room."""
    if not _load(matrix, nucleus):
        return -1
    columns, rows, lower, upper = nucleus.columns, nucleus.rows, pivots.lower, pivots.upper
    operations = height = 0
    for tally in rows.tally:
        height += tally > 0
    while True:
        row, column = _choose(nucleus, least, threshold)
        if column < 0:
            return operations
        if row < 0:
            _retire(nucleus, column)
            continue
        if height >= DENSE_HEIGHT and columns.tally[column] > DENSE_SHARE * height:
            return operations
        at = _find(columns, column, row)
        t = open_pivot(pivots, row, column, nucleus.values[at])
        if max(lower.start[t] + columns.length[column], upper.start[t] + rows.length[row]) > len(lower.crossing):
            return -1
        _remove(nucleus, column, at)
        _retire(nucleus, column)
        rows.tally[row] = DONE
        _file(rows, row)
        for k in _span(columns, column):
            extend(lower, t, columns.place[k], nucleus.values[k])
            nucleus.multiplier[columns.place[k]] = nucleus.values[k] / pivots.value[t]
        for k in _span(rows, row):
            j = signed(rows.place[k])
            at = _find(columns, j, row) if columns.tally[j] > 0 else -1
            if at >= 0:
                multiple = nucleus.values[at]
                extend(upper, t, rows.place[k], multiple)
                _remove(nucleus, j, at)
                operations += 10 + columns.length[j] + columns.length[column]
                if not _subtract(nucleus, j, multiple, lower, t, operations):
                    return -1
        for k in entries(lower, t):
            nucleus.multiplier[lower.crossing[k]] = 0.0
            _file(rows, signed(lower.crossing[k]))
            height -= rows.tally[lower.crossing[k]] == 0
        operations += 50
        height -= 1
