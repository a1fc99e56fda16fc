"""The work of a factorisation: which panels update which, and the tasks that threads take in turn."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import kernel, signed
from solvers.linalg.ordering import SCATTERED
from solvers.linalg.supernodes import Supernodes

UPDATE = np.dtype(
    [
        ("corner", np.int64),  # where the source's first row in the target lies among the panels
        ("at", np.uint32),  # and among the supernodes' rows
        ("above", np.uint32),  # the source's rows before that one
        ("tall", np.uint32),  # and from that one on
        ("width", np.uint16),
        ("count", np.uint16),  # its rows that are columns of the target
    ]
)
SUBTREES = 48
"""A subtree is one task if it holds no more than this fraction of the work."""
OVERHEAD = 400.0
"""What an update costs beyond its arithmetic, in multiplications by BLAS."""


class Schedule(NamedTuple):
    """Supernode s takes the updates from `update_start[s]`. Task k is the supernodes `begins[k]` to `ends[k]`.

    The first `subtrees` tasks need no other. Each later one is a single supernode, and needs only earlier tasks.
    """

    update_start: Indices
    updates: Any
    leaves: int
    begins: Indices
    ends: Indices
    subtrees: int


def schedule(nodes: Supernodes, leaves: int) -> tuple[Schedule, float]:
    """The schedule, and its work in multiplications by BLAS."""
    update_start = _count_updates(nodes)
    updates = np.empty(update_start[-1], UPDATE)
    work = _list_updates(nodes, update_start, updates)
    begins, ends, ready = _tasks(nodes, leaves, work)
    by_readiness = np.argsort(ready, kind="stable")
    subtrees = int(np.count_nonzero(ready == 0))
    return Schedule(update_start, updates, leaves, begins[by_readiness], ends[by_readiness], subtrees), work.sum()


@kernel
def _count_updates(nodes: Supernodes) -> Indices:
    first, row_start, rows, _, of_column = nodes
    start = np.zeros(len(first), np.int64)
    for source in range(len(first) - 1):
        previous = source
        for e in range(row_start[source] + first[source + 1] - first[source], row_start[source + 1]):
            target = signed(of_column[rows[uint64(e)]])
            start[uint64(target + 1)] += target != previous
            previous = target
    for s in range(1, len(start)):
        start[s] += start[s - 1]
    return start


@kernel
def _list_updates(nodes: Supernodes, start: Indices, updates: Any) -> Array:
    """Returns each supernode's work."""
    first, row_start, rows, panel_start, of_column = nodes
    filled, work = start.copy(), np.zeros(len(first) - 1)
    for source in range(len(first) - 1):
        top, bottom, width = row_start[source], row_start[source + 1], first[source + 1] - first[source]
        work[source] += OVERHEAD + (bottom - top) * width * (width + SCATTERED)
        begin = top + width
        while begin < bottom:
            target, end = of_column[rows[uint64(begin)]], begin + 1
            while end < bottom and rows[uint64(end)] < first[target + 1]:
                end += 1
            update = updates[uint64(filled[target])]
            update.corner, update.at, update.above = panel_start[source] + begin - top, begin, begin - top
            update.tall, update.width, update.count = bottom - begin, width, end - begin
            filled[target] += 1
            work[target] += OVERHEAD + (end - begin) * (bottom - begin) * (width + SCATTERED)
            begin = end
    return work


@kernel
def _tasks(nodes: Supernodes, leaves: int, work: Array) -> tuple[Indices, Indices, Array]:
    """Each task's supernodes, and the work along the longest chain that ends with it: 0 for whole subtrees."""
    first, row_start, rows, _, of_column = nodes
    total = len(work)
    begins, ends, ready = np.empty(total, np.int64), np.empty(total, np.int64), np.zeros(total)
    below, chain, most = work.copy(), np.zeros(total), 0.0
    for s in range(leaves, total):
        most += work[s] / SUBTREES
    count, gathered, is_open = 0, 0.0, False
    for s in range(leaves, total):
        next_row = row_start[s] + first[s + 1] - first[s]
        parent = signed(of_column[rows[next_row]]) if next_row < row_start[s + 1] else -1
        if parent >= 0:
            below[parent] += below[s]
            chain[parent] = max(chain[parent], chain[s] + work[s])
    for s in range(leaves, total):
        if below[s] > most:
            begins[count], ends[count], ready[count] = s, s + 1, chain[s] + work[s]
            count, is_open = count + 1, False
            continue
        if not is_open:
            begins[count], count, gathered, is_open = s, count + 1, 0.0, True
        ends[count - 1], gathered = s + 1, gathered + work[s]
        next_row = row_start[s] + first[s + 1] - first[s]
        is_root = next_row == row_start[s + 1] or below[of_column[rows[next_row]]] > most
        is_open = not (is_root and gathered > most / 2)
    return begins[:count], ends[:count], ready[:count]
