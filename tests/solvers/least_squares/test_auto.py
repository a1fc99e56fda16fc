import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers import InputError
from solvers.engines.least_squares import semismooth_newton
from solvers.engines.least_squares.spectral import Projection
from tests.solvers.least_squares import families
from tests.solvers.least_squares.changes import CHANGES
from tests.solvers.least_squares.families import FEASIBLE, INFEASIBLE, entry, symmetric
from tests.solvers.least_squares.support import Trace, examples, generators, reference, solved

NO_INTERIOR = {"floor of one", "fixed singular block", "fixed twins", "singular upper", "zero sum", "zero sum, H"}
"""On these Clarabel's value is only good to the square root of its tolerance."""


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("family", FEASIBLE)
def test_the_optimum_is_clarabels(family):
    fields = FEASIBLE[family](np.random.default_rng(0), 8)
    result = solved(fields)
    assert result.status == "optimal"
    accuracy = 1e-3 if family in NO_INTERIOR else 1e-6
    assert result.objective == pytest.approx(reference(fields)[0], rel=accuracy, abs=accuracy)


@pytest.mark.parametrize("family", INFEASIBLE)
def test_infeasibility_is_proved(family):
    assert solved(INFEASIBLE[family](np.random.default_rng(0), 8)).status == "primal_infeasible"


@examples(60)
@given(generators, st.sampled_from([*FEASIBLE, *INFEASIBLE]), st.sampled_from(CHANGES), st.sampled_from([-6, -3, 3, 6]))
def test_units_and_order_change_neither_status_nor_optimum(rng, family, change, decades):
    fields = (FEASIBLE | INFEASIBLE)[family](rng, 6)
    changed, factor = change(rng, fields, decades)
    before, after = solved(fields), solved(changed)
    assert after.status == before.status
    if before.status == "optimal":
        assert after.objective / factor == pytest.approx(before.objective, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    "family", [name for name in FEASIBLE if FEASIBLE[name](np.random.default_rng(), 4)["kind"] != "sdls"]
)
@pytest.mark.parametrize("limit", [0, 2, None])
def test_a_correlation_matrix_is_valid_even_when_stopped_early(family, limit):
    fields = FEASIBLE[family](np.random.default_rng(1), 10)
    solution = solved(fields, iteration_limit=limit).solution
    X = solution["X"]
    assert (X == X.T).all() and (X.diagonal() == 1).all()
    assert np.linalg.eigvalsh(X)[0] >= fields.get("min_eigenvalue", 0) - 1e-11


@pytest.mark.parametrize("family", ["plain", "W", "H of products", "fixed entries", "interval", "entry bounds"])
def test_newton_takes_few_steps(family):
    result = solved(FEASIBLE[family](np.random.default_rng(0), 100))
    assert (result.status, result.method) == ("optimal", "semismooth_newton")
    assert result.iterations <= 15


@pytest.mark.parametrize("family", ["H", "H with zeros", "matrix upper", "W, interval"])
def test_general_problems_need_no_large_matrix(family):
    result = solved(FEASIBLE[family](np.random.default_rng(0), 100))
    assert (result.status, result.method) == ("optimal", "augmented_lagrangian")


def test_a_slow_start_hands_over_to_path_following():
    trace = Trace()
    result = solved(FEASIBLE["H ranging widely"](np.random.default_rng(0), 20), trace)
    assert (result.status, result.method, trace.rows[-1]["phase"]) == ("optimal", "interior_point", "interior_point")


def few_negative_eigenvalues(n):
    groups = np.arange(n) % 6
    C = (0.5 + 0.3 * symmetric(np.random.default_rng(0), 6))[np.ix_(groups, groups)]
    np.fill_diagonal(C, 1)
    return {"kind": "correlation", "C": C}


def test_a_large_matrix_with_few_negative_eigenvalues_is_never_decomposed(monkeypatch):
    monkeypatch.setattr(semismooth_newton, "_with_right_trace", None)
    result = solved(few_negative_eigenvalues(900))
    assert result.status == "optimal" and result.objective > 1


def test_an_eigenvalue_that_lanczos_misses_cannot_spoil_the_answer(monkeypatch):
    fields = few_negative_eigenvalues(60)
    expected = solved(fields).objective
    monkeypatch.setattr(semismooth_newton, "THIN_ORDER", 0)
    monkeypatch.setattr(semismooth_newton, "project_thinly", lambda M, guess: Projection(M, np.zeros(0), M[:, :0]))
    result = solved(fields)
    assert result.status == "optimal" and result.objective == pytest.approx(expected)


C, I3 = symmetric(np.random.default_rng(0), 3), np.eye(3)


@pytest.mark.parametrize(
    ("fields", "objective"),
    [
        ({"kind": "correlation", "C": [[5]]}, 8),
        ({"kind": "correlation", "C": C, "H": 0 * C}, 0),
        ({"kind": "correlation", "C": np.ones((3, 3)), "fixed": np.ones((3, 3))}, 0),
        ({"kind": "sdls", "C": 0 * C}, 0),
        ({"kind": "sdls", "C": C, "lower": 1, "upper": 1}, np.sum((C - I3) ** 2) / 2),
        ({"kind": "sdls", "C": C, "A": [I3], "b": [0]}, np.sum(C**2) / 2),
        ({"kind": "sdls", "C": C, "lower": -1e20, "A": [I3], "b": [1]}, (C.trace() - 1) ** 2 / 6),
        ({"kind": "sdls", "C": 0 * C, "upper": 1e20, "A": [I3], "b": [3], "G": [I3], "h": [1e20]}, 1.5),
        ({"kind": "sdls", "C": 0 * C, "A": [entry(3, 0, 0), entry(3, 0, 1)], "b": [1e-4, 1]}, 5e7 + 1),
    ],
)
def test_corner_cases(fields, objective):
    result = solved(fields)
    assert result.status == "optimal" and result.objective == pytest.approx(objective, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("fields", [{"C": 1e300 * C}, {"C": C, "W": 1e-200 * I3}, {"C": C, "H": 1e200 * C}])
def test_an_overflow_claims_nothing(fields):
    assert solved({"kind": "correlation"} | fields).status in ("approximate", "iteration_limit")


@pytest.mark.parametrize("W", [np.diag([1, 1, 0]), -I3, np.ones((3, 3)), families.gram(np.random.default_rng(0), 3, 2)])
def test_a_weight_that_is_not_positive_definite_is_refused(W):
    with pytest.raises(InputError, match="W: must be positive definite"):
        solved({"kind": "correlation", "C": C, "W": W})


@examples(10)
@given(generators)
def test_fixed_entries_come_back_unchanged(rng):
    fields = families.fixed_entries(rng, 20)
    is_fixed = fields["fixed"] != 0
    assert (solved(fields).solution["X"][is_fixed] == fields["C"][is_fixed]).all()
