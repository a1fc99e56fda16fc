"""The cones' kernels against plain NumPy."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from solvers.cones.nesterov_todd import NesterovTodd
from solvers.cones.orthant import OrthantScaling
from solvers.cones.semidefinite import SemidefiniteScaling
from solvers.problems.stack import BlockLayout
from tests.solvers.generators import complementary_pair, quick, seeds, symmetric

block_lists = st.sampled_from([(1,), (3, 2, 7), (70,), (50, 4)])


def definite_blocks(rng, blocks):
    return [sum(complementary_pair(rng, [n])) for n in blocks]


@given(seeds, block_lists, st.sampled_from([0.02, 1]))
@quick()
def test_the_hkm_product(seed, blocks, density):
    rng, layout = np.random.default_rng(seed), BlockLayout(blocks)
    X, S = definite_blocks(rng, blocks), definite_blocks(rng, blocks)
    V = [np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < density)) for n in blocks]
    V = [v + v.T for v in V]
    products = [x @ v @ np.linalg.inv(s) for x, v, s in zip(X, V, S, strict=True)]
    scaling = SemidefiniteScaling(layout, layout.join(X), layout.join(S))
    graded = scaling.theta._replace(roots=(scaling._x_root, scaling._s_root))
    for theta, left in itertools.product((scaling.theta, graded), (None, scaling.x)):
        found = theta.times(layout.join(V), left)
        np.testing.assert_allclose(found, layout.join([(p + p.T) / 2 for p in products]), atol=1e-11)


@given(seeds, block_lists)
@quick()
def test_a_semidefinite_step_is_nearly_the_longest_and_no_longer(seed, blocks):
    rng, layout = np.random.default_rng(seed), BlockLayout(blocks)
    X, D = definite_blocks(rng, blocks), [symmetric(rng, [n]) - 4 * np.eye(n) for n in blocks]
    exact = -1 / min(scipy.linalg.eigvalsh(d, x)[0] for d, x in zip(D, X, strict=True))
    found = SemidefiniteScaling(layout, layout.join(X), layout.join(X)).steps(layout.join(D), layout.join(D), False)
    assert 0.97 * exact <= found[0] == found[1] <= exact * (1 + 1e-9)


def test_a_point_outside_the_cone_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        SemidefiniteScaling(BlockLayout((2,)), np.array([1.0, 2, 2, 1]), np.array([1.0, 0, 0, 1]))


def test_an_orthant_step():
    scaling = OrthantScaling(np.array([1.0, 2]), np.ones(2))
    assert scaling.steps(np.array([-1.0, -8]), np.ones(2), False) == (0.25, np.inf)


@given(seeds)
@quick()
def test_nesterov_todd_takes_both_points_to_one(seed):
    X, S = definite_blocks(np.random.default_rng(seed), (5, 5))
    scaling = NesterovTodd.of(X, S)
    np.testing.assert_allclose([scaling.scale_primal(X), scaling.scale_dual(S)], [scaling.point] * 2, atol=1e-12)
    np.testing.assert_allclose(scaling.W @ S @ scaling.W, X, atol=1e-12)
