"""Each false claim here is caught by one safeguard alone, and each true one needs one to pass."""

import numpy as np
import pytest

from solvers import make_problem, verify_answer
from solvers.verify import check

TINY = 1e-9
HUGE = 2.0**53 + 96


def lp(**fields):
    return {"kind": "lp"} | fields


def point(x, y=(), z=None):
    return {"x": x, "y": list(y), "z": [0] * len(x) if z is None else z}


FALSE_OPTIMA = {
    "a row in small units": (lp(c=[0], A=[[TINY]], row_lower=TINY), point([0], [0]), "primal"),
    "a cost in small units": (lp(c=[-TINY, 1], lower=[0, 1]), point([0, 1], z=[0, 1]), "dual"),
    "an objective in small units": (lp(c=[TINY], lower=1), point([2], z=[TINY]), "gap"),
    "a constant that dwarfs the gap": (lp(c=[1], lower=1, offset=1e12), point([2], z=[1]), "gap"),
    "an inflated point": (lp(c=[0, 0], A=[[1, -1]], row_lower=1), point([1e9, 1e9], [0]), "primal"),
    "a point too large for its sum to tell": (
        lp(c=[0, 0], A=[[1, -1]], row_lower=1),
        point([1e17, 1e17], [0]),
        "primal",
    ),
    "huge multipliers that cancel": (
        lp(c=[-1, 1e9], A=[[1, 0], [1, 0]], row_lower=[0, None], row_upper=[None, 0], lower=[None, 0]),
        point([0, 0], [1e12, -1e12], [0, 1e9]),
        "dual",
    ),
    "a multiplier of the wrong sign": (lp(c=[-1], A=[[1]], row_lower=0, lower=[None]), point([0], [-1]), "dual"),
    "a slight slope towards a far bound": (
        lp(c=[1 - TINY, -1, 1], A=[[1, -1, 0]], row_lower=0, row_upper=0, lower=1, upper=[1e12, None, None]),
        point([1, 1, 1], [1], [0, 0, 1]),
        "dual",
    ),
    "a slight miss at a high price": (
        lp(c=[1e9, -1e9, 1], A=[[1, -1, 0]], row_lower=0, lower=[None, 1, 1], upper=[None, 1, None]),
        point([1 - TINY, 1, 2], [1e9], [0, 0, 1]),
        "primal",
    ),
    "a slack with a price, hidden in a gap that cancels": (
        {"kind": "conic", "c": [1], "A": [[-1], [0]], "b": [0, 0], "cones": {"nonnegative": 2}},
        {"x": [0], "s": [1, 0], "z": [1, 0]},
        "complementarity",
    ),
    "a miss that is slight only beside its terms": (
        lp(c=[0, 0], A=[[1e9, -1e9]], row_lower=0, lower=[None, 1]),
        point([1 - TINY, 1], [0]),
        "primal",
    ),
    "the same in a cone": (
        {"kind": "conic", "c": [0, 0], "A": [[0, -1], [0, 0], [-1e9, 1e9]], "b": [-1, 0, 0]}
        | {"cones": {"zero": 1, "second_order": [2]}},
        {"x": [1 + 2.0**-30, 1], "s": [0, 0, 1e9 * 2.0**-30], "z": [0, 0, 0]},
        "s",
    ),
    "a slack outside a small cone": (
        {"kind": "conic", "c": [0], "A": [[0], [-TINY]], "b": [TINY, 0], "cones": {"second_order": [2]}},
        {"x": [2], "s": [TINY, 2 * TINY], "z": [0, 0]},
        "s",
    ),
    "a small multiplier outside its cone": (
        {"kind": "conic", "c": [TINY], "A": [[0], [-1]], "b": [1, 0], "cones": {"second_order": [2]}},
        {"x": [0], "s": [1, 0], "z": [0, TINY]},
        "z",
    ),
    "a line too large for its matrix to tell": (
        {"kind": "sdp", "C": np.zeros((2, 2)), "A": [[[9, -3], [-3, 1]]], "b": [-16]},
        {"X": [[[HUGE, 3 * HUGE], [3 * HUGE, 9 * HUGE - 16]]], "y": [0], "S": [np.zeros((2, 2))]},
        "X",
    ),
}


@pytest.mark.parametrize("case", FALSE_OPTIMA)
def test_a_false_optimum_fails_by_name(case):
    fields, answer, fault = FALSE_OPTIMA[case]
    assert verify_answer(make_problem(fields), "optimal", answer).errors[fault] > 1e-4


EXACT_OPTIMA = {
    "an expanded square": (
        {"kind": "qp", "c": [-2e8], "P": [[2]], "offset": 1e16, "lower": [None]},
        point([1e8]),
    ),
    "a trade that breaks even": (
        lp(c=[1e9, -1e9], A=[[1, -1]], row_lower=0, lower=[None, 1e9 / 3], upper=[None, 1e9 / 3]),
        point([1e9 / 3, 1e9 / 3], [1e9]),
    ),
    "terms that cancel only in twice the precision": (
        lp(c=[0, 0, 0], A=[[1, 1, -1]], row_lower=1, row_upper=1, lower=[1e17, 0, 1e17]),
        point([1e17, 1, 1e17], [0]),
    ),
}


@pytest.mark.parametrize("case", EXACT_OPTIMA)
def test_an_exact_answer_has_no_error_however_its_terms_cancel(case):
    fields, answer = EXACT_OPTIMA[case]
    assert verify_answer(make_problem(fields), "optimal", answer).worst < 1e-12


