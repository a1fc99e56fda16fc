"""The final check accepts right answers, and rejects answers that are wrong in each way that it knows."""

import numpy as np
import pytest
from hypothesis import given

from solvers import InputError, make_problem, solve, verify_answer
from tests.solvers import generators
from tests.solvers.generators import quick, seeds

PLAN = {"kind": "lp", "sense": "max", "c": [3, 2], "A": [[1, 1], [1, 3]], "row_upper": [4, 9], "upper": [3, None]}
BEST_PLAN = {"x": [3, 1], "y": [2, 0], "z": [1, 0]}
TRACE = {"kind": "sdp", "C": [[2, 1], [1, 2]], "A": [np.eye(2)], "b": [2]}
BEST_TRACE = {"X": [[[1, -1], [-1, 1]]], "y": [1], "S": [[[1, 1], [1, 1]]]}
DISC = {"kind": "conic", "c": [1], "A": [[0], [-1]], "b": [1, 0], "cones": {"second_order": [2]}}
BEST_DISC = {"x": [-1], "s": [1, -1], "z": [1, 1]}
SLIGHT_CURVATURE = {"kind": "qsdp", "C": -np.eye(2), "P": [np.diag([1, 1e-7])]}
CONTACT = {"kind": "lcp", "M": [[2, 1], [-1, 1]], "q": [-2, 3]}


def errors(fields, status, answer, objective=None):
    return verify_answer(make_problem(fields), status, answer, objective).errors


@pytest.mark.parametrize(
    ("fields", "answer", "objective"),
    [(PLAN, BEST_PLAN, 11), (TRACE, BEST_TRACE, 2), (DISC, BEST_DISC, -1), (CONTACT, {"x": [1, 0], "s": [0, 2]}, None)],
)
def test_an_exact_answer_passes(fields, answer, objective):
    assert max(errors(fields, "optimal", answer, objective).values()) < 1e-14


@pytest.mark.parametrize(
    ("fields", "answer", "fault"),
    [
        (PLAN, BEST_PLAN | {"x": [3.2, 0.7]}, "primal"),
        (PLAN, BEST_PLAN | {"x": [1, 1]}, "gap"),
        (PLAN, BEST_PLAN | {"y": [-2, 0]}, "dual"),
        (TRACE, BEST_TRACE | {"X": [[[1, -2], [-2, 1]]]}, "X"),
        (TRACE, BEST_TRACE | {"X": [[[1, -1.5], [-0.5, 1]]]}, "X"),
        (TRACE, BEST_TRACE | {"X": [[[2, -2], [-2, 2]]]}, "equalities"),
        (TRACE, BEST_TRACE | {"y": [0.5]}, "slack"),
        (TRACE, BEST_TRACE | {"y": [2], "S": [[[0, 1], [1, 0]]]}, "S"),
        (TRACE, BEST_TRACE | {"X": [np.eye(2)]}, "complementarity"),
        (DISC, BEST_DISC | {"x": [-2], "s": [1, -2]}, "s"),
        (DISC, BEST_DISC | {"z": [0.5, 1]}, "z"),
        (CONTACT, {"x": [1, 1], "s": [1, 3]}, "complementarity"),
        (CONTACT, {"x": [0, 0], "s": [-2, 3]}, "signs"),
        (CONTACT, {"x": [0, 0], "s": [0, 3]}, "slack"),
    ],
)
def test_a_wrong_answer_fails_by_name(fields, answer, fault):
    assert errors(fields, "optimal", answer)[fault] > 1e-2


def test_a_wrong_objective_fails():
    assert errors(PLAN, "optimal", BEST_PLAN, 12)["objective"] > 1e-2


def test_a_large_row_does_not_hide_a_fault_in_a_small_one():
    fields = {"kind": "lp", "c": [0, 0], "A": np.eye(2), "row_lower": [1e12, 1]}
    assert errors(fields, "optimal", {"x": [1e12, 0], "y": [0, 0], "z": [0, 0]})["primal"] > 0.99


