"""Approximate minimum degree (Amestoy, Davis and Duff, An approximate minimum degree ordering algorithm, 1996).

An eliminated node becomes an *element*, which lists the *variables* that it joins. A variable lists its elements first,
and then the variables beside it. Variables with equal lists are merged, and `weight` counts how many one stands for.

The degree gives way to an estimate of the fill for each variable, which saves about 5% of a factorisation (after
Rothberg and Eisenstat, Node selection strategies for bottom-up sparse matrix ordering, 1998).
"""

from typing import Any, TypeAlias

import numpy as np

from solvers.arrays import Indices
from solvers.linalg.compiled import inner_kernel, kernel, signed
from solvers.linalg.graph import Graph

NODE = np.dtype(
    [
        ("at", np.int64),  # where its list begins
        ("outside", np.int64),  # for an element: the stamp plus its weight outside the newest element; 0 once absorbed
        ("length", np.int32),
        ("elements", np.int32),
        ("weight", np.int32),  # negative while it is in the newest element; 0 once merged or eliminated
        ("degree", np.int32),
        ("score", np.int32),  # the least goes next
        ("before", np.int32),  # in its list of equal scores, or its hash
        ("after", np.int32),
        ("member", np.int32),  # the next in the ring of variables that are eliminated together
        ("bucket", np.int32),  # the first variable whose hash is this node's number
    ],
    align=True,
)
Nodes: TypeAlias = Any
NONE = -1
JOINED = 0.7
"""How far the pairs within the newest element count as adding no fill."""


def minimum_degree(graph: Graph, budget: float = np.inf) -> Indices | None:
    """An order of elimination; None where finding it would read more than `budget` entries of the lists."""
    order = _order(graph, np.zeros(len(graph.start) - 1, NODE), float(budget))
    return order if len(order) == len(graph.start) - 1 else None


@kernel
def _order(graph: Graph, nodes: Nodes, budget: float) -> Indices:
    n = len(nodes)
    lists, by_score = np.empty(2 * len(graph.neighbours) + 2 * n, np.uint32), np.empty(n + 1, np.int32)
    by_score[:] = NONE
    free = len(graph.neighbours)
    for e in range(free):
        lists[e] = graph.neighbours[e]
    for i in range(n):
        node = nodes[i]
        node.at, node.length = graph.start[i], graph.start[i + 1] - graph.start[i]
        node.outside, node.weight, node.member, node.bucket = 1, 1, i, NONE
        node.degree = node.score = node.length
        _enlist(nodes, by_score, i)
    order, done, least, stamp = np.empty(n, np.int64), 0, 0, signed(2)
    while done < n and budget > 0:
        while by_score[least] == NONE:
            least += 1
        pivot = signed(by_score[least])
        _delist(nodes, by_score, pivot)
        if free + n - done > len(lists):
            lists, free = _compacted(nodes, lists)
        _form_element(nodes, lists, by_score, pivot, free)
        budget -= _update_degrees(nodes, lists, pivot, stamp)
        stamp = _merge_twins(nodes, lists, pivot, stamp + n + 1)
        member = signed(nodes[pivot].member)
        while member != pivot:
            order[done], done, member = member, done + 1, signed(nodes[member].member)
        order[done], done = pivot, done + 1
        least = min(least, _relist(nodes, lists, by_score, pivot, n - done))
        free += nodes[pivot].length
    return order[:done]


@inner_kernel
def _enlist(nodes: Nodes, by_score: Indices, i: int) -> None:
    node = nodes[i]
    node.before, node.after = NONE, by_score[node.score]
    if node.after != NONE:
        nodes[node.after].before = i
    by_score[node.score] = i


@inner_kernel
def _delist(nodes: Nodes, by_score: Indices, i: int) -> None:
    node = nodes[i]
    if node.after != NONE:
        nodes[node.after].before = node.before
    if node.before != NONE:
        nodes[node.before].after = node.after
    else:
        by_score[node.score] = node.after


@kernel
def _compacted(nodes: Nodes, lists: Indices) -> tuple[Any, int]:
    fresh, free = np.empty(len(lists), np.uint32), 0
    for i in range(len(nodes)):
        node = nodes[i]
        for k in range(node.length):
            fresh[free + k] = lists[node.at + k]
        node.at, free = free, free + node.length
    return fresh, free


