"""`ranges`: against a textbook, against HiGHS, and by solving again on either side of each end."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

from solvers import Options, make_problem, solve
from tests.solvers.finishing.support import degenerate, highs_on
from tests.solvers.generators import quick, seeds

INF = np.inf


def ranged(problem):
    result = solve(problem, Options(ranges=True))
    assert (result.status, result.warnings) == ("optimal", ())
    return result.solution


def with_cost(problem, j, cost):
    return replace(problem, c=np.where(np.arange(len(problem.c)) == j, cost, problem.c))


def with_bound(problem, i, old, new):
    is_row = np.arange(len(problem.row_lower)) == i
    lower, upper = (
        np.where(is_row & (bounds == old), new, bounds) for bounds in (problem.row_lower, problem.row_upper)
    )
    return replace(problem, row_lower=lower, row_upper=upper)


def held(solution):
    """An equation is called `lower` or `upper` by the sign of its price, which is no change of basis."""
    return solution["basis"]["columns"], [place != "basic" for place in solution["basis"]["rows"]]


def nondegenerate(seed, m=5, n=8):
    """With rows of each type, and an optimum in either sense."""
    rng = np.random.default_rng(seed)
    A, x, kind = rng.normal(size=(m, n)), rng.uniform(1, 2, n), rng.choice(["≤", "≥", "="], m)
    room = rng.uniform(0.1, 1, m) * (kind != "=")
    rows = {
        "row_lower": np.where(kind == "≤", -INF, A @ x - room),
        "row_upper": np.where(kind == "≥", INF, A @ x + room),
    }
    return {"kind": "lp", "sense": str(rng.choice(["min", "max"])), "c": rng.normal(size=n), "A": A, "upper": 4} | rows


def test_a_textbooks_example():
    fields = {"kind": "lp", "sense": "max", "c": [3, 5], "A": [[1, 0], [0, 2], [3, 2]], "row_upper": [4, 12, 18]}
    found = ranged(make_problem(fields))
    assert_allclose(found["ranges"]["costs"], [[0, 7.5], [2, INF]])
    assert_allclose(found["ranges"]["rows"], [[2, INF], [6, 18], [12, 24]])
    report = {name: list(values) for name, values in found["sensitivity"].items()}
    assert report == {"costs": [3, 5], "bounds": [4, 12, 18], "activities": [2, 12, 18], "slacks": [2, 0, 0]}


def test_rows_that_are_free_idle_or_bounded_on_both_sides():
    fields = {"kind": "lp", "c": [1], "A": [[1]] * 4, "row_lower": [None, 1, 2, -9], "row_upper": [None, None, 5, 6]}
    assert_allclose(ranged(make_problem(fields))["ranges"]["rows"], [[-INF, INF], [-INF, 2], [1, 5], [2, INF]])


@quick()
@given(seeds)
def test_they_are_those_of_highs_where_nothing_is_degenerate(seed):
    problem = make_problem(nondegenerate(seed))
    found, (_, theirs) = ranged(problem), highs_on(problem).getRanging()
    costs = np.c_[theirs.col_cost_dn.value_, theirs.col_cost_up.value_][: len(problem.c)]
    rows, is_active = np.c_[theirs.row_bound_dn.value_, theirs.row_bound_up.value_], found["y"] != 0
    assert_allclose(found["ranges"]["costs"], costs, rtol=1e-7, atol=1e-9)
    assert_allclose(found["ranges"]["rows"][is_active], rows[is_active], rtol=1e-7, atol=1e-9)


@quick(6)
@given(seeds)
def test_the_basis_holds_just_inside_and_fails_just_outside(seed):
    problem = make_problem(nondegenerate(seed))
    found = ranged(problem)

    def keeps_basis(name, k, value):
        old = found["sensitivity"]["bounds"]
        changed = with_cost(problem, k, value) if name == "costs" else with_bound(problem, k, old[k], value)
        again = solve(changed, Options(vertex=True))
        return again.status == "optimal" and held(again.solution) == held(found)

    for name, ranges in found["ranges"].items():
        for (k, end), value in np.ndenumerate(ranges):
            outward = 1 if end else -1
            if np.isinf(value):
                assert keeps_basis(name, k, 1e3 * outward)
            else:
                step = outward * min(1e-4 * (1 + abs(value)), np.ptp(ranges[k]) / 2)
                assert keeps_basis(name, k, value - step)
                assert not keeps_basis(name, k, value + step)


@quick()
@given(seeds)
def test_on_a_degenerate_problem_the_answer_holds_to_each_end(seed):
    problem = make_problem(degenerate(seed)[0])
    found = ranged(problem)
    x, y, bounds = found["x"], found["y"], found["sensitivity"]["bounds"]
    for (j, _), cost in np.ndenumerate(np.clip(found["ranges"]["costs"], -100, 100)):
        changed = with_cost(problem, j, cost)
        assert highs_on(changed).getObjectiveValue() == pytest.approx(changed.c @ x, abs=1e-7)
    for (i, _), bound in np.ndenumerate(np.clip(found["ranges"]["rows"], -100, 100)):
        if np.isfinite([problem.row_lower[i], problem.row_upper[i]]).any():
            expected = problem.c @ x + y[i] * (bound - bounds[i])
            changed = with_bound(problem, i, bounds[i], bound)
            assert highs_on(changed).getObjectiveValue() == pytest.approx(expected, abs=1e-7)
