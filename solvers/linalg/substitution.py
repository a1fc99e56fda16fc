"""Forward and back substitution with the panels of an LDLᵀ, by one thread or by two."""

from typing import NamedTuple, Self

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import PLAIN, TRANSPOSED, fortran, inner_kernel, kernel
from solvers.linalg.schedule import Schedule
from solvers.linalg.supernodes import WIDEST, Supernodes
from solvers.linalg.threads import count_up, wait_for

GROUP = 4
"""Columns that share one pass over the vector."""


class Halves(NamedTuple):
    """Each of two threads has whole subtrees to itself. Above those, each takes half the rows of every panel."""

    first: Indices
    second: Indices
    shared: Indices
    is_seconds: Mask
    """For each column. The shared ones count as the first thread's."""

    @classmethod
    def of(cls, nodes: Supernodes, plan: Schedule) -> Self:
        sizes, widths = np.diff(nodes.panel_start), np.diff(nodes.first)
        is_shared = np.zeros(len(sizes), bool)
        is_shared[plan.begins[plan.subtrees :]] = True
        next_rows = np.minimum(nodes.row_start[: plan.leaves] + 1, nodes.row_start[1 : plan.leaves + 1] - 1)
        parents = nodes.of_column[nodes.rows[next_rows]].astype(np.int64)
        work = np.where(is_shared, 0, sizes + np.bincount(parents, sizes[: plan.leaves], len(sizes)))
        done, ends = np.cumsum(work[plan.leaves :]), plan.ends[: plan.subtrees]
        cut = ends[np.argmin(np.abs(done[ends - plan.leaves - 1] - done[-1] / 2))] if len(ends) else len(sizes)
        is_seconds = (np.arange(len(sizes)) >= cut) & ~is_shared
        is_seconds[: plan.leaves] = np.where(is_shared[parents], np.arange(plan.leaves) // 64 % 2, is_seconds[parents])
        lists = (np.flatnonzero(each).astype(np.uint32) for each in (~is_seconds & ~is_shared, is_seconds, is_shared))
        return cls(next(lists), next(lists), next(lists), np.repeat(is_seconds, widths))


@kernel
def solve(nodes: Supernodes, L: Array, position: Indices, every: Indices, right: Array) -> Array:
    """`every` lists all the supernodes."""
    x, below = np.empty(len(right)), np.empty(len(right))
    for i in range(len(right)):
        x[position[i]] = right[i]
    _forward(nodes, L, every, x, below)
    _backward(nodes, L, every, x, below)
    for i in range(len(right)):
        below[i] = x[position[i]]
    return below


@inner_kernel
def solve_half(
    nodes: Supernodes,
    L: Array,
    order: Indices,
    halves: Halves,
    right: Array,
    solution: Array,
    work: Array,
    arrived: Indices,
    me: int,
) -> None:
    """Thread `me`, 0 or 1. `work` has three rows for each, and `arrived` is 0, with four entries for each shared panel.

    Going forward, each thread subtracts from a vector of its own, and a shared panel's entries are the sum of the two.
    """
    first, row_start, rows, panel_start, _ = nodes
    own, x, below, solved = halves.second if me else halves.first, work[me], work[2 + me], work[4 + me]
    for p in range(len(order)):
        x[p] = right[order[p]] if halves.is_seconds[p] == me else 0.0
    _forward(nodes, L, own, x, below)
    for turn in range(2 * len(halves.shared)):
        is_forward = turn < len(halves.shared)
        s = halves.shared[turn if is_forward else 2 * len(halves.shared) - 1 - turn]
        start, top, base = first[s], row_start[s], panel_start[s]
        width, height = first[s + 1] - start, row_start[s + 1] - top
        begin, end = width + me * (height - width) // 2, width + (me + 1) * (height - width) // 2
        mine, half, theirs = below[width:], L[base + begin :], len(order) + turn % 2 * WIDEST
        if not is_forward:
            for i in range(end - begin):
                mine[i] = x[rows[uint64(top + begin + i)]]
            x[theirs : theirs + width] = 0.0
            fortran("dgemv", (TRANSPOSED, end - begin, width, 1.0, half, height, mine, 1, 1.0, x[theirs:], 1))
        count_up(arrived, 2 * turn + me)
        wait_for(arrived, 2 * turn + 1 - me)
        if is_forward:
            for c in range(width):
                below[c] = work[0, start + c] + work[1, start + c]
            _eliminate(L, base, height, width, width, below)
            fortran("dgemv", (PLAIN, end - begin, width, 1.0, half, height, below, 1, 0.0, mine, 1))
            for i in range(end - begin):
                x[rows[uint64(top + begin + i)]] -= mine[i]
            for c in range(width):
                solved[start + c] = below[c]
        else:
            for c in range(width):
                below[c] = solved[start + c] - L[base + c * height + c] * (work[0, theirs + c] + work[1, theirs + c])
            _substitute(L, base, height, width, width, below)
            for c in range(width):
                x[start + c] = below[c]
    _backward(nodes, L, own, x, below)
    for p in range(len(order)):
        if halves.is_seconds[p] == me:
            solution[order[p]] = x[p]


@inner_kernel
def _forward(nodes: Supernodes, L: Array, chosen: Indices, x: Array, below: Array) -> None:
    first, row_start, rows, panel_start, _ = nodes
    for s in chosen:
        after = s + uint64(1)
        own, top, base = first[s], row_start[s], panel_start[s]
        width, height = first[after] - own, row_start[after] - top
        if width == 1:
            value = x[uint64(own)]
            for i in range(1, height):
                x[rows[uint64(top + i)]] -= L[uint64(base + i)] * value
            continue
        for i in range(height):
            below[i] = x[rows[uint64(top + i)]]
        _eliminate(L, base, height, width, height, below)
        for i in range(height):
            x[rows[uint64(top + i)]] = below[i]


@inner_kernel
def _backward(nodes: Supernodes, L: Array, chosen: Indices, x: Array, below: Array) -> None:
    first, row_start, rows, panel_start, _ = nodes
    for step in range(len(chosen)):
        s = chosen[uint64(len(chosen) - 1 - step)]
        after = s + uint64(1)
        own, top, base = first[s], row_start[s], panel_start[s]
        width, height = first[after] - own, row_start[after] - top
        if width == 1:
            value = x[uint64(own)] / L[uint64(base)]
            for i in range(1, height):
                value -= L[uint64(base + i)] * x[rows[uint64(top + i)]]
            x[uint64(own)] = value
            continue
        for i in range(height):
            below[i] = x[rows[uint64(top + i)]]
        _substitute(L, base, height, width, height, below)
        for c in range(width):
            x[uint64(own + c)] = below[c]


@inner_kernel
def _eliminate(L: Array, base: int, height: int, width: int, end: int, v: Array) -> None:
    """Forward, through the first `end` rows of a panel."""
    grouped = width - width % GROUP
    for c in range(0, grouped, GROUP):
        p = base + c * height
        q, r, t = p + height, p + 2 * height, p + 3 * height
        a = v[c]
        b = v[c + 1] - L[p + c + 1] * a
        g = v[c + 2] - L[p + c + 2] * a - L[q + c + 2] * b
        h = v[c + 3] - L[p + c + 3] * a - L[q + c + 3] * b - L[r + c + 3] * g
        v[c + 1], v[c + 2], v[c + 3] = b, g, h
        for i in range(c + GROUP, end):
            v[uint64(i)] -= L[uint64(p + i)] * a + L[uint64(q + i)] * b + L[uint64(r + i)] * g + L[uint64(t + i)] * h
    for c in range(grouped, width):
        value = v[c]
        for i in range(c + 1, end):
            v[uint64(i)] -= L[uint64(base + c * height + i)] * value


@inner_kernel
def _substitute(L: Array, base: int, height: int, width: int, end: int, v: Array) -> None:
    """Divide by the pivots, and go back through the first `end` rows of a panel."""
    grouped = width - width % GROUP
    for c in range(width - 1, grouped - 1, -1):
        value = v[c] / L[base + c * height + c]
        for i in range(c + 1, end):
            value -= L[uint64(base + c * height + i)] * v[uint64(i)]
        v[c] = value
    for c in range(grouped - GROUP, -1, -GROUP):
        p = base + c * height
        q, r, t = p + height, p + 2 * height, p + 3 * height
        a = b = g = h = 0.0
        for i in range(c + GROUP, end):
            known = v[uint64(i)]
            a, b = a + L[uint64(p + i)] * known, b + L[uint64(q + i)] * known
            g, h = g + L[uint64(r + i)] * known, h + L[uint64(t + i)] * known
        h = v[c + 3] / L[t + c + 3] - h
        g = v[c + 2] / L[r + c + 2] - g - L[r + c + 3] * h
        b = v[c + 1] / L[q + c + 1] - b - L[q + c + 3] * h - L[q + c + 2] * g
        a = v[c] / L[p + c] - a - L[p + c + 3] * h - L[p + c + 2] * g - L[p + c + 1] * b
        v[c], v[c + 1], v[c + 2], v[c + 3] = a, b, g, h
