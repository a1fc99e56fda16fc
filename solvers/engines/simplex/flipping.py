"""The dual method's long step. A nonbasic quantity that has two bounds need not enter when its reduced cost reaches 0:
it can flip to its other bound, and the step goes on while the leaving quantity is still outside its own (Koberstein,
"The dual simplex method, techniques for a fast and stable implementation", 2005).
"""

import numpy as np

from solvers.engines.simplex.tableau import Tableau, hold, ratio_test, room
from solvers.linalg.basis.storage import Packed, append, callee
from solvers.linalg.compiled import signed

STABLE = 0.05
"""The step is shortened until its pivot is this share of the largest that it has passed."""


@callee
def _far_bound(tableau: Tableau, j: int, rate: float) -> float:
    return tableau.primal.ceiling[j] if rate > 0 else tableau.primal.floor[j]


@callee
def _relief(tableau: Tableau, j: int, rate: float) -> float:
    """How much of the leaving quantity's fault a flip takes away."""
    return abs(rate * (_far_bound(tableau, j, rate) - tableau.primal.level[j]))


@callee
def _list_nearest(tableau: Tableau, way: float, fault: float, least_pivot: float, near: Packed) -> None:
    """The row's entries, but for those beyond one that the step cannot pass."""
    dual, row, reach, near.size[0] = tableau.dual, tableau.row, np.inf, 0
    for k in range(row.size[0]):
        j, rate = row.place[k], way * row.value[k]
        free = room(dual, j, rate)
        if free < reach * abs(rate) and abs(rate) > least_pivot:
            append(near, signed(j), row.value[k])
            if not _relief(tableau, signed(j), rate) < fault:
                reach = min(reach, (free + dual.tolerance[j]) / abs(rate))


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
def long_step(
    tableau: Tableau, way: float, fault: float, least_pivot: float, near: Packed, flips: Packed
) -> tuple[int, float]:
    """As `ratio_test` on the dual side, but it gives an entry of `near`, which gets the part of the row that matters.

    `flips` gets the quantities that the step passes, with their other bounds.
    """
    dual, flips.size[0] = tableau.dual, 0
    _list_nearest(tableau, way, fault, least_pivot, near)
    stop, step = ratio_test(dual, near, way, np.inf, least_pivot)
    if stop < 0 or not _relief(tableau, signed(near.place[stop]), way * near.value[stop]) < fault:
        return stop, step
    count = near.size[0]
    for k in range(count):
        append(flips, signed(k), room(dual, near.place[k], way * near.value[k]) / abs(near.value[k]))
    for at in range(count // 2 - 1, -1, -1):
        _sink(flips, signed(at), count)
    # Each breakpoint in turn goes to the heap's end. Those from `first` on are passed.
    size, first, largest = count, count, 0.0
    while size and fault > 0:
        k, size = signed(flips.place[0]), size - 1
        flips.place[0], flips.value[0] = flips.place[size], flips.value[size]
        _sink(flips, signed(0), size)
        flips.place[size], largest = k, max(largest, abs(near.value[k]))
        if abs(near.value[k]) >= STABLE * largest:
            first = size + 1
        fault -= _relief(tableau, signed(near.place[k]), way * near.value[k])
    flips.size[0] = 0
    for at in range(first, count):
        k = signed(flips.place[at])
        j = signed(near.place[k])
        append(flips, j, _far_bound(tableau, j, way * near.value[k]))
        near.value[k] = 0.0
    return ratio_test(dual, near, way, np.inf, least_pivot)


@callee
def flip(tableau: Tableau, flips: Packed) -> None:
    """Put them at their other bounds. `flips` then holds how far each has moved."""
    for t in range(flips.size[0]):
        j, bound = signed(flips.place[t]), flips.value[t]
        flips.value[t] = bound - tableau.primal.level[j]
        hold(tableau, j, bound)