def conic(A, b, c=None, **cones):
    return {"kind": "conic", "c": c or [0] * len(A[0]), "A": A, "b": b, "cones": cones}


SQUARE = conic([[0, -1], [-1, 0], [-1, 0], [0, -2]], [-1e8, 1, -1, 0], nonnegative=1, second_order=[3])
"""x ≥ 1e8 and x² ≤ t, as modelling tools write it."""

FALSE_RAYS = {
    "a multiplier outside the orthant": (conic([[1], [1]], [1, 1e9], nonnegative=2), {"z": [1, -1]}),
    "one outside a second-order cone": (conic([[0], [0]], [1e12, 1e12], second_order=[2]), {"z": [1, -2]}),
    "one outside an exponential cone": (conic([[0]] * 3, [0, 1e12, 1e12], exponential=1), {"z": [0, -1, 0]}),
    "one outside a power cone": (conic([[0]] * 3, [1e12] * 3, power=[0.5]), {"z": [0, 0, -1]}),
    "one outside a matrix cone": (
        {"kind": "lmi", "c": [0], "F0": np.full((2, 2), 1e12), "F": [np.zeros((2, 2))]},
        {"Z": [np.array([[1.0, -2], [-2, 1]])]},
    ),
    "an entry beside a diagonal of 0": (
        {"kind": "lmi", "c": [0], "F0": [[0, 1e6], [1e6, 1]], "F": [np.diag([1, 0])]},
        {"Z": [np.array([[0, -TINY], [-TINY, 1e-4]])]},
    ),
    "a residual that shows only a large solution": (lp(c=[0], A=[[TINY]], row_lower=1), {"y": [1], "z": [0]}),
    "a square that is lost in rounding": (SQUARE, {"z": [2e-8, 0.5, -0.5, -1e-8]}),
    "a gain of mere rounding": (
        lp(c=[0], A=[[1], [1]], row_lower=[0.1 + 0.2, None], row_upper=[None, 0.3]),
        {"y": [1, -1], "z": [0]},
    ),
    "a gain of a rounded zero": (
        lp(c=[0, 0], A=[[-1, 0], [1, 1]], row_lower=[1e-15, 10]),
        {"y": [1, 0], "z": [1, 0]},
    ),
    "the same beside a small demand, which is linked to a large one": (
        lp(c=[0] * 3, A=[[-1, 0, 0], [1, 1, 0], [0, 1, 1]], row_lower=[3e-15, 0.01, 10]),
        {"y": [1, 0, 0], "z": [1, 0, 0]},
    ),
    "a direction that a far bound stops": (lp(c=[-1], A=[[TINY]], row_upper=1), {"x": [1]}),
    "a direction with slight curvature": ({"kind": "qp", "c": [-1], "P": [[TINY]]}, {"x": [1]}),
    "a direction that gains mere rounding": (
        lp(c=[0.3, -(0.1 + 0.2)], A=[[1, -1]], row_lower=0, row_upper=0),
        {"x": [1, 1]},
    ),
    "a matrix direction with slight curvature": (
        {"kind": "qsdp", "C": -np.eye(2), "P": [np.diag([1, TINY])]},
        {"X": [np.diag([0.0, 1])]},
    ),
}


@pytest.mark.parametrize("case", FALSE_RAYS)
def test_a_false_certificate_fails_at_any_tolerance(case):
    fields, ray = FALSE_RAYS[case]
    claim, problem = "dual_infeasible" if {"x", "X"} & set(ray) else "primal_infeasible", make_problem(fields)
    as_sent = {name: value if name in "XZ" else np.array(value, float) for name, value in ray.items()}
    assert check(problem, claim, as_sent).worst == np.inf
    assert verify_answer(problem, claim, ray).worst == np.inf


def test_a_rough_certificate_is_cleaned_and_keeps_its_own_error():
    fields = lp(
        c=[0, 0], A=[[1, 0], [1, 0], [1, 1]], row_lower=[2, None, 0], row_upper=[None, 1, None], lower=[None] * 2
    )
    rough = {"y": np.array([1, -1 - TINY, TINY / 3]), "z": np.zeros(2)}
    assert check(make_problem(fields), "primal_infeasible", rough).worst == np.inf
    errors = verify_answer(make_problem(fields), "primal_infeasible", rough).errors
    assert errors == {"ray": pytest.approx(TINY, rel=0.5), "scaled_ray": 0}


def test_a_correlation_certificate_may_use_only_the_fixed_entries():
    C, Y = np.eye(3) + 2 * np.eye(3)[[1, 0, 2]] * (1 - np.eye(3)), np.array([[1.0, -1, 0], [-1, 1, 0], [0, 0, 0]])
    problem = make_problem({"kind": "correlation", "C": C, "fixed": C == 2})
    assert verify_answer(problem, "primal_infeasible", {"Y": Y}).worst < 1e-15
    assert verify_answer(problem, "primal_infeasible", {"Y": Y + np.eye(3)[::-1] * [1, 0, 1]}).worst > 0.1


def test_no_caller_who_sums_in_doubles_finds_a_larger_error():
    c, y = 0.1 + 1e-5, [1e12, 0.1, -1e12]
    problem = make_problem(lp(c=[c], A=[[1]] * 3, row_lower=0, row_upper=0, lower=[None]))
    assert verify_answer(problem, "optimal", point([0], y)).errors["dual"] >= abs(c - (y[0] + y[1] + y[2])) / (1 + c)
