"""Find rows, or columns, that are multiples of one another."""

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines
from solvers.restating.presolve.workspace import SUM_ERROR

MIXER = 0x2545F4914F6CDD1D
"""An odd number whose bits look random."""


def parallel_lines(lines: Lines, eligible: Mask, has_crossing: Mask) -> tuple[Indices, Indices, Array]:
    """Pairs of a line and a later twin, and the twin over the line. A line is first in all its pairs, or in none."""
    table = np.zeros(4 << int(np.count_nonzero(eligible)).bit_length(), np.int32)
    return _pairs(lines, eligible, has_crossing, table)


@exact_kernel
def _pairs(lines: Lines, eligible: Mask, has_crossing: Mask, table: Indices) -> tuple[Indices, Indices, Array]:
    """Each line is hashed by its pattern, and by its entries over the first one in single precision."""
    (start, index, value), size = lines, len(eligible)
    firsts, twins, ratios, count = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size), 0
    keys, leading = np.empty(size, np.int64), np.zeros(size)
    for line in range(size):
        if not eligible[line]:
            continue
        key = 0
        for e in range(np.uint64(start[line]), np.uint64(start[line + 1])):
            if has_crossing[index[e]]:
                leading[line] = leading[line] or value[e]
                key = (key + index[e] + (np.int64(np.float32(value[e] / leading[line]).view(np.int32)) << 24)) * MIXER
                key ^= key >> 29
        keys[line], slot = key, (key >> 16) & (len(table) - 1)
        while table[slot] and keys[table[slot] - 1] != key:
            slot = (slot + 1) & (len(table) - 1)
        first = table[slot] - 1
        if first < 0:
            table[slot] = line + 1
        elif leading[line] and _is_multiple(lines, has_crossing, first, line, leading[line] / leading[first]):
            firsts[count], twins[count], ratios[count], count = first, line, leading[line] / leading[first], count + 1
    return firsts[:count], twins[:count], ratios[:count]


@exact_kernel
def _is_multiple(lines: Lines, has_crossing: Mask, first: int, twin: int, ratio: float) -> bool:
    start, index, value = lines
    e, f = start[first], start[twin]
    while True:
        while e < start[first + 1] and not has_crossing[index[e]]:
            e += 1
        while f < start[twin + 1] and not has_crossing[index[f]]:
            f += 1
        if e == start[first + 1] or f == start[twin + 1]:
            return e == start[first + 1] and f == start[twin + 1]
        if index[e] != index[f] or abs(value[f] - ratio * value[e]) > SUM_ERROR * abs(value[f]):
            return False
        e, f = e + 1, f + 1
