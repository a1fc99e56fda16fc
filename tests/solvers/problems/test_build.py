import re

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers import InputError, Limits, TooLargeError, make_problem
from solvers.problems.build import FORMS
from tests.solvers.generators import quick

LP = {"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": [1]}
SDP = {"kind": "sdp", "C": [[1, 0], [0, 1]], "A": [[[1, 1], [1, 0]]], "b": [1]}
CONIC = {"kind": "conic", "c": [1], "A": [[1], [0]], "b": [0, 1], "cones": {"second_order": [2]}}
SQUARES = {"kind": "sdls", "C": [[1, 0], [0, 1]]}
VALID = [
    LP,
    LP | {"kind": "qp", "P": [[1, 0], [0, 1]]},
    SDP,
    SDP | {"kind": "qsdp", "P": [[[1, 0], [0, 1]]]},
    {"kind": "lmi", "c": [1], "F0": [[1]], "F": [[[1]]]},
    {"kind": "lcp", "M": [[1]], "q": [1]},
    SQUARES,
    SQUARES | {"kind": "correlation"},
    CONIC,
]


def listed(shape, rows, cols, values, **more):
    return {"shape": shape, "rows": rows, "cols": cols, "values": values, **more}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kind": "milp"}, "kind: 'milp' is not a kind"),
        (LP | {"uper": 1}, "uper: unknown field; did you mean 'upper'?"),
        (LP | {"P": [[1, 0], [0, 1]]}, "P: unknown field"),
        ({"kind": "lp"}, "c: this field is required"),
        (LP | {"c": []}, "c: is empty"),
        (LP | {"c": [1, np.nan]}, "c[1]: must be finite"),
        (LP | {"c": [1, "2"]}, "c[1]: must be a finite number, not '2'"),
        (LP | {"c": [1.5, True]}, "c[1]: must be a finite number, not True"),
        (LP | {"c": [False, True]}, "c[0]: must be a finite number, not False"),
        (LP | {"A": [[1, True]]}, "A[0][1]: must be a finite number"),
        (LP | {"upper": [None, True]}, "upper[1]: must be a finite number"),
        (LP | {"A": listed([1, 2], [0], [True], [1])}, "A.cols[0]: must be a finite number"),
        (SDP | {"A": [[[1, 1], [1, False]]]}, "A[0][1][1]: must be a finite number"),
        (LP | {"c": [1, 10**400]}, "c[1]: must be a finite number"),
        (LP | {"A": [[1, 1], [1]]}, "A[1]: this row has length 1, but the first has 2"),
        (LP | {"A": [[1, 1, 1]]}, "A: has 3 columns, but needs 2"),
        (LP | {"A": listed([1, 2], [1], [0], [1])}, "A.rows[0]: index 1 is out of range"),
        (LP | {"A": listed([1, 2], [0], [0.5], [1])}, "A.cols[0]: must be a whole number"),
        (LP | {"A": listed([1, 2], [0, 0], [0], [1])}, "A.rows: has length 2, but needs 1"),
        (LP | {"row_lower": [1, 2]}, "row_lower: has length 2, but needs 1"),
        (LP | {"lower": None}, "lower: null is ambiguous"),
        (LP | {"lower": [0, 1e30]}, "lower[1]: no finite value can meet"),
        (LP | {"upper": [1, -1], "column_names": ["a", "b"]}, "lower[1]: the lower bound of 'b', 0.0, is above"),
        (LP | {"sense": "maximise"}, "sense: must be 'min' or 'max'"),
        (SDP | {"A": [[[1, 1], [0, 1]]]}, "A[0]: must be symmetric, but entries (0, 1) and (1, 0) differ by 1"),
        (SDP | {"C": listed([2, 2], [0, 1], [1, 0], [1, 1], symmetric=True)}, "C: lists both (0, 1) and (1, 0)"),
        (SDP | {"blocks": [-2]}, "A[0]: entry (0, 1) is not zero, but is outside the blocks"),
        (SDP | {"blocks": [1]}, "blocks: must be nonzero orders whose sizes add up to 2"),
        (SDP | {"b": None}, "b: has length 0, but needs 1"),
        (SDP | {"kind": "qsdp", "P": [], "sense": "max"}, "sense: a qsdp only minimises"),
        (SQUARES | {"H": SQUARES["C"], "W": SQUARES["C"]}, "W: give entry weights H or a matrix weight W, not both"),
        (SQUARES | {"upper": [[1]]}, "upper: must be 2×2"),
        (CONIC | {"cones": {"zero": 1}}, "cones: the cones take 1 rows, but A has 2"),
        (CONIC | {"cones": {"exp": 1}}, "cones.exp: unknown field"),
        (CONIC | {"cones": {"exponential": 1, "power": [0.5]}}, "cones: the cones take 6 rows, but A has 2"),
        (CONIC | {"cones": {"exponential": 0.5}}, "cones.exponential: must be a number of cones, not 0.5"),
        (CONIC | {"cones": {"power": [0.5, 1]}}, "cones.power[1]: must be above 0 and below 1, not 1"),
        (CONIC | {"cones": {"power": 0.5}}, "cones.power: must be a list of numbers"),
    ],
)
def test_a_fault_is_named_with_its_place(fields, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make_problem(fields)


@pytest.mark.parametrize(
    "fields",
    [
        LP | {"A": listed([10**12, 2], [], [], [])},
        {"kind": "sdp", "C": listed([10**6, 10**6], [], [], [])},
        {"kind": "sdp", "C": listed([10**6, 10**6], [], [], []), "blocks": [10**4] * 100},
        {"kind": "correlation", "C": listed([10**6, 10**6], [], [], [])},
        CONIC | {"cones": {"semidefinite": [10**9]}},
    ],
)
def test_a_declared_size_is_refused_before_it_is_allocated(fields):
    with pytest.raises(TooLargeError, match="past the limit"):
        make_problem(fields)


def test_limits_can_be_set():
    with pytest.raises(TooLargeError):
        make_problem(SDP, Limits(order=1))


def test_every_form_of_a_matrix_means_the_same():
    dense = [[2, 3], [3, 0]]
    forms = [dense, np.array(dense), sp.csc_array(dense), listed([2, 2], [0, 0, 1, 0], [0, 1, 0, 0], [1, 3, 3, 1])]
    forms += [listed([2, 2], [1, 0], [0, 0], [3, 2], symmetric=True), [[2, 3 + 1e-15], [3 - 1e-15, 0]]]
    for form in forms:
        np.testing.assert_allclose(make_problem(LP | {"kind": "qp", "P": form}).P.toarray(), dense)
        np.testing.assert_allclose(make_problem(SDP | {"C": form}).C.dense(), dense)
        np.testing.assert_allclose(make_problem(SQUARES | {"C": form}).C, dense)


def test_bounds_and_their_defaults():
    problem = make_problem({"kind": "lp", "c": [1, 1, 1], "A": [[1, 1, 1]], "upper": [None, 1e20, 4]})
    assert [*problem.row_lower, *problem.row_upper] == [-np.inf, np.inf]
    assert [*problem.lower, *problem.upper] == [0, 0, 0, np.inf, np.inf, 4]
    assert list(make_problem(LP | {"lower": -1e20}).lower) == [-np.inf] * 2


keys = st.sampled_from(["shape", "rows", "cols", "values", "symmetric", "zero", "semidefinite", "power"])
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=5),
    max_leaves=8,
)


@given(st.sampled_from(VALID), st.data())
@quick(600)
def test_any_value_in_any_field_is_taken_or_refused_by_name(fields, data):
    form = FORMS[fields["kind"]]
    name = data.draw(st.sampled_from(["kind", *form.required, *form.optional]))
    try:
        assert make_problem(fields | {name: data.draw(anything)}).kind == fields["kind"]
    except InputError as error:
        assert error.where


@pytest.mark.parametrize("fixed", [[[False, True], [1, 0]], listed([2, 2], [0], [1], [True], symmetric=True)])
def test_fixed_entries_may_be_marked_with_true(fixed):
    problem = make_problem(SQUARES | {"kind": "correlation", "fixed": fixed})
    assert problem.fixed.tolist() == [[False, True], [True, False]]
