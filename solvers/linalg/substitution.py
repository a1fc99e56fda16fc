"""Forward and back substitution with the panels of an LDLᵀ."""

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import inner_kernel, kernel
from solvers.linalg.supernodes import Supernodes

GROUP = 4
"""Columns that share one pass over the vector."""


@kernel
def solve(nodes: Supernodes, L: Array, position: Indices, right: Array) -> Array:
    n, total = len(position), len(nodes.first) - 1
    x, below = np.empty(n), np.empty(n)
    for i in range(n):
        x[position[i]] = right[i]
    _forward(nodes, L, 0, total, x, below)
    _backward(nodes, L, 0, total, x, below)
    for i in range(n):
        below[i] = x[position[i]]
    return below


@inner_kernel
def _forward(nodes: Supernodes, L: Array, begin: int, end: int, x: Array, below: Array) -> None:
    first, row_start, rows, panel_start, _ = nodes
    for s in range(uint64(begin), uint64(end)):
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
        grouped = width - width % GROUP
        for c in range(0, grouped, GROUP):
            p = base + c * height
            q, r, t = p + height, p + 2 * height, p + 3 * height
            a = below[c]
            b = below[c + 1] - L[p + c + 1] * a
            g = below[c + 2] - L[p + c + 2] * a - L[q + c + 2] * b
            h = below[c + 3] - L[p + c + 3] * a - L[q + c + 3] * b - L[r + c + 3] * g
            below[c + 1], below[c + 2], below[c + 3] = b, g, h
            for i in range(c + GROUP, height):
                below[uint64(i)] -= (
                    L[uint64(p + i)] * a + L[uint64(q + i)] * b + L[uint64(r + i)] * g + L[uint64(t + i)] * h
                )
        for c in range(grouped, width):
            value = below[c]
            for i in range(c + 1, height):
                below[uint64(i)] -= L[uint64(base + c * height + i)] * value
        for i in range(height):
            x[rows[uint64(top + i)]] = below[i]


@inner_kernel
def _backward(nodes: Supernodes, L: Array, begin: int, end: int, x: Array, below: Array) -> None:
    first, row_start, rows, panel_start, _ = nodes
    for step in range(end - begin):
        s, after = uint64(end - 1 - step), uint64(end - step)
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
        grouped = width - width % GROUP
        for c in range(width - 1, grouped - 1, -1):
            value = below[c] / L[base + c * height + c]
            for i in range(c + 1, height):
                value -= L[uint64(base + c * height + i)] * below[uint64(i)]
            below[c] = value
        for c in range(grouped - GROUP, -1, -GROUP):
            p = base + c * height
            q, r, t = p + height, p + 2 * height, p + 3 * height
            a = b = g = h = 0.0
            for i in range(c + GROUP, height):
                known = below[uint64(i)]
                a, b = a + L[uint64(p + i)] * known, b + L[uint64(q + i)] * known
                g, h = g + L[uint64(r + i)] * known, h + L[uint64(t + i)] * known
            h = below[c + 3] / L[t + c + 3] - h
            g = below[c + 2] / L[r + c + 2] - g - L[r + c + 3] * h
            b = below[c + 1] / L[q + c + 1] - b - L[q + c + 3] * h - L[q + c + 2] * g
            a = below[c] / L[p + c] - a - L[p + c + 3] * h - L[p + c + 2] * g - L[p + c + 1] * b
            below[c], below[c + 1], below[c + 2], below[c + 3] = a, b, g, h
        for c in range(width):
            x[uint64(own + c)] = below[c]
