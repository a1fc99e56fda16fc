"""An `lcp` that is not monotone is tried, and whatever is claimed of it holds."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

from solvers import InputError, Options, make_problem, solve, verify_answer
from solvers.verify.convexity import is_monotone
from tests.solvers.generators import optimal_stopping, quick, seeds

FEASIBLE_WITHOUT_SOLUTION = {"kind": "lcp", "M": [[0, 1], [0, 1]], "q": [-1, 1]}


def solved(fields, **options):
    problem = make_problem(fields)
    assert not is_monotone(problem.M)
    result = solve(problem, Options(**options))
    assert verify_answer(problem, result.status, result.solution or result.certificate).worst <= 1e-6
    return result


def has_solution(M, q):
    for basic in map(np.array, product([False, True], repeat=len(q))):
        x = np.zeros(len(q))
        x[basic] = np.linalg.solve(M[np.ix_(basic, basic)], -q[basic])
        if min(x.min(), (M @ x + q).min()) > -1e-12:
            return True
    return False


@pytest.mark.parametrize("n", [30, 20_000])
def test_optimal_stopping_agrees_with_value_iteration(n):
    fields = optimal_stopping(0, n)
    x = np.zeros(n)
    for _ in range(600):
        x = np.maximum(x - fields["M"] @ x - fields["q"], 0)
    result = solved(fields)
    assert result.solution["x"] == pytest.approx(x, abs=1e-9)
    assert result.iterations < 40


def test_an_american_put_has_its_known_price():
    """The perpetual one, on an uneven grid. x is its value above the payoff."""
    rate, variance, prices = 0.05, 0.04, np.geomspace(0.05, 200, 4000)
    down, up, inner = np.diff(prices)[:-1], np.diff(prices)[1:], prices[1:-1]
    below = variance * inner**2 / (down * (down + up))
    above = variance * inner**2 / (up * (down + up)) + rate * inner / up
    L = sp.diags_array([-below, rate + below + above, -above], offsets=[0, 1, 2], shape=(3998, 4000), format="csr")
    payoff, weights = np.maximum(1 - prices, 0), sp.diags_array(np.tile([1.0, 3.0], 1999))
    x = solved({"kind": "lcp", "M": weights @ L[:, 1:-1], "q": weights @ (L @ payoff)}).solution["x"]
    power = 2 * rate / variance
    boundary = power / (1 + power)
    assert np.interp(1.5, inner, x) == pytest.approx((1 - boundary) * (1.5 / boundary) ** -power, rel=2e-2)


@given(seeds)
@quick(15)
def test_a_bimatrix_game_has_an_equilibrium(seed):
    A, B = np.random.default_rng(seed).integers(1, 10, (2, 5, 5))
    M = np.block([[0 * A, A], [B.T, 0 * B]])
    assert solved({"kind": "lcp", "M": M, "q": -np.ones(10)}).status == "optimal"


@given(seeds)
@quick(10)
def test_a_positive_matrix_always_has_a_solution(seed):
    rng = np.random.default_rng(seed)
    fields = {"kind": "lcp", "M": rng.integers(1, 5, (60, 60)), "q": rng.integers(-3, 3, 60)}
    assert solved(fields).status == "optimal"


@given(seeds)
@quick(30)
def test_a_small_problem_is_solved_if_it_can_be(seed):
    rng = np.random.default_rng(seed)
    M, q = rng.normal(size=(5, 5)), rng.normal(size=5)
    try:
        status = solve(make_problem({"kind": "lcp", "M": M, "q": q})).status
    except InputError:
        status = "failed"
    assert status == "optimal" if has_solution(M, q) else status in ("primal_infeasible", "failed")


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_lack_of_feasible_points_is_proved(unit):
    result = solved({"kind": "lcp", "M": [[1, -2], [-2, 1]], "q": [-unit, -unit]})
    assert result.status == "primal_infeasible"


@pytest.mark.parametrize("method", ["auto", "full_newton"])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_where_nothing_is_found_the_reason_is_given(method, unit):
    with pytest.raises(InputError, match=r"not monotone.*eigenvalue -0.21"):
        solve(make_problem(FEASIBLE_WITHOUT_SOLUTION | {"q": [-unit, unit]}), Options(method=method))


def test_the_callers_own_limit_is_reported_as_such():
    assert solve(make_problem(FEASIBLE_WITHOUT_SOLUTION), Options(iteration_limit=2)).status == "iteration_limit"
