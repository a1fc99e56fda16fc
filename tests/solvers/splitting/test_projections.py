"""A point s is the nearest to v in a cone K exactly when s ∈ K, s − v ∈ K* and the two are orthogonal."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.cones.table import nearest_in
from solvers.cones.triangles import pack, unpack
from solvers.problems.kinds import ConeSizes
from tests.solvers.generators import quick, seeds

SLACK = 1e-11
sizes = st.builds(lambda sign, digits: sign * 10**digits, st.sampled_from([-1, 0, 1, 1, -1]), st.floats(-12, 3))
triples = st.tuples(sizes, sizes, sizes).map(np.array)


def split(cones, v):
    """The two parts, and how far rounding may leave either outside its cone."""
    with np.errstate(all="ignore"):
        s = nearest_in(cones)(v)
    assert abs(s @ (s - v)) <= SLACK * (v @ v)
    return s, s - v, SLACK * np.abs(v).max() + 1e-100


@given(triples)
@quick(1000)
def test_exponential(v):
    s, z, slack = split(ConeSizes(exponential=1), v)
    (a, b, c), (p, q, r) = (each + slack * np.array([-1, 1, 1]) for each in (s, z))
    assert a <= b * np.log(c / b)
    assert q >= p - p * np.log(-p / r)


@given(triples, st.floats(0.01, 0.99))
@quick(1000)
def test_power(v, alpha):
    s, z, slack = split(ConeSizes(power=(alpha,)), v)
    (a, b, c), (p, q, r) = (each + slack * np.array([1, 1, 0]) for each in (s, z))
    assert a**alpha * b ** (1 - alpha) >= abs(c)
    assert (p / alpha) ** alpha * (q / (1 - alpha)) ** (1 - alpha) >= abs(r)


@given(seeds, st.sampled_from([-3, 0, 3]))
@quick()
def test_the_symmetric_cones_side_by_side(seed, shift):
    cones = ConeSizes(2, 3, (1, 4), (5, 1))
    v = np.random.default_rng(seed).normal(size=cones.rows)
    v[[6, 10, 12, 15]] += shift
    s, z, slack = split(cones, v)
    assert not s[:2].any()
    assert s[[2, 3, 4, 5, 25]] == pytest.approx(np.maximum(v[[2, 3, 4, 5, 25]], 0))
    assert all(part[6] >= np.linalg.norm(part[7:10]) - slack for part in (s, z))
    values, vectors = np.linalg.eigh(unpack(v[10:25], 5))
    assert s[10:25] == pytest.approx(pack(vectors * np.maximum(values, 0) @ vectors.T))