@inner_kernel
def _form_element(nodes: Nodes, lists: Indices, by_score: Indices, pivot: int, free: int) -> None:
    """List, from `free` on, the variables beside the pivot or in its elements, which it absorbs."""
    own, end, degree = nodes[pivot], free, 0
    own.weight = 0
    for k in range(own.elements + 1):
        begin, count = own.at + k, own.length - k
        if k < own.elements:
            element = nodes[lists[own.at + k]]
            begin, count = element.at, element.length
            element.outside, element.length = 0, 0
        for e in range(begin, begin + count):
            node = nodes[lists[e]]
            if node.weight > 0:
                lists[end], end, degree = lists[e], end + 1, degree + node.weight
                node.weight = -node.weight
                _delist(nodes, by_score, signed(lists[e]))
    own.at, own.length, own.degree = free, end - free, degree


@inner_kernel
def _update_degrees(nodes: Nodes, lists: Indices, pivot: int, stamp: int) -> int:
    """Prune and hash the lists of the new element's variables, and bound their degrees outside it."""
    own, work = nodes[pivot], 0
    for e in range(own.at, own.at + own.length):
        node = nodes[lists[e]]
        work += node.length + node.elements
        for f in range(node.at, node.at + node.elements):
            element = nodes[lists[f]]
            if element.outside != 0:
                element.outside = (
                    element.outside if element.outside >= stamp else element.degree + stamp
                ) + node.weight
    for e in range(own.at, own.at + own.length):
        node = nodes[lists[e]]
        kept, degree, key = node.at, 0, 0
        for f in range(node.at, node.at + node.elements):
            element = nodes[lists[f]]
            if element.outside > stamp:
                degree, key = degree + element.outside - stamp, key + lists[f]
                lists[kept], kept = lists[f], kept + 1
            else:  # it lies within the new element
                element.outside, element.length = 0, 0
        first_variable = kept
        for f in range(node.at + node.elements, node.at + node.length):
            weight = nodes[lists[f]].weight
            if weight > 0:
                degree, key = degree + weight, key + lists[f]
                lists[kept], kept = lists[f], kept + 1
        if kept == node.at:  # nothing is left but the new element, so it goes with the pivot
            own.degree += node.weight
            own.member, node.member = node.member, own.member
            node.weight, node.length = 0, 0
            continue
        lists[kept], lists[first_variable] = lists[first_variable], pivot
        node.elements, node.length = first_variable - node.at + 1, kept - node.at + 1
        node.degree, node.before = min(node.degree, degree), key % len(nodes)
        node.after, nodes[node.before].bucket = nodes[node.before].bucket, lists[e]
    return work


@inner_kernel
def _merge_twins(nodes: Nodes, lists: Indices, pivot: int, stamp: int) -> int:
    """Merge the new element's variables that have equal lists. Returns a stamp above all that are in use."""
    own = nodes[pivot]
    for e in range(own.at, own.at + own.length):
        if nodes[lists[e]].weight == 0:
            continue
        home = nodes[nodes[lists[e]].before]
        i, home.bucket = home.bucket, NONE
        while i != NONE and nodes[i].after != NONE:
            node, stamp = nodes[i], stamp + 1
            for f in range(node.at, node.at + node.length):
                nodes[lists[f]].outside = stamp
            j = node.after if node.weight != 0 else NONE
            while j != NONE:
                other, same = nodes[j], 0
                if other.length == node.length:
                    while same < other.length and nodes[lists[other.at + same]].outside == stamp:
                        same += 1
                if same == node.length:
                    node.member, other.member = other.member, node.member
                    node.weight, other.weight, other.length = node.weight + other.weight, 0, 0
                j = other.after
            i = node.after
    return stamp + 1


@inner_kernel
def _relist(nodes: Nodes, lists: Indices, by_score: Indices, pivot: int, remaining: int) -> int:
    """Drop the merged variables from the new element, and file the others by score. Returns the least."""
    own, least = nodes[pivot], remaining
    kept = own.at
    for e in range(own.at, own.at + own.length):
        node = nodes[lists[e]]
        if node.weight != 0:
            node.weight = -node.weight
            node.degree = min(node.degree + own.degree, remaining) - node.weight
            degree, joined = float(node.degree), float(min(own.degree - node.weight, node.degree))
            node.score = int(np.sqrt((degree**2 - JOINED * joined**2) / np.sqrt(node.weight)))
            least = min(least, node.score)
            _enlist(nodes, by_score, signed(lists[e]))
            lists[kept], kept = lists[e], kept + 1
    own.length = kept - own.at
    return least
