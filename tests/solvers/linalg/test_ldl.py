"""The sparse factorisations against dense NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers.linalg.ldl import SparseLDL, with_dense_tail
from solvers.linalg.lu import GeneralLU
from solvers.linalg.threads import BlasThreads
from tests.solvers.generators import quick, seeds


def quasidefinite(rng, n, density):
    signs = rng.choice([1.0, -1.0], n)
    K = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < density), 1)
    K += K.T
    return K + np.diag(signs * (1 + (np.abs(K) * np.equal.outer(signs, signs)).sum(axis=1))), signs


@given(seeds, st.sampled_from([1, 7, 60, 450]), st.sampled_from([0.0, 0.01, 0.05, 0.9]), st.booleans())
@quick(40)
def test_solves_a_quasidefinite_system(seed, n, density, precise):
    rng = np.random.default_rng(seed)
    (K, signs), right = quasidefinite(rng, n, density), rng.normal(size=n)
    rows, cols = np.nonzero(np.triu(K))
    factors = SparseLDL(rows, cols, signs)
    factors.assemble(K[rows, cols])
    factors.decompose_precisely() if precise else factors.decompose()
    np.testing.assert_allclose(factors.solve(right), np.linalg.solve(K, right), atol=1e-10)
    if not precise:
        np.testing.assert_allclose(factors.solve_in_halves(right), factors.solve(right), atol=1e-12)


@pytest.mark.parametrize("density", [0.004, 0.5])
def test_threads_do_not_change_the_result(density):
    rng = np.random.default_rng(0)
    (K, signs), right = quasidefinite(rng, 1500, density), rng.normal(size=1500)
    K[:900, :900] = np.diag(K.diagonal()[:900])  # many thin updates
    rows, cols = np.nonzero(np.triu(K))
    factors, solutions = SparseLDL(rows, cols, signs), []
    for threads in (1, 3):
        with BlasThreads(threads):
            factors.factor(K[rows, cols])
        solutions.append(factors.solve(right))
    np.testing.assert_array_equal(*solutions)
    np.testing.assert_allclose(factors.solve_in_halves(right), solutions[0], atol=1e-12)
    np.testing.assert_allclose(K @ solutions[0], right, atol=1e-10)


def test_the_dense_tail_can_be_added_to_in_place():
    rng = np.random.default_rng(0)
    (K, signs), right = quasidefinite(rng, 30, 0.2), rng.normal(size=30)
    rows, cols = np.nonzero(np.triu(K) * (np.arange(30) < 18)[:, None])
    factors = SparseLDL(rows, cols, signs, with_dense_tail(rows, cols, np.arange(30), 12), 12)
    factors.assemble(K[rows, cols])
    tail, stride = factors.tail()
    i, j = np.triu_indices(12)
    tail[i * stride + j] += K[18 + i, 18 + j]
    assert factors.decompose() == 0
    np.testing.assert_allclose(factors.solve(right), np.linalg.solve(K, right), atol=1e-10)


def test_a_dependent_row_costs_one_pivot_and_no_accuracy():
    K = np.array([[1.0, 2, 1], [2, 4, 2], [1, 2, 3]])
    rows, cols = np.triu_indices(3)
    factors = SparseLDL(rows, cols, np.ones(3))
    assert factors.factor(K[rows, cols]) == 1
    np.testing.assert_allclose(K @ factors.solve(K @ np.ones(3)), K @ np.ones(3))


def test_double_double_keeps_what_a_tiny_pivot_swamps():
    rows, cols, values = np.array([0, 0, 0, 1, 2]), np.array([0, 1, 2, 1, 2]), np.array([-1e-18, 1, 1, 1, 1])
    factors = SparseLDL(rows, cols, np.array([-1.0, 1, 1]))
    factors.assemble(values)
    factors.decompose_precisely()
    np.testing.assert_allclose(factors.solve(np.array([3.0, 2, 3])), [1, 1, 2], rtol=1e-12)


def test_the_order_keeps_an_arrow_and_a_grid_sparse():
    n, line = 900, sp.diags_array([1.0, 1.0], offsets=[0, 1], shape=(30, 30))
    arrow = SparseLDL(np.zeros(n, int), np.arange(n), np.ones(n))
    grid = sp.kronsum(line, line).tocoo()
    assert arrow.nonzeros < 2.2 * n
    assert SparseLDL(grid.row, grid.col, np.ones(n)).nonzeros < 15 * n  # a band would hold 30 n


@pytest.mark.parametrize("density", [0.005, 0.5])
def test_lu_solves_an_unsymmetric_system(density):
    rng, n = np.random.default_rng(0), 200
    M, right = rng.normal(size=(n, n)) * (rng.random((n, n)) < density) + 20 * np.eye(n), rng.normal(size=n)
    factors = GeneralLU(*np.nonzero(M), n)
    factors.factor(M[np.nonzero(M)])
    np.testing.assert_allclose(factors.solve(right), np.linalg.solve(M, right), atol=1e-12)
