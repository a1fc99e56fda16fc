"""The graph of a symmetric sparse matrix, and what is left of it once some nodes are eliminated."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from solvers.arrays import Indices, Mask
from solvers.linalg.compiled import kernel


class Graph(NamedTuple):
    """Node i is joined to `neighbours[start[i]:start[i + 1]]`. No node is joined to itself, or twice to another."""

    start: Indices
    neighbours: Indices

    @property
    def degrees(self) -> Indices:
        return self.start[1:] - self.start[:-1]


def graph_of(rows: Indices, cols: Indices, size: int) -> Graph:
    return Graph(*_adjacency(np.asarray(rows, np.int64), np.asarray(cols, np.int64), size))


def eliminated(graph: Graph, gone: Mask, kept: Indices) -> Graph:
    """The graph on the `kept` nodes, renumbered, in which the neighbours of each `gone` node are all joined."""
    number = np.full(len(gone), -1, np.int32)
    number[kept] = np.arange(len(kept), dtype=np.int32)
    by_lists, by_bits = elimination_work(graph, gone, len(kept))
    return Graph(*(_joined_by_lists if by_lists <= by_bits else _joined_by_bits)(graph, gone, kept, number))


def elimination_work(graph: Graph, gone: Mask, kept: int) -> tuple[float, float]:
    """The steps that `eliminated` takes with lists of neighbours, and with a bit for every pair."""
    lengths = graph.degrees[gone].astype(float)
    return float(lengths @ lengths), float(lengths.sum()) * kept / 128 + kept**2


@kernel
def _adjacency(rows: Indices, cols: Indices, size: int) -> tuple[Indices, Indices]:
    start = np.zeros(size + 2, np.int64)
    for k in range(len(rows)):
        if rows[k] != cols[k]:
            start[uint64(rows[k] + 2)] += 1
            start[uint64(cols[k] + 2)] += 1
    for i in range(2, size + 2):
        start[i] += start[i - 1]
    neighbours = np.empty(start[size + 1], np.uint32)
    for k in range(len(rows)):
        one, other = uint64(rows[k] + 1), uint64(cols[k] + 1)
        if one != other:
            neighbours[uint64(start[one])], neighbours[uint64(start[other])] = cols[k], rows[k]
            start[one] += 1
            start[other] += 1
    seen, filled, begin = np.zeros(size, np.int32), 0, 0
    for node in range(size):
        for e in range(begin, start[node + 1]):
            other = neighbours[uint64(e)]
            neighbours[uint64(filled)] = other
            filled += seen[other] != node + 1
            seen[other] = node + 1
        begin, start[node + 1] = start[node + 1], filled
    return start[: size + 1], neighbours[:filled]


@kernel
def _joined_by_lists(graph: Graph, gone: Mask, kept: Indices, number: Indices) -> tuple[Indices, Indices]:
    start, neighbours = graph
    size = len(kept)
    new_start, seen = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int32)
    joined, filled = np.empty(len(neighbours) + size + 1, np.uint32), 0
    for i in range(size):
        if filled + size >= len(joined):
            longer = np.empty(2 * len(joined), np.uint32)
            for e in range(filled):
                longer[e] = joined[e]
            joined = longer
        seen[0] = seen[i + 1] = i + 1  # the first stands for every node that is not kept
        for e in range(start[kept[i]], start[kept[i] + 1]):
            node = neighbours[uint64(e)]
            begin, end = (start[node], start[node + 1]) if gone[node] else (e, e + 1)
            for f in range(begin, end):
                other = number[neighbours[uint64(f)]]
                joined[uint64(filled)] = other
                filled += seen[uint64(other + 1)] != i + 1
                seen[uint64(other + 1)] = i + 1
        new_start[i + 1] = filled
    return new_start, joined[:filled]


@kernel
def _joined_by_bits(graph: Graph, gone: Mask, kept: Indices, number: Indices) -> tuple[Indices, Indices]:
    start, neighbours = graph
    size, words = len(kept), len(kept) // 64 + 1
    bits, own = np.zeros((size, words), np.int64), np.zeros(words, np.int64)
    for node in range(len(gone)):
        if not gone[node] and number[node] < 0:
            continue
        line = own if gone[node] else bits[number[node]]
        for e in range(start[node], start[node + 1]):
            i = number[neighbours[e]]
            if i >= 0:
                line[i >> 6] |= 1 << (i & 63)
        if gone[node]:
            for e in range(start[node], start[node + 1]):
                i = number[neighbours[e]]
                for word in range(words if i >= 0 else 0):
                    bits[uint64(i), word] |= own[word]
            own[:] = 0
    new_start, joined, filled = np.zeros(size + 1, np.int64), np.empty(size * size + 1, np.uint32), 0
    for i in range(size):
        for j in range(size):
            joined[uint64(filled)] = j
            filled += (bits[i, j >> 6] >> (j & 63)) & (j != i)
        new_start[i + 1] = filled
    return new_start, joined[:filled]
