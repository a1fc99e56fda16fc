"""Symbolic analysis for LDLᵀ: where the factor's nonzeros lie, grouped into dense panels."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from solvers.arrays import Indices
from solvers.linalg.compiled import kernel, signed
from solvers.linalg.elimination_tree import Tree, inverse, postorder, relabelled
from solvers.linalg.graph import Graph

PADDING = 0.15
"""The share of a panel that may be zeros, stored so that its columns can be handled together."""
FREE_ZEROS = 8
"""So many more cost less than one more panel does."""
WIDEST = 144
"""A wider supernode is cut into panels, so that threads can work on several at once."""


class Supernodes(NamedTuple):
    """Supernode s holds columns `first[s]` to `first[s + 1]` of L as one column-major panel.

    The panel begins at `panel_start[s]`, and its rows are `rows[row_start[s]:row_start[s + 1]]`, its own columns first.
    """

    first: Indices
    row_start: Indices
    rows: Indices
    panel_start: Indices
    of_column: Indices


def analyse(graph: Graph, tree: Tree, dense_tail: int) -> tuple[Indices, Supernodes, int]:
    """Each node's position in the factor, the supernodes, and how many of these, the first, are lone leaves."""
    order, parent, counts = _moved(tree, postorder(tree.parent, tree.counts))
    first = _partition(parent, counts, dense_tail)
    label, first, leaves = _leaves_first(first, parent, counts)
    order, parent, counts = _moved(Tree(order, parent, counts), label)
    position = inverse(order)
    return position, Supernodes(first, *_panels(graph, order, position, first, parent, counts)), leaves


def _moved(tree: Tree, label: Indices) -> Tree:
    counts = np.empty_like(tree.counts)
    counts[label] = tree.counts
    return Tree(*relabelled(tree.order, tree.parent, label), counts)


@kernel
def _partition(parent: Indices, counts: Indices, dense_tail: int) -> Indices:
    """Each supernode's first column. Going backwards, a child joins its parent's panel while the padding allows."""
    n = len(parent)
    first = np.empty(n + 1, np.int64)
    first[n] = n
    slot, height, stored, zeros = n, 0, 0, 0
    for j in range(n - 1, -1, -1):
        padding = height - counts[j]
        is_leaf = j == 0 or parent[j - 1] != j
        allowed = PADDING * (stored + height) + (0 if is_leaf else FREE_ZEROS)
        has_room = slot < n and (first[slot + 1] - first[slot] < WIDEST or j >= n - dense_tail)
        if has_room and parent[j] == j + 1 and zeros + padding <= allowed and padding <= 3 * PADDING * height + 1:
            height, zeros = height + 1, zeros + padding
        else:
            slot, height, stored, zeros = slot - 1, counts[j] + 1, 0, 0
        stored += height
        first[slot] = j
    return first[slot:].copy()


@kernel
def _leaves_first(first: Indices, parent: Indices, counts: Indices) -> tuple[Indices, Indices, int]:
    """New labels that put the lone leaves first, by length: a processor then foresees where their short loops end."""
    n, longest = len(parent), 32
    rank, place = np.empty(len(first) - 1, np.int64), np.zeros(longest + 3, np.int64)
    for s in range(len(rank)):
        j = first[s]
        is_lone_leaf = first[s + 1] == j + 1 and (j == 0 or parent[j - 1] != j) and j < n - 1
        rank[s] = min(counts[j], longest) if is_lone_leaf else longest + 1
        place[rank[s] + 1] += 1
    for k in range(1, len(place)):
        place[k] += place[k - 1]
    leaves = slot = place[longest + 1]
    label, new_first = np.empty(n, np.int64), np.empty(len(first), np.int64)
    for s in range(len(rank)):
        if rank[s] > longest:
            new_first[slot], slot = place[rank[s]], slot + 1
        else:
            new_first[place[rank[s]]] = place[rank[s]]
        for j in range(first[s], first[s + 1]):
            label[j] = place[rank[s]]
            place[rank[s]] += 1
    new_first[-1] = n
    return label, new_first, leaves


@kernel
def _panels(
    graph: Graph, order: Indices, position: Indices, first: Indices, parent: Indices, counts: Indices
) -> tuple[Indices, Indices, Indices, Indices]:
    total = len(first) - 1
    row_start, panel_start = np.zeros(total + 1, np.int64), np.zeros(total + 1, np.int64)
    of_column, above = np.empty(len(parent), np.uint32), np.empty(total, np.uint32)
    for s in range(total):
        width = first[s + 1] - first[s]
        height = width + counts[first[s + 1] - 1]
        row_start[s + 1], panel_start[s + 1] = row_start[s] + height, panel_start[s] + height * width
        for j in range(first[s], first[s + 1]):
            of_column[j] = s
    for s in range(total):
        above[s] = of_column[parent[first[s + 1] - 1]]
    rows, filled, seen = np.empty(row_start[-1], np.uint32), row_start.copy(), np.empty(total, np.int32)
    for i in range(len(parent)):
        own = of_column[i]
        rows[filled[own]], seen[own] = i, i
        filled[own] += 1
        for e in range(graph.start[order[i]], graph.start[order[i] + 1]):
            j = position[graph.neighbours[uint64(e)]]
            node = of_column[j] if j < i else own
            while seen[node] != i:
                rows[uint64(filled[node])], seen[node] = i, i
                filled[node] += 1
                node = above[node]
    return row_start, rows, panel_start, of_column


@kernel
def locate(rows: Indices, cols: Indices, position: Indices, nodes: Supernodes) -> Indices:
    """Where each entry of the pattern lies among the panels."""
    slots = np.empty(len(rows), uint64)
    for k in range(len(rows)):
        one, other = signed(position[uint64(rows[k])]), signed(position[uint64(cols[k])])
        i, j = max(one, other), min(one, other)
        s = nodes.of_column[uint64(j)]
        top, own = nodes.row_start[s], nodes.first[s]
        low, height = top, nodes.row_start[s + 1] - top
        if i < nodes.first[s + 1]:
            low += i - own
        else:
            span = height
            while span > 1:
                half = span >> 1
                low += half * (nodes.rows[uint64(low + half)] <= i)
                span -= half
        slots[k] = nodes.panel_start[s] + (j - own) * height + low - top
    return slots
