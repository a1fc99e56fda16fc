"""Gaussian elimination on a sparse matrix of any shape and rank, which picks independent columns as it goes.

Singletons come first, then Markowitz's rule, and dense elimination for what is left once that has filled in.
"""

import numpy as np
from scipy.linalg import blas

from solvers.arrays import Array, Indices
from solvers.linalg.basis.markowitz import DONE, Nucleus, Pivots, eliminate_sparsely, open_pivot
from solvers.linalg.basis.storage import entries, extend, lean_kernel
from solvers.linalg.compiled import signed
from solvers.linalg.lines import Lines, transposed

PANEL = 48
"""Dense columns that are eliminated one by one before the rest are brought up to date with one product."""


def eliminate(columns: Lines, height: int, least: float, threshold: float) -> tuple[Pivots, float]:
    """The pivots, and about how many operations they took.

    No pivot is smaller than `least`, and none that causes fill is below `threshold` times its column's largest entry.
    """
    width = len(columns.start) - 1
    rows = transposed(columns, height)
    room = 4 * len(columns.value) + 1000
    while True:
        pivots = Pivots.with_room(height, room)
        column_counts, row_counts = columns.lengths, rows.lengths
        queue = np.empty(max(height, width), np.int64)
        _peel(columns, rows, column_counts, row_counts, queue, pivots, least, True)
        _peel(rows, columns, row_counts, column_counts, queue, pivots, least, False)
        work = 25.0 * (height + len(columns.value))
        if not (column_counts > 0).any():
            return pivots, work
        nucleus = Nucleus.of(column_counts, row_counts, 2 * room)
        operations = eliminate_sparsely(columns, nucleus, pivots, least, threshold)
        if operations >= 0:
            pivots, dense_operations = _eliminate_densely(nucleus, pivots, least)
            return pivots, work + 4 * operations + dense_operations
        room *= 4


@lean_kernel
def _peel(
    own: Lines,
    across: Lines,
    own_counts: Indices,
    across_counts: Indices,
    queue: Indices,
    pivots: Pivots,
    least: float,
    are_columns: bool,
) -> None:
    """Pivot on each of the `own` lines that has one entry left. That changes no other entry."""
    record = pivots.upper if are_columns else pivots.lower
    head = tail = 0
    for line in range(len(own_counts)):
        if own_counts[line] == 1:
            queue[tail] = line
            tail += 1
    while head < tail:
        line = queue[head]
        head += 1
        if own_counts[line] != 1:
            continue
        at = own.start[line]
        while across_counts[own.crossing[at]] == DONE:
            at += 1
        if abs(own.value[at]) < least:
            continue
        other = signed(own.crossing[at])
        row, column = (other, line) if are_columns else (line, other)
        t = open_pivot(pivots, row, column, own.value[at])
        own_counts[line] = across_counts[other] = DONE
        for k in entries(across, other):
            neighbour = across.crossing[k]
            if own_counts[neighbour] != DONE:
                extend(record, t, neighbour, across.value[k])
                own_counts[neighbour] -= 1
                if own_counts[neighbour] == 1:
                    queue[tail] = neighbour
                    tail += 1


def _eliminate_densely(nucleus: Nucleus, pivots: Pivots, least: float) -> tuple[Pivots, float]:
    rows, columns = np.flatnonzero(nucleus.rows.tally > 0), np.flatnonzero(nucleus.columns.tally > 0)
    if not len(columns):
        return pivots, 0.0
    block = np.zeros((len(rows), len(columns)), order="F")
    _fill(nucleus, np.cumsum(nucleus.rows.tally > 0) - 1, columns, block.T)
    rank, width = 0, len(columns)
    while rank < min(len(rows), width):
        first = rank
        rank, width = _eliminate_panel(block.T, rows, columns, first, width, least)
        done, rest = slice(first, rank), slice(min(first + PANEL, width), width)
        if rank > first and rest.start < width:
            block[done, rest] = blas.dtrsm(1.0, block[done, done], block[done, rest], lower=True, diag=True)
            if rank < len(rows):
                block[rank:, rest] -= blas.dgemm(1.0, block[rank:, done], block[done, rest])
    pivots = pivots.with_more_room(len(rows) * rank)
    _record(block.T, rows, columns, rank, pivots)
    return pivots, block.size * (20 + rank / 20)


@lean_kernel
def _fill(nucleus: Nucleus, position: Indices, columns: Indices, block: Array) -> None:
    """Here and below, `block[j]` is a column."""
    active = nucleus.columns
    for j in range(len(columns)):
        start = active.start[columns[j]]
        for k in range(start, start + active.length[columns[j]]):
            block[j, position[active.place[k]]] = nucleus.values[k]


@lean_kernel
def _eliminate_panel(
    block: Array, rows: Indices, columns: Indices, first: int, width: int, least: float
) -> tuple[int, int]:
    """The rank so far, and the columns still in play: a dependent one gives its place to the last."""
    height, t = len(rows), first
    while t < min(first + PANEL, width, height):
        column = block[t]
        for earlier in range(first, t):
            multiple, multipliers, below = column[earlier], block[earlier, earlier + 1 :], column[earlier + 1 :]
            if multiple != 0:
                for i in range(len(below)):
                    below[i] -= multiple * multipliers[i]
        best = t
        for i in range(t, height):
            if abs(column[i]) > abs(column[best]):
                best = i
        pivot = column[best]
        if not abs(pivot) >= least:
            width -= 1
            columns[t] = columns[width]
            for i in range(height):
                column[i] = block[width, i]
            continue
        rows[t], rows[best] = rows[best], rows[t]
        for j in range(width):
            block[j, t], block[j, best] = block[j, best], block[j, t]
        for i in range(t + 1, height):
            column[i] /= pivot
        t += 1
    return t, width


@lean_kernel
def _record(block: Array, rows: Indices, columns: Indices, rank: int, pivots: Pivots) -> None:
    for j in range(rank):
        t = open_pivot(pivots, rows[j], columns[j], block[j, j])
        for i in range(j + 1, len(rows)):
            if block[j, i] != 0:
                extend(pivots.lower, t, rows[i], block[j, i] * block[j, j])
        for later in range(j + 1, rank):
            if block[later, j] != 0:
                extend(pivots.upper, t, columns[later], block[later, j])
