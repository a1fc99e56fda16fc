"""The sparse LU of a basis, against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers.linalg.basis.factorisation import factorise
from solvers.linalg.lines import lines_of
from tests.solvers.generators import quick, seeds, sparse_rows


def with_slacks(A):
    full = np.hstack([A, -np.eye(len(A))])
    return full, lines_of(sp.csr_array(full.T))


def assert_solves(lu, full, rng):
    right, costs = rng.normal(size=len(full)), rng.normal(size=full.shape[1])
    x, y = lu.solve(right), lu.solve_transposed(costs)
    assert len(lu.basic) == len(full)
    assert not np.delete(x, lu.basic).any()
    assert np.abs(full @ x - right).max() <= 1e-9 * (1 + np.abs(x).max())
    assert np.abs((y @ full - costs)[lu.basic]).max() <= 1e-9 * (1 + np.abs(y).max())


@quick(60)
@given(seeds, st.integers(1, 130), st.integers(1, 130), st.sampled_from([0.0, 0.02, 0.1, 1.0]))
def test_a_matrix_of_any_shape_gives_a_basis_of_its_rank(seed, m, n, density):
    rng = np.random.default_rng(seed)
    A = np.round(2 * sparse_rows(rng, m, n, density))
    A[:, rng.integers(n, size=n // 4)] = A[:, rng.integers(n, size=n // 4)] - A[:, rng.integers(n, size=n // 4)]
    A[rng.integers(m, size=m // 8)] = A[rng.integers(m, size=m // 8)]
    full, lines = with_slacks(A)
    lu = factorise(lines, m, np.arange(n), least=1e-8)
    assert (lu.basic < n).sum() == np.linalg.matrix_rank(A)
    assert_solves(lu, full, rng)


def test_fill_beyond_the_first_storage_is_given_room():
    rng = np.random.default_rng(0)
    full, lines = with_slacks(sparse_rows(rng, 900, 900, 0.008))
    lu = factorise(lines, 900, np.arange(900))
    assert len(lu.L_rows.crossing) > 4 * lines.start[900]
    assert_solves(lu, full, rng)


@pytest.mark.parametrize("tip", [0, -1])
def test_an_arrow_matrix_does_not_fill_in(tip):
    A = 4 * np.eye(200)
    A[tip] = A[:, tip] = 1
    lu = factorise(with_slacks(A)[1], 200, np.arange(200))
    assert lu.L_columns.start[-1] + lu.U_rows.start[-1] == 2 * 199