@pytest.mark.parametrize(
    ("fields", "status", "answer"),
    [
        ({"kind": "lp", "c": [1], "A": [[1]], "row_lower": [1e10]}, "primal_infeasible", {"y": [1], "z": [0]}),
        ({"kind": "lp", "c": [1], "A": [[1e-10]], "row_lower": [1]}, "primal_infeasible", {"y": [1], "z": [0]}),
        ({"kind": "lp", "c": [-1e10], "upper": [1]}, "dual_infeasible", {"x": [1]}),
        ({"kind": "qp", "c": [-1], "P": [[1e-10]]}, "dual_infeasible", {"x": [1]}),
        ({"kind": "lcp", "M": [[1]], "q": [-1e10]}, "primal_infeasible", {"y": [1]}),
        (TRACE | {"b": [1e10]}, "primal_infeasible", {"y": [1]}),
        (TRACE | {"A": [np.diag([1e-10, -1])]}, "primal_infeasible", {"y": [1]}),
        (TRACE | {"C": -1e10 * np.eye(2)}, "dual_infeasible", {"X": [np.eye(2)]}),
        (SLIGHT_CURVATURE, "dual_infeasible", {"X": [np.diag([0, 1])]}),
        (DISC | {"c": [1e10]}, "dual_infeasible", {"x": [-1]}),
    ],
)
def test_large_units_do_not_make_a_certificate(fields, status, answer):
    found = errors(fields, status, answer)
    assert found["ray"] < 1e-6
    assert found["scaled_ray"] > 0.1


def test_a_certificate_that_proves_nothing_fails():
    assert errors(PLAN, "primal_infeasible", {"y": [0, 0], "z": [0, 0]})["ray"] == np.inf
    assert errors(TRACE, "dual_infeasible", {"X": [np.zeros((2, 2))]})["ray"] == np.inf


def test_overflow_is_an_infinite_error():
    assert max(errors(PLAN, "optimal", BEST_PLAN | {"x": [1e308, 1e308]}).values()) == np.inf
    assert max(errors(TRACE, "optimal", BEST_TRACE | {"X": [[[1e308, -1e308], [1e308, 0]]]}).values()) == np.inf


@pytest.mark.parametrize(
    "generate", [generators.linear, generators.semidefinite, generators.inequality, generators.conic]
)
@given(seeds)
@quick(5)
def test_our_own_result_verifies_and_no_part_of_it_is_ignored(generate, seed):
    problem = make_problem(generate(seed)[0])
    result = solve(problem)
    assert verify_answer(problem, result.status, result.solution).errors == result.errors
    for name, value in result.solution.items():
        changed = [block + 0.1 for block in value] if isinstance(value, list) else value * 1.5 + 0.1
        assert verify_answer(problem, "optimal", result.solution | {name: changed}).worst > 1e-4


@pytest.mark.parametrize(
    ("fields", "status", "answer", "place"),
    [
        (PLAN, "optimal", {"x": [3, 1]}, "result.solution.y"),
        (PLAN, "optimal", BEST_PLAN | {"x": [3]}, "result.solution.x"),
        (PLAN, "dual_infeasible", {"x": [3, 1], "w": []}, "result.certificate.w"),
        (TRACE, "optimal", BEST_TRACE | {"X": [np.eye(3)]}, "result.solution.X[0]"),
        (CONTACT, "dual_infeasible", {}, "result.status"),
    ],
)
def test_an_answer_of_the_wrong_shape_is_refused(fields, status, answer, place):
    with pytest.raises(InputError) as caught:
        errors(fields, status, answer)
    assert caught.value.where == place


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"kind": "qp", "c": [0, 0], "P": [[1, 2], [2, 1]]}, "not convex"),
        ({"kind": "qp", "c": [0, 0], "P": [[1e8, 0], [0, -1e-8]]}, "not convex"),
        ({"kind": "qp", "c": [0, 0], "P": [[0, 1], [1, 0]]}, "not convex"),
        ({"kind": "qp", "c": [0], "P": [[1]], "sense": "max"}, "not convex"),
        (DISC | {"P": [[-1]]}, "not convex"),
        (TRACE | {"kind": "qsdp", "P": [np.eye(2), [[1, 2], [2, 1]]]}, r"P\[1\]"),
    ],
)
def test_what_is_not_convex_is_refused(fields, reason):
    with pytest.raises(InputError, match=reason):
        solve(make_problem(fields))


@given(seeds)
@quick(40)
def test_a_singular_P_with_rounding_is_convex(seed):
    fields, _ = generators.linear(seed, 3, 80, rank=2)
    assert solve(make_problem(fields)).status == "optimal"
