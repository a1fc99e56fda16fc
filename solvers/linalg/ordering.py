"""Choose an order of elimination by counting the operations that each candidate would lead to.

A *system* is a set of nodes that go first, such as the columns of a Newton matrix, which leaves the normal equations.
What it leaves is ordered by minimum degree, and by nested dissection too where the saving could repay that.
Costs are in multiplications by BLAS.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Mask
from solvers.linalg.compiled import kernel
from solvers.linalg.elimination_tree import Tree, elimination_tree
from solvers.linalg.graph import Graph, eliminated, elimination_work
from solvers.linalg.minimum_degree import minimum_degree

try:
    import pymetis
except ImportError:  # it has no wheel for some platforms, where minimum degree must do
    pymetis = None  # type: ignore[assignment]

NONZERO = 200.0
"""What a nonzero of the factor costs in one round, which is a factorisation and the solves that use it."""
SCATTERED = 16.0
"""A multiplication whose operands are fetched one by one."""
LIST_STEP, MINIMUM_DEGREE_EDGE, DISSECTION_EDGE, DISSECTION_NODE = 60.0, 1e3, 6e3, 1.2e5
"""What ordering costs: a step along a list, and each edge or node of the graph."""
CROWDED = 10.0
"""A node with this many times √n neighbours is as good as joined to all."""
CALLS = 4e6
"""The overhead of trying one more candidate, however small."""
HOPED_SAVING = 0.3
"""The share of the best order's avoidable cost that another candidate is expected to save."""


class System(NamedTuple):
    first: Mask
    handicap: float = 1.0
    """A factor on the cost of its solves, for a system whose pivots are less safe."""


class Ordering(NamedTuple):
    tree: Tree
    cost: float
    system: System
    rest: Graph
    """What the first nodes leave, without the crowded nodes."""
    kept: Indices


def cheapest_order(
    graph: Graph, systems: Sequence[System] = (), rounds: float = 24, pause: Callable[[], None] = lambda: None
) -> Ordering:
    """The systems are tried in turn, while that is likely to pay within so many rounds. `pause` may raise to stop."""
    systems = systems or [System(np.zeros(len(graph.start) - 1, bool))]
    unavoidable = NONZERO * len(graph.neighbours) / 2
    best = _by_minimum_degree(graph, systems[0], np.inf)
    assert best
    tried = [best]
    for system in systems[1:]:
        pause()
        # Where the first nodes have added no entries, it matters little that they went first.
        hope = HOPED_SAVING if len(best.rest.neighbours) > 1.2 * len(graph.neighbours) else HOPED_SAVING / 10
        if found := _by_minimum_degree(
            graph, system, hope * rounds * (best.cost - system.handicap * unavoidable) - CALLS
        ):
            best, tried = min(best, found, key=_cost), [*tried, found]
    hope = HOPED_SAVING if pymetis else 0.0
    for each in sorted(tried, key=_cost)[:2]:
        pause()
        effort = CALLS + DISSECTION_EDGE * len(each.rest.neighbours) + DISSECTION_NODE * len(each.kept)
        is_dense = len(each.rest.neighbours) > len(each.kept) ** 2 / 4
        if not is_dense and effort < hope * rounds * (best.cost - unavoidable):
            best = min(best, _counted(graph, each.system, each.rest, each.kept, _dissection(each.rest)), key=_cost)
        hope /= 10
    return best


def _cost(ordering: Ordering) -> float:
    return ordering.cost


def _by_minimum_degree(graph: Graph, system: System, budget: float) -> Ordering | None:
    """Nodes joined to very many others go last: they would anyway, and they slow the search."""
    kept = np.flatnonzero(~system.first)
    budget -= LIST_STEP * min(elimination_work(graph, system.first, len(kept)))
    if budget < MINIMUM_DEGREE_EDGE * len(graph.neighbours):
        return None
    rest = eliminated(graph, system.first, kept)
    crowded = rest.degrees > max(CROWDED * np.sqrt(len(kept)), 3 * len(rest.neighbours) / max(len(kept), 1))
    if crowded.any():
        rest, kept = eliminated(rest, np.zeros(len(kept), bool), np.flatnonzero(~crowded)), kept[~crowded]
    order = minimum_degree(rest, budget / LIST_STEP)
    return None if order is None else _counted(graph, system, rest, kept, order)


def _dissection(graph: Graph) -> Indices:
    assert pymetis
    adjacency = pymetis.CSRAdjacency(graph.start, graph.neighbours.astype(np.int64))
    return np.asarray(pymetis.nested_dissection(adjacency)[0], np.int64)


def _counted(graph: Graph, system: System, rest: Graph, kept: Indices, order: Indices) -> Ordering:
    last = ~system.first
    last[kept] = False
    tree = elimination_tree(graph, np.concatenate([np.flatnonzero(system.first), kept[order], np.flatnonzero(last)]))
    return Ordering(tree, _round_cost(tree.parent, tree.counts, system.handicap * NONZERO), system, rest, kept)


@kernel
def _round_cost(parent: Indices, counts: Indices, nonzero: float) -> float:
    """A leaf's products are scattered one by one, unless it is so full that BLAS can take it as dense."""
    total = 0.0
    for k in range(len(parent)):
        products = counts[k] * (counts[k] + 1.0) / 2
        if parent[k] >= 0 and (k == 0 or parent[k - 1] != k):
            products = min(SCATTERED * products, counts[parent[k]] * (counts[parent[k]] + 1.0) / 2 + products)
        total += products + nonzero * counts[k]
    return total
