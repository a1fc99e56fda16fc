"""What an order of elimination leads to, found in time near that of reading the graph.

The counts follow Gilbert, Ng and Peyton, An efficient algorithm to compute row and column counts for sparse Cholesky
factorization, 1994.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from solvers.arrays import Indices
from solvers.linalg.compiled import kernel
from solvers.linalg.graph import Graph


class Tree(NamedTuple):
    """Column k of L belongs to node `order[k]`, has `counts[k]` nonzeros below the diagonal, and the first is in row
    `parent[k]`, or −1 if there is none. Each subtree's columns are consecutive."""

    order: Indices
    parent: Indices
    counts: Indices


def elimination_tree(graph: Graph, order: Indices) -> Tree:
    """The tree's order has the same fill as the one that is given."""
    parent = _parents(graph, order)
    order, parent = relabelled(order, parent, postorder(parent, np.zeros(len(order), np.int64)))
    return Tree(order, parent, _counts(graph, order, parent))


@kernel
def inverse(order: Indices) -> Indices:
    position = np.empty(len(order), np.uint32)
    for k in range(len(order)):
        position[uint64(order[k])] = k
    return position


@kernel
def relabelled(order: Indices, parent: Indices, label: Indices) -> tuple[Indices, Indices]:
    new_order, new_parent = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    for k in range(len(order)):
        new_order[label[k]] = order[k]
        new_parent[label[k]] = label[parent[k]] if parent[k] >= 0 else -1
    return new_order, new_parent


@kernel
def postorder(parent: Indices, rank: Indices) -> Indices:
    """New labels, under which each column directly follows its subtree, and its child of the highest rank."""
    n = len(parent)
    descendants, favourite = np.zeros(n, np.int64), np.empty(n, np.int64)
    favourite[:] = -1
    for j in range(n):
        p = parent[j]
        if p >= 0:
            descendants[p] += descendants[j] + 1
            if favourite[p] < 0 or rank[j] >= rank[favourite[p]]:
                favourite[p] = j
    label, unused = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    unused[-1] = n - 1  # the highest label left for each node's children; index -1 serves the roots
    for j in range(n - 1, -1, -1):
        p = parent[j]
        if p >= 0 and favourite[p] == j:
            label[j] = label[p] - 1
        else:
            label[j] = unused[p]
            unused[p] -= descendants[j] + 1
        if favourite[j] >= 0:
            unused[j] = label[j] - descendants[favourite[j]] - 2
    return label


@kernel
def _parents(graph: Graph, order: Indices) -> Indices:
    start, neighbours = graph
    position, parent, ancestor = inverse(order), np.empty(len(order), np.int64), np.empty(len(order), np.uint32)
    for k in range(len(order)):
        parent[k], ancestor[k] = -1, k
        for e in range(start[order[k]], start[order[k] + 1]):
            j = position[neighbours[uint64(e)]]
            while j < k:
                above, ancestor[j] = ancestor[j], k
                if above == j:
                    parent[j] = k
                    break
                j = above
    return parent


@kernel
def _counts(graph: Graph, order: Indices, parent: Indices) -> Indices:
    """Row i of L is a subtree. It adds 1 at each of its leaves, and takes 1 where two in turn meet, and above i."""
    start, neighbours = graph
    n, position = len(order), inverse(order)
    counts, lowest = np.zeros(n, np.int64), np.empty(n, np.int32)
    last_seen, ancestor = np.empty(n, np.int32), np.empty(n, np.uint32)
    for k in range(n):
        lowest[k], last_seen[k], ancestor[k] = k, -1, k
    for k in range(n):
        counts[k] += lowest[k] == k
        for e in range(start[order[k]], start[order[k] + 1]):
            i = position[neighbours[uint64(e)]]
            if i < k:
                continue
            previous, last_seen[i] = last_seen[i], k
            if previous < lowest[k]:
                counts[k] += 1
                if previous >= 0:
                    meeting = np.uint32(previous)
                    while ancestor[meeting] != meeting:
                        ancestor[meeting] = ancestor[ancestor[meeting]]
                        meeting = ancestor[meeting]
                    counts[meeting] -= 1
        if parent[k] >= 0:
            ancestor[k], lowest[parent[k]] = parent[k], min(lowest[parent[k]], lowest[k])
            counts[parent[k]] += counts[k] - 1
        counts[k] -= 1
    return counts
