"""Graphs, trees and orders against elimination carried out on a dense pattern."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers.linalg import ordering
from solvers.linalg.elimination_tree import elimination_tree
from solvers.linalg.graph import eliminated, graph_of
from solvers.linalg.minimum_degree import minimum_degree
from solvers.linalg.ordering import System, cheapest_order
from tests.solvers.generators import quick, seeds

sizes, densities = st.sampled_from([1, 9, 70, 200]), st.sampled_from([0.0, 0.01, 0.05, 0.6])


def pattern(rng, n, density):
    upper = np.triu(rng.random((n, n)) < density, 1)
    return upper | upper.T


def counts_by_elimination(joined, order):
    joined, counts = joined[np.ix_(order, order)], []
    for k in range(len(order)):
        later = k + 1 + np.flatnonzero(joined[k, k + 1 :])
        joined[np.ix_(later, later)] = True
        counts.append(len(later))
    return counts


def cube(side):
    line = sp.diags_array([1.0, 1.0], offsets=[0, 1], shape=(side, side))
    grid = sp.kronsum(sp.kronsum(line, line), line).tocoo()
    return graph_of(grid.row, grid.col, side**3)


@given(seeds, sizes, densities)
@quick(40)
def test_the_tree_counts_the_fill(seed, n, density):
    rng = np.random.default_rng(seed)
    joined, order = pattern(rng, n, density), rng.permutation(n)
    tree = elimination_tree(graph_of(*np.nonzero(joined), n), order)
    assert list(tree.counts) == counts_by_elimination(joined, tree.order)
    assert tree.counts.sum() == sum(counts_by_elimination(joined, order))


@given(seeds, sizes, densities)
@quick(40)
def test_minimum_degree_lists_each_node_once_and_fills_no_more_than_chance(seed, n, density):
    joined = pattern(np.random.default_rng(seed), n, density)
    order = minimum_degree(graph_of(*np.nonzero(joined), n))
    assert sorted(order) == list(range(n))
    assert sum(counts_by_elimination(joined, order)) <= sum(counts_by_elimination(joined, np.arange(n))) + 2


def test_minimum_degree_gives_up_past_its_budget():
    assert minimum_degree(cube(8), budget=100) is None


@given(seeds, sizes, densities)
@quick(40)
def test_eliminating_nodes_joins_their_neighbours(seed, n, density):
    A = np.random.default_rng(seed).random((n, 3 * n)) < density
    rows, cols = np.nonzero(A)
    rest = eliminated(graph_of(rows, n + cols, 4 * n), np.arange(4 * n) >= n, np.arange(n))
    found = sp.csr_array((np.ones(len(rest.neighbours)), rest.neighbours, rest.start), shape=(n, n)).toarray()
    np.testing.assert_array_equal(found, (A @ A.T) & ~np.eye(n, dtype=bool))


def test_the_cheaper_system_is_chosen():
    rows, cols = np.nonzero(np.ones((600, 20)))
    is_row = np.arange(620) < 600
    chosen = cheapest_order(graph_of(rows, 600 + cols, 620), [System(~is_row), System(is_row)])
    np.testing.assert_array_equal(chosen.system.first, is_row)


def test_dissection_beats_minimum_degree_on_a_cube_and_is_optional(monkeypatch):
    pytest.importorskip("pymetis")
    dissected = cheapest_order(cube(24), rounds=100)
    monkeypatch.setattr(ordering, "pymetis", None)
    assert dissected.cost < 0.8 * cheapest_order(cube(24), rounds=100).cost
