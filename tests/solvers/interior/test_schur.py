"""The compiled Schur complement against its definition."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from solvers.engines.interior.schur import SchurComplement
from solvers.problems.stack import BlockLayout
from tests.solvers.generators import quick, seeds, symmetric


def member(rng, n):
    """A block in one of the shapes that each have their own formula."""
    full, unit, v = symmetric(rng, [n]), np.eye(n)[rng.integers(n)], rng.normal(size=n) * (rng.random(n) < 0.7)
    scattered = np.triu(rng.random((n, n)) < 0.06)
    shapes = [0 * full, full, np.eye(n), np.diag(unit), -np.outer(v, v), np.outer(unit, v) + np.outer(v, unit)]
    shapes.append(full * (scattered | scattered.T))
    return shapes[rng.integers(len(shapes))]


@given(seeds, st.sampled_from([(1,), (2, 5, 3), (40,), (30, 9)]), st.sampled_from([1, 25]))
@quick(30)
def test_both_forms_match_the_definition(seed, blocks, m):
    rng, layout = np.random.default_rng(seed), BlockLayout(blocks)
    members = [[member(rng, n) for n in blocks] for _ in range(m)]
    X, Z = ([symmetric(rng, [n]) for n in blocks] for _ in range(2))
    A = np.array([block_diag(*each) for each in members])
    expected = np.triu(np.tensordot(block_diag(*X) @ A @ block_diag(*Z), A, [(1, 2), (1, 2)]))

    flat = np.array([layout.join(each) for each in members])
    schur = SchurComplement(layout, *np.nonzero(flat), flat[np.nonzero(flat)])
    dense, listed = np.zeros((m, m)), np.zeros((m, m))
    schur.add_to_dense(layout.join(X), layout.join(Z), dense.ravel(), m)
    np.add.at(
        listed, tuple(np.sort(schur.clique_entries(), axis=0)), schur.clique_values(layout.join(X), layout.join(Z))
    )
    np.testing.assert_allclose(dense, expected, atol=1e-9)
    np.testing.assert_allclose(listed, expected, atol=1e-9)
