"""Presolve's loops over the rows of a matrix in compressed form."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel

ROUNDING = 4e-15
"""Relative to the terms of a row, the difference below which two values of it are equal."""
PASSES = 20


class History(NamedTuple):
    """The rows that were turned into bounds, in order, and for each entry of the matrix which bound it set."""

    rows: Indices
    set_lower: Mask
    set_upper: Mask


@exact_kernel
def remove_rows(
    starts: Indices, columns: Indices, values: Array, row_lower: Array, row_upper: Array, lower: Array, upper: Array
) -> tuple[Mask, Indices, Mask, Mask]:
    """Tighten `lower` and `upper` in place. Returns the rows that remain, and the fields of a `History`."""
    m = len(row_lower)
    kept, removed, count = np.ones(m, np.bool_), np.empty(m, np.int64), 0
    set_lower, set_upper = np.zeros(len(values), np.bool_), np.zeros(len(values), np.bool_)
    for _ in range(PASSES):
        before = count
        for i in range(m):
            if not kept[i]:
                continue
            taken = least = most = terms = least_terms = most_terms = 0.0
            loose, last = 0, -1
            for e in range(starts[i], starts[i + 1]):
                j, a = columns[e], values[e]
                if lower[j] == upper[j]:
                    taken, terms = taken + a * lower[j], terms + abs(a * lower[j])
                else:
                    small, large = min(a * lower[j], a * upper[j]), max(a * lower[j], a * upper[j])
                    least, least_terms = least + small, least_terms + abs(small)
                    most, most_terms = most + large, most_terms + abs(large)
                    loose, last = loose + 1, e
            floor, ceiling = row_lower[i] - taken, row_upper[i] - taken
            below = ROUNDING * (terms + least_terms) if np.isfinite(least) else 0.0
            above = ROUNDING * (terms + most_terms) if np.isfinite(most) else 0.0
            if least > ceiling + below or most < floor - above:
                continue
            if least >= floor - below and most <= ceiling + above:
                kept[i] = False
                continue
            if least >= ceiling - below or most <= floor + above:  # forcing: every variable must sit on a bound
                for e in range(starts[i], starts[i + 1]):
                    j = columns[e]
                    if lower[j] != upper[j] and (values[e] > 0) == (least >= ceiling - below):
                        upper[j], set_upper[e] = lower[j], True
                    elif lower[j] != upper[j]:
                        lower[j], set_lower[e] = upper[j], True
            elif loose == 1:
                j, a = columns[last], values[last]
                small, large = min(floor / a, ceiling / a), max(floor / a, ceiling / a)
                set_lower[last], set_upper[last] = small > lower[j], large < upper[j]
                lower[j], upper[j] = min(max(lower[j], small), upper[j]), max(min(upper[j], large), lower[j])
            else:
                continue
            kept[i], removed[count] = False, i
            count += 1
        if count == before:
            break
    return kept, removed[:count].copy(), set_lower, set_upper


@exact_kernel
def restore_rows(starts: Indices, columns: Indices, values: Array, history: History, y: Array, z: Array) -> None:
    """Last first, each removed row takes the least multiplier that relieves all the bounds which it set."""
    for k in range(len(history.rows) - 1, -1, -1):
        i, relieved = history.rows[k], -1
        for e in range(starts[i], starts[i + 1]):
            price = z[columns[e]]
            pressed = history.set_lower[e] if price > 0 else history.set_upper[e]
            if pressed and abs(price / values[e]) > abs(y[i]):
                y[i], relieved = price / values[e], columns[e]
        if relieved >= 0:
            for e in range(starts[i], starts[i + 1]):
                z[columns[e]] -= values[e] * y[i]
            z[relieved] = 0.0
