"""Double-double kernels against exact fractions."""

from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given

from solvers.linalg.precise import block_kernels
from solvers.linalg.precise.wide import Wide, WideMatrix
from tests.solvers.generators import quick, seeds

fractions = np.vectorize(Fraction)


def exact(parts):
    return fractions(parts).sum(axis=0)


def wide(rng, size):
    return Wide.of(rng.normal(size=size)) + 1e-17 * Wide.of(rng.normal(size=size))


@given(seeds)
@quick()
def test_vector_operations_keep_thirty_digits(seed):
    rng = np.random.default_rng(seed)
    u, v, A = wide(rng, 4), wide(rng, 4), rng.normal(size=(3, 4))
    found = WideMatrix(sp.csr_array(A)) @ (u - 0.3 * v)
    assert np.abs(exact(found.parts) - fractions(A) @ (exact(u.parts) - Fraction(0.3) * exact(v.parts))).max() < 1e-29
    assert abs(u.dot(v) / (exact(u.parts) @ exact(v.parts)) - 1) < 1e-15


@given(seeds)
@quick()
def test_the_triple_product(seed):
    rng = np.random.default_rng(seed)
    U, V, W = (wide(rng, 9).parts for _ in range(3))
    V[:, 3:7] = 0
    expected = exact(U).reshape(3, 3) @ exact(V).reshape(3, 3) @ exact(W).reshape(3, 3)
    assert np.abs(exact(block_kernels.triple_product(np.array([3]), U, V, W)) - expected.ravel()).max() < 1e-29


def test_the_inverse_root_of_a_matrix_at_the_edge_of_doubles():
    H = scipy.linalg.hilbert(12)  # of condition 1e16
    root, is_definite = block_kernels.inverse_root(np.array([12]), Wide.of(H.ravel()).parts)
    root = exact(root).reshape(12, 12)
    assert is_definite
    assert np.abs(root @ fractions(H) @ root.T - np.eye(12, dtype=int)).max() < 1e-14
    assert not block_kernels.inverse_root(np.array([2]), Wide.of(np.array([1.0, 2, 2, 1])).parts)[1]
