"""The dual method's long step. A nonbasic quantity that has two bounds need not enter when its reduced cost reaches 0:
it can flip to its other bound, and the step goes on while the leaving quantity is still outside its own (Koberstein,
"The dual simplex method, techniques for a fast and stable implementation", 2005).
"""

import numpy as np

from solvers.engines.simplex.tableau import Tableau, hold, ratio_test
from solvers.linalg.basis.factors import WORK, Factors
from solvers.linalg.basis.storage import Packed, append, callee, entries
from solvers.linalg.compiled import signed

STABLE = 0.05
"""The step is shortened until its pivot is this share of the largest that it has passed."""


@callee
def _far_bound(tableau: Tableau, j: int, rate: float) -> float:
    return tableau.primal.ceiling[j] if rate > 0 else tableau.primal.floor[j]


@callee
def _relief(tableau: Tableau, k: int, way: float) -> float:
    """How much of the leaving quantity's fault a flip of the row's k-th entry takes away."""
    j, rate = signed(tableau.row.place[k]), way * tableau.row.value[k]
    return abs(rate * (_far_bound(tableau, j, rate) - tableau.primal.level[j]))


@callee
def _sink(heap: Packed, at: int, size: int) -> None:
    place, value = heap.place[at], heap.value[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap.value[child + 1] < heap.value[child]:
            child += 1
        if heap.value[child] >= value:
            break
        heap.place[at], heap.value[at], at = heap.place[child], heap.value[child], child
    heap.place[at], heap.value[at] = place, value


@callee
def long_step(tableau: Tableau, way: float, fault: float, least_pivot: float, flips: Packed) -> tuple[int, float]:
    """As `ratio_test` on the dual side. `flips` gets the quantities that the step passes, with their other bounds."""
    dual, row = tableau.dual, tableau.row
    flips.size[0] = 0
    stop, step = ratio_test(dual, row, way, np.inf, least_pivot)
    if stop < 0 or not _relief(tableau, stop, way) < fault:
        return stop, step
    for k in range(row.size[0]):
        j, rate = row.place[k], way * row.value[k]
        room = dual.level[j] - dual.floor[j] if rate > 0 else dual.ceiling[j] - dual.level[j]
        if abs(rate) > least_pivot and room < np.inf:
            append(flips, signed(k), max(room, 0.0) / abs(rate))
    count = flips.size[0]
    for at in range(count // 2 - 1, -1, -1):
        _sink(flips, signed(at), count)
    # Each breakpoint in turn goes to the heap's end. Those from `first` on are passed.
    size, first, largest = count, count, 0.0
    while size and fault > 0:
        k, size = signed(flips.place[0]), size - 1
        flips.place[0], flips.value[0] = flips.place[size], flips.value[size]
        _sink(flips, signed(0), size)
        flips.place[size], largest = k, max(largest, abs(row.value[k]))
        if abs(row.value[k]) >= STABLE * largest:
            first = size + 1
        fault -= _relief(tableau, k, way)
    flips.size[0] = 0
    for at in range(first, count):
        k = signed(flips.place[at])
        j = signed(row.place[k])
        append(flips, j, _far_bound(tableau, j, way * row.value[k]))
        dual.floor[j], dual.ceiling[j] = -np.inf, np.inf
    stop, step = ratio_test(dual, row, way, np.inf, least_pivot)
    for at in range(flips.size[0]):
        j = signed(flips.place[at])
        hold(tableau, j, tableau.primal.level[j])
    return stop, step


@callee
def flip(tableau: Tableau, lu: Factors, flips: Packed, moved: Packed) -> None:
    """Put them at their other bounds. `moved` gets what that adds to the rows, which the basic values must undo."""
    columns, sums = tableau.columns, tableau.sums
    moved.size[0] = 0
    for t in range(flips.size[0]):
        j = signed(flips.place[t])
        change = flips.value[t] - tableau.primal.level[j]
        hold(tableau, j, flips.value[t])
        for k in entries(columns, j):
            i = signed(columns.crossing[k])
            if sums[i] == 0:
                append(moved, i, 0.0)
            total = sums[i] + change * columns.value[k]
            sums[i] = total if total != 0 else 1e-300  # so that it is listed only once
        lu.counters[WORK] += 20 + columns.start[j + 1] - columns.start[j]
    for t in range(moved.size[0]):
        moved.value[t], sums[moved.place[t]] = sums[moved.place[t]], 0.0
