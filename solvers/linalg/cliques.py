"""The cliques of a chordal graph that holds a sparse matrix's pattern, and a matrix ⪰ 0 that is known only on them.

A partial matrix has such a completion if it is ⪰ 0 on each clique (Grone, Johnson, Sá and Wolkowicz, 1984).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from solvers.arrays import Array, Indices, starts_of, sums
from solvers.linalg.elimination_tree import inverse
from solvers.linalg.graph import Graph, graph_of
from solvers.linalg.ordering import cheapest_order

Cost: TypeAlias = Callable[[float, float, float], float]
"""Of a clique: from its order, the equations that touch it, and those of them that tie it to its parent."""


@dataclass(frozen=True, eq=False)
class Cliques:
    """Children come before their parents. A line is at *home* in the highest clique that has it."""

    graph: Graph
    home: Indices
    parent: Indices
    """Of each clique, or −1."""
    cost: float
    whole_cost: float
    """With each connected part of the graph as one clique."""

    @classmethod
    def of(cls, rows: Indices, cols: Indices, order: int, equations: Indices, cost: Cost) -> Self:
        """For a pattern whose entry k is in the equation `equations[k]`, or with −1 in none.

        Each column of its Cholesky factor starts as a clique, and joins its parent where that costs less (after
        Garstka, Cannon and Goulart, A clique graph based merging strategy for decomposable SDPs, 2020).
        """
        graph = graph_of(rows, cols, order)
        lines, parent, counts = cheapest_order(graph, rounds=100).tree
        position, count = inverse(lines).astype(np.int64), int(equations.max(initial=0)) + 1
        touched = np.unique((np.minimum(position[rows], position[cols]) * count + equations)[equations >= 0])
        top, *costs = _merged(parent, counts, np.bincount(touched // count, minlength=order), count, cost)
        tops, clique = np.unique(top, return_inverse=True)
        return cls(graph, clique[position], np.where(parent[tops] < 0, -1, clique[parent[tops]]), *costs)

    @cached_property
    def members(self) -> list[Indices]:
        """Each clique's lines, in rising order."""
        (start, neighbours), home, found = self.graph, self.home, []
        ends = np.append(home.repeat(np.diff(start)), home), np.append(neighbours, np.arange(len(home)))
        cliques, lines = np.divmod(np.unique(ends[0] * len(home) + ends[1]), len(home))
        parts = [[part] for part in np.split(lines, np.searchsorted(cliques, np.arange(1, len(self.parent))))]
        for clique, parent in enumerate(self.parent.tolist()):
            seen = np.unique(np.concatenate(parts[clique])) if len(parts[clique]) > 1 else parts[clique][0]
            found.append(seen[home[seen] >= clique])
            if parent >= 0:
                parts[parent].append(found[-1])
        return found

    @cached_property
    def orders(self) -> Indices:
        return np.array([len(lines) for lines in self.members])

    @cached_property
    def _keys(self) -> Indices:
        return np.arange(len(self.parent)).repeat(self.orders) * len(self.home) + np.concatenate(self.members)

    def copies(self, cliques: Indices, lines: Indices) -> Indices:
        """The numbers of these lines, once the cliques are laid end to end."""
        return np.searchsorted(self._keys, cliques * len(self.home) + lines)

    def at_home(self, rows: Indices, cols: Indices) -> tuple[Indices, Indices]:
        """The entries' copies in the highest cliques that have them."""
        cliques = np.minimum(self.home[rows], self.home[cols])
        return self.copies(cliques, rows), self.copies(cliques, cols)

    def overlaps(self) -> tuple[tuple[Indices, Indices], tuple[Indices, Indices]]:
        """The upper entries that a clique shares with its parent: their copies in the one, and in the other."""
        cliques, lines = np.divmod(self._keys, len(self.home))
        shared = np.flatnonzero(self.home[lines] != cliques)
        later = np.searchsorted(cliques[shared], cliques[shared], "right") - np.arange(len(shared))
        first = np.arange(len(shared)).repeat(later)
        second = first + np.arange(len(first)) - starts_of(later)[first]
        above = self.copies(self.parent[cliques[shared]], lines[shared])
        return (shared[first], shared[second]), (above[first], above[second])

    def completed(self, parts: dict[int, Array], lines: slice, margin: float) -> Array:
        """A V whose VVᵀ has the cliques' matrices `parts`, for lines that no other clique has.

        Where those disagree, a parent prevails, and the diagonal is raised until all are ⪰ 0; and by the share
        `margin` more, since the factors of singular ones agree only to the root of their rounding.
        """
        raised, agreed = np.zeros(lines.stop), dict[int, Array]()
        for clique in sorted(parts, reverse=True):
            own, parent, X = self.members[clique], self.parent[clique], parts[clique].copy()
            if parent >= 0:
                shared = np.flatnonzero(self.home[own] != clique)
                above = np.searchsorted(self.members[parent], own[shared])
                X[shared[:, None], shared] = agreed[parent][above[:, None], above]
            agreed[clique] = X
            raised[own] = np.maximum(raised[own], margin * X.diagonal() + max(-np.linalg.eigvalsh(X)[0], 0))
        V = np.zeros((lines.stop - lines.start, max(map(len, agreed.values()), default=1)))
        for clique, X in agreed.items():
            own, is_new = self.members[clique], self.home[self.members[clique]] == clique
            values, vectors = np.linalg.eigh(X + np.diag(raised[own]))
            W, known = vectors * np.sqrt(np.maximum(values, 0)), V[own[~is_new] - lines.start]
            left, _, right = np.linalg.svd(W[~is_new].T @ known, full_matrices=False)  # W is turned to meet V
            V[own[is_new] - lines.start] = W[is_new] @ left @ right
        return V


def _merged(
    parent: Indices, counts: Indices, equations: Indices, most: int, cost: Cost
) -> tuple[Indices, float, float]:
    """For each column, the last of its clique; and the two costs. A tree that gains nothing becomes one clique."""
    n, ties = len(parent), counts * (counts + 1) / 2
    touching = equations + ties + sums(parent[parent >= 0], ties[parent >= 0], n)
    orders, touching, ties, top = (counts + 1.0).tolist(), touching.tolist(), ties.tolist(), np.arange(n)
    costs, children = np.zeros(n), [list[int]() for _ in range(n)]
    for k, above in enumerate(parent.tolist()):
        costs[k] = cost(orders[k], touching[k], ties[k])
        for child in sorted(children[k], key=ties.__getitem__, reverse=True):
            joined = orders[k] + orders[child] - int(counts[child]), touching[k] + touching[child] - 2 * ties[child]
            if (together := cost(*joined, ties[k])) <= costs[k] + costs[child]:
                (orders[k], touching[k]), costs[k], costs[child], top[child] = joined, together, 0.0, k
        if above >= 0:
            children[above].append(k)
    for k in reversed(range(n)):
        top[k] = top[top[k]]
    ends, whole_cost = np.flatnonzero(parent < 0) + 1, 0.0
    for start, end in zip([0, *ends.tolist()], ends.tolist(), strict=False):
        whole = cost(end - start, min(equations[start:end].sum(), most), 0)
        whole_cost += whole
        if whole <= costs[start:end].sum():
            top[start:end], costs[start:end] = end - 1, whole / (end - start)
    return top, float(costs.sum()), float(whole_cost)
