"""What Wu, Zhang and Huang prove of full Newton steps."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from solvers import InputError, make_problem
from solvers.methods.optimality import greatest_order
from tests.solvers.generators import complementarity, infeasible_complementarity, linear, quick, seeds
from tests.solvers.methods.tracing import traced

METHOD = "full_newton"


def assert_stays_near_the_path(trace):
    assert (trace["proximity"] <= 1 / np.sqrt(2)).all()
    assert (trace["centring_steps"] <= 4).all() and (trace["centred_proximity"] < 1 / 50).all()
    assert trace["nu"] == approx(np.cumprod(1 - trace["step"]))
    assert trace["mu"] / trace["nu"] == approx(trace["mu"][0] / trace["nu"][0])


@given(seeds, st.integers(1, 2), st.one_of(st.none(), st.floats(0, 1)))
@quick(4)
def test_the_theorys_step_keeps_its_bounds(seed, n, share):
    fields, x = complementarity(seed, n)
    beta = None if share is None else -share / (17 * np.sqrt(n))
    result, trace = traced(fields, METHOD, {"step": "theory", "beta": beta, "start": 100})
    assert result.status == "optimal" and result.solution["x"] == approx(x, abs=1e-5)
    assert (trace["step"] == 1 / (52 * n)).all()
    assert_stays_near_the_path(trace)
    assert (1 + trace["centring_steps"]).sum() <= 260 * n * -np.log(trace["nu"][-1])  # theorem 1


@given(seeds, st.integers(2, 30), st.sampled_from([None, 0.0, -0.01]))
@quick(30)
def test_the_adaptive_step_is_the_largest_that_keeps_them(seed, n, beta):
    fields, x = complementarity(seed, n)
    result, trace = traced(fields, METHOD, {"beta": beta, "start": 100})
    assert result.status == "optimal" and result.solution["x"] == approx(x, abs=1e-5)
    assert_stays_near_the_path(trace)
    assert (trace["step"] >= 1 / (52 * n)).all()
    assert (trace["proximity"][trace["step"] < 0.9999] > 0.65).all()


@given(seeds, st.integers(1, 4))
@quick(10)
def test_the_returned_iterate_is_centred(seed, rounds):
    solution = traced(complementarity(seed)[0], METHOD, iteration_limit=rounds)[0].solution
    products = solution["x"] * solution["s"]
    assert products.max() / products.min() < (1 + 2 / 50) ** 4  # by (8) and lemma 7


def test_a_start_that_is_too_small_is_enlarged():
    fields, x = complementarity(1)
    result, trace = traced(fields, METHOD, {"start": 1e-6, "restarts": 6})
    assert result.solution["x"] == approx(x, abs=1e-5)
    assert trace["start"][-1] > 1e-6 and not result.warnings


@given(seeds)
@quick(8)
def test_a_certificate_comes_from_the_homogeneous_solver_with_a_warning(seed):
    result, _ = traced(infeasible_complementarity(seed), METHOD)
    assert (result.status, result.method) == ("primal_infeasible", METHOD)
    assert "homogeneous" in result.warnings[0]


@given(seeds, st.integers(0, 3))
@quick(30)
def test_the_order_is_bounded_beforehand(seed, rank):
    fields = linear(seed, rank=rank)[0]
    assert traced(fields, METHOD, iteration_limit=1)[1]["order"][0] <= greatest_order(make_problem(fields))


def test_a_beta_outside_the_theorys_range_is_refused():
    with pytest.raises(InputError, match=r"n = 16, beta must lie between .* -0\.0147"):
        traced(complementarity(0, 16)[0], METHOD, {"beta": -0.02})


def test_the_theorys_step_is_refused_where_it_would_never_end():
    fields = {"kind": "lcp", "M": sp.eye_array(5000), "q": np.linspace(-1, 1, 5000)}
    with pytest.raises(InputError, match=r"260,000 rounds.*adaptive"):
        traced(fields, METHOD, {"step": "theory"})
    assert traced(fields, METHOD)[0].status == "optimal"
