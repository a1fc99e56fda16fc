"""A contradiction as small as rounding is forgiven by name, and one that is clear of it is proved; in any units."""

import numpy as np
import pytest

from solvers import make_problem, solve, verify_answer
from tests.solvers.least_squares.families import entry, symmetric, valid_correlation

C = symmetric(np.random.default_rng(0), 3) + 3 * np.eye(3)
PINS = [entry(3, i, i) for i in range(3)]
MATRIX_KINDS = {"sdp": {"C": C}, "qsdp": {"C": C, "P": [np.eye(3)]}, "sdls": {"C": C}}


def rows(kind, A, b, unit):
    fields = MATRIX_KINDS[kind] | {"kind": kind, "A": A, "b": unit * np.array(b)}
    return fields if kind == "sdp" else fields | {"C": unit * C}


def negative_variance(kind):
    return lambda miss, unit: rows(kind, PINS, [1, -miss, 2], unit)


def empty_row(kind):
    return lambda miss, unit: rows(kind, [*PINS, 0 * C], [1, 1, 2, miss], unit)


def repeated_row(kind):
    return lambda miss, unit: rows(kind, [C, C], [1, 1 + miss], unit)


def parts_above_the_whole(kind):
    return lambda miss, unit: rows(kind, [*PINS[:2], np.eye(3)], [0.25, 0.75 + miss, 1], unit)


def inequality(miss, unit):
    F = [np.diag([1.0, -1, 0]), np.diag([0, 0, 1.0])]
    return {"kind": "lmi", "c": [1, 1], "F0": unit * np.diag([-miss, 0, -1]), "F": F}


def constant_entry(miss, unit):
    return {"kind": "lmi", "c": [1], "F0": unit * np.diag([-miss, -1]), "F": [np.diag([0, 1.0])]}


def above_upper(miss, unit):
    return rows("sdls", PINS[:1], [1 + miss], unit) | {"upper": unit}


def crossed_bounds(miss, unit):
    return {"kind": "sdls", "C": unit * C, "lower": unit * np.eye(3), "upper": unit * np.diag([2, 1 - miss, 3])}


def complementarity(miss, unit):
    return {"kind": "lcp", "M": [[1, -1], [-1, 1]], "q": [-unit * (1 + miss), unit]}


def not_monotone(miss, unit):
    return {"kind": "lcp", "M": [[0, -1], [-2, 1]], "q": [-unit * miss, unit]}


def perfect_correlation(miss, unit):
    K = np.array([[1, 1 + miss, 0.3], [1 + miss, 1, 0.1], [0.3, 0.1, 1]])
    return {"kind": "correlation", "C": K, "fixed": K > 0.9, "labels": ["a", "b", "c"]}


CASES = {
    **{
        f"{make.__name__}, {kind}": (make(kind), r"A[")
        for make in (negative_variance, empty_row, repeated_row, parts_above_the_whole)
        for kind in MATRIX_KINDS
    },
    "lmi": (inequality, "diagonal entry"),
    "lmi, constant entry": (constant_entry, "diagonal entry 0"),
    "above upper": (above_upper, "A[0]"),
    "crossed bounds": (crossed_bounds, "upper"),
    "lcp": (complementarity, "row"),
    "lcp, not monotone": (not_monotone, "row 0"),
    "correlation": (perfect_correlation, "('a', 'b')"),
}
UNITS = [2.0**-20, 1, 2.0**20]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("case", CASES)
def test_rounding_is_forgiven_by_name(case, unit):
    make, name = CASES[case]
    unit = min(unit, 2.0**10) if make is not_monotone else unit  # its only large side is a limit, which may be "none"
    result, exact = (solve(make_problem(make(miss, unit))) for miss in (1e-14, 0))
    assert (result.status, exact.status) == ("optimal", "optimal")
    assert not any("rounding" in warning for warning in exact.warnings)
    assert (result.objective or 0) == pytest.approx(exact.objective or 0, rel=1e-5)
    (warning,) = set(result.warnings) - set(exact.warnings)
    assert name in warning and "rounding" in warning


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("case", CASES)
def test_a_contradiction_within_the_tolerance_is_proved(case, unit):
    assert solve(make_problem(CASES[case][0](5e-9, unit))).status == "primal_infeasible"


@pytest.mark.parametrize("seed", range(3))
def test_a_fixed_block_that_is_barely_indefinite_is_proved_so(seed):
    block = valid_correlation(np.random.default_rng(seed), 4, 3)
    K, fixed = np.eye(60), np.zeros((60, 60))
    K[:4, :4], fixed[:4, :4] = (1 + 5e-8) * block - 5e-8 * np.eye(4), 1
    assert solve(make_problem({"kind": "correlation", "C": K, "fixed": fixed})).status == "primal_infeasible"


def test_a_certificate_of_rounding_does_not_verify():
    problem = make_problem(negative_variance("sdp")(1e-15, 1))
    assert verify_answer(problem, "primal_infeasible", {"y": [0, -1, 0]}).worst == np.inf
