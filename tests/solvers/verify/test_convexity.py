"""A P that is indefinite by rounding is solved with a warning, and a real lack of convexity is refused."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers import InputError, Options, make_problem, solve, verify_answer
from solvers.verify import require_convex
from tests.solvers.generators import quick, seeds

ROUNDINGS = {
    "annual, six decimals": (0.2, lambda P: P.round(6)),
    "daily, six decimals": (0.015, lambda P: P.round(6)),
    "float32": (0.015, lambda P: P.astype(np.float32).astype(float)),
    "six decimals in float32": (0.015, lambda P: P.round(6).astype(np.float32).astype(float)),
}
roundings, units = st.sampled_from(list(ROUNDINGS)), st.sampled_from([1e-6, 1, 2, 252, 1e6])


def covariances(seed, rounding, n=20, days=8):
    """From fewer days than assets, so that it is singular: exact, and rounded."""
    rng, (volatility, rounded) = np.random.default_rng(seed), ROUNDINGS[rounding]
    exact = np.cov(volatility * (rng.normal(size=(n, days)) + rng.normal(size=days)))
    return exact, rounded(exact)


def portfolio(P, kind="qp", **fields):
    n = len(P)
    c = -P.trace() / n * np.linspace(0, 0.5, n)
    if kind == "conic":
        rows = {"A": np.r_[np.ones((1, n)), -np.eye(n)], "b": np.eye(n + 1)[0], "cones": {"zero": 1, "nonnegative": n}}
        return {"kind": kind, "c": c, "P": P} | rows
    if kind == "qsdp":
        return {"kind": kind, "C": np.diag(c) * P.trace() / n, "P": [P], "A": [np.eye(n)], "b": [1]}
    return {"kind": kind, "c": c, "P": P, "A": np.ones((1, n)), "row_lower": 1, "row_upper": 1} | fields


def eigenvalue_in(text):
    return float(re.search(r"eigenvalue (\S+),", text)[1])


@pytest.mark.parametrize("kind", ["qp", "conic", "qsdp"])
@given(seeds, roundings, units)
@quick(12)
def test_a_rounded_covariance_is_solved_with_its_eigenvalue(kind, seed, rounding, unit):
    exact, rounded = covariances(seed, rounding)
    problem = make_problem(portfolio(unit * rounded, kind))
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(make_problem(portfolio(unit * exact, kind))).objective, rel=0.02)
    (warning,) = result.warnings
    assert eigenvalue_in(warning) == pytest.approx(unit * np.linalg.eigvalsh(rounded)[0], rel=0.06)
    assert verify_answer(problem, "optimal", result.solution).errors == result.errors


@given(seeds, roundings, units)
@quick(12)
def test_with_short_sales_it_is_no_false_ray(seed, rounding, unit):
    P = unit * covariances(seed, rounding)[1]
    result = solve(make_problem(portfolio(P, c=np.zeros(20), lower=-1e20)))
    assert result.status == "optimal"
    assert abs(result.objective) < 1e-2 * P.max()


@given(seeds, st.sampled_from(["annual, six decimals", "float32"]))
@quick(10)
def test_each_variable_may_have_its_own_unit(seed, rounding):
    d = 10 ** np.random.default_rng(seed).uniform(-4, 4, 20)
    assert require_convex(make_problem(portfolio(covariances(seed, rounding)[1] * np.outer(d, d))))


@pytest.mark.parametrize("method", ["auto", "full_newton"])
def test_a_maximum_has_a_positive_eigenvalue(method):
    fields = portfolio(covariances(0, "float32", n=6, days=3)[1] * 1e4)
    fields |= {"sense": "max", "c": -fields["c"], "P": -fields["P"]}
    result = solve(make_problem(fields), Options(method=method))
    assert result.status == "optimal" and eigenvalue_in(result.warnings[0]) > 0


@pytest.mark.parametrize("kind", ["qp", "conic", "qsdp"])
@given(seeds, units)
@quick(8)
def test_a_real_eigenvalue_is_refused_with_a_remedy(kind, seed, unit):
    values, vectors = np.linalg.eigh(covariances(seed, "annual, six decimals")[0])
    values[0] = -2e-4
    with pytest.raises(InputError, match=r"not convex.*set its negative eigenvalues to 0") as caught:
        solve(make_problem(portfolio(unit * ((vectors * values) @ vectors.T).round(6), kind)))
    assert eigenvalue_in(caught.value.reason) == pytest.approx(-2e-4 * unit, rel=0.06)


@pytest.mark.parametrize(
    "P",
    [
        [[1, 1.001], [1.001, 1]],
        [[1, 2], [2, 3]],
        [[10, 11], [11, 12]],
        [[1000, 0], [0, -1]],
        [[1000, 1], [1, 0]],
        [[900, 17, 31, 0, 0], [17, 800, 5, 0, 0], [31, 5, 700, 0, 0], [0, 0, 0, 1, 2], [0, 0, 0, 2, 3]],
    ],
)
def test_numbers_that_were_typed_are_not_taken_for_rounded(P):
    with pytest.raises(InputError, match="not convex") as caught:
        solve(make_problem(portfolio(np.array(P, float))))
    assert eigenvalue_in(caught.value.reason) == pytest.approx(np.linalg.eigvalsh(P)[0], rel=0.06)


def test_a_large_sparse_matrix_stays_sparse():
    block = covariances(0, "daily, six decimals", n=6, days=3)[1]
    P = sp.kron(sp.eye_array(10_000), block, format="csr")
    (found,) = require_convex(make_problem({"kind": "qp", "c": np.zeros(60_000), "P": P}))
    assert eigenvalue_in(found.warning) == pytest.approx(np.linalg.eigvalsh(block)[0], rel=0.06)
