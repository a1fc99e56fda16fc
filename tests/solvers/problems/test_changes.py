"""Changes give the problem that their caller would have written."""

import numpy as np
import orjson
import pytest

from app.problem_forms import problem_form
from solvers import InputError, make_problem
from solvers.problems.changes import ChangeReader
from solvers.problems.changing import changed
from workers import binary

I2, J2 = [[1, 0], [0, 1]], [[2, 1], [1, 2]]
LP = {"kind": "lp", "c": [1, 2], "A": [[1, 0], [3, 4]], "row_upper": [5, 6]}
NAMED = LP | {"row_names": ["shape", "1"], "column_names": ["chairs", "tables"]}
CONIC = {"kind": "conic", "sense": "max", "c": [1, 2], "A": I2, "b": [1, 1], "cones": {"nonnegative": 2}}
SDP = {"kind": "sdp", "C": J2, "A": [I2, J2], "b": [1, 2]}
GAPS = {"kind": "correlation", "C": [[1, None, 0.5], [None, 1, None], [0.5, None, 1]], "missing": "free"}
SPARSE = {"shape": [2, 2], "rows": [0], "cols": [1], "values": [7]}


def with_changes(fields, changes):
    """By way of their stored form."""
    problem = make_problem(fields)
    before = written(problem)
    found = changed(problem, binary.unpack(binary.pack(ChangeReader(problem).read(changes))))
    assert written(problem) == before
    return found


def written(problem):
    return orjson.dumps(problem_form(problem), default=np.ndarray.tolist)


@pytest.mark.parametrize(
    ("fields", "changes", "meant"),
    [
        (LP, {"c": [3, 4], "offset": 2, "lower": -1}, None),
        (LP, {"row_upper": {"0": None, "1": 1e20}, "upper": {"1": 3}}, {"row_upper": None, "upper": [None, 3]}),
        (LP, {"A": {"0": {"1": 9}, "1": {"0": 0}}}, {"A": [[1, 9], [0, 4]]}),
        (LP, {"A": {"1": {"1": 9}}}, {"A": [[1, 0], [3, 9]]}),
        (LP, {"A": SPARSE}, None),
        (NAMED, {"A": {"shape": {"tables": 5}}, "row_upper": {"1": 7}}, {"A": [[1, 5], [3, 4]], "row_upper": [5, 7]}),
        (LP | {"kind": "qp", "P": I2}, {"P": {"1": {"0": 0.5}}}, {"P": [[1, 0.5], [0.5, 1]]}),
        (LP | {"kind": "qp", "P": J2}, {"P": [[3, 1], [1, 3]]}, None),
        (
            CONIC,
            {"c": {"0": 5}, "offset": 1, "P": {"0": {"0": -1}}},
            {"c": [5, 2], "offset": 1, "P": [[-1, 0], [0, 0]]},
        ),
        (
            SDP,
            {"A": {"1": {"1": {"0": 0}}}, "C": {"0": {"0": 5}}},
            {"A": [I2, [[2, 0], [0, 2]]], "C": [[5, 1], [1, 2]]},
        ),
        (SDP, {"A": [J2, I2], "C": I2, "b": {"1": 4}}, {"A": [J2, I2], "C": I2, "b": [1, 4]}),
        (SDP | {"kind": "qsdp", "P": [I2]}, {"P": {"0": {"0": {"0": 3}}}}, {"P": [[[3, 0], [0, 1]]]}),
        ({"kind": "lmi", "c": [1], "F0": I2, "F": [J2]}, {"F0": J2, "c": [2]}, None),
        ({"kind": "lcp", "M": I2, "q": [1, 1]}, {"M": {"0": {"1": 2}}}, {"M": [[1, 2], [0, 1]]}),
        ({"kind": "sdls", "C": J2}, {"lower": {"0": {"0": 1}}, "upper": 9}, {"lower": [[1, 0], [0, 0]], "upper": 9}),
        ({"kind": "sdls", "C": J2}, {"H": {"0": {"1": 3}}}, {"H": [[1, 3], [3, 1]]}),
        (GAPS, {"C": {"0": {"1": 0.2}}}, {"C": [[1, 0.2, 0.5], [0.2, 1, None], [0.5, None, 1]]}),
        (
            {"kind": "correlation", "C": J2, "covariance": True, "labels": ["a", "b"]},
            {"C": {"a": {"a": 8}}, "fixed": {"a": {"b": 1}}, "min_eigenvalue": 0.1},
            {"C": [[8, 1], [1, 2]], "fixed": [[0, 1], [1, 0]], "min_eigenvalue": 0.1},
        ),
    ],
)
def test_each_kind(fields, changes, meant):
    assert written(with_changes(fields, changes)) == written(make_problem(fields | (meant or changes)))


@pytest.mark.parametrize(
    ("fields", "changes", "words"),
    [
        (LP, {"row_uper": 1}, "changes.row_uper: this lp has no such numeric field; did you mean 'row_upper'"),
        (LP, {"sense": "max"}, "changes.sense: this lp has no"),
        (LP, {"P": I2}, "changes.P: this lp has no"),
        (LP, {"c": {"2": 1}}, "changes.c.2: there is no such variable; there are 2"),
        (LP, {"c": {"-1": 1}}, "changes.c.-1: there is no such variable"),
        (LP, {"c": {"0": None}}, "changes.c.0: must be a finite number"),
        (LP, {"c": {"0": np.nan}}, "changes.c.0: must be a finite number"),
        (LP, {"c": {"0": 1, "00": 2}}, "changes.c.00: this entry or its mirror image is already set"),
        (LP, {"c": [1]}, "changes.c: has length 1"),
        (LP, {"upper": {"0": True}}, "changes.upper.0: must be a number, or null"),
        (LP, {"upper": {"0": -1e30}}, "changes.upper.0: no finite value"),
        (LP, {"lower": None}, "changes.lower: null is ambiguous"),
        (LP, {"A": [[1, 1]]}, "changes.A: has 1 rows"),
        (LP, {"A": {"0": 5}}, "changes.A.0: must be an object, with a key for each variable"),
        (LP, {"upper": {"0": -1}}, "lower[0]: the lower bound, 0.0, is above"),
        (NAMED, {"c": {"chair": 1}}, "changes.c.chair: there is no such variable; did you mean 'chairs'"),
        (NAMED, {"c": {"0": 1}}, "changes.c.0: there is no such variable; they have names"),
        (NAMED | {"row_names": ["a", "a"]}, {"row_upper": {"a": 1}}, "changes.row_upper.a: more than one row"),
        (SDP, {"C": {"0": {"1": 1}, "1": {"0": 2}}}, "changes.C.1.0: this entry or its mirror image"),
        (SDP, {"A": [I2]}, "changes.A: lists 1 matrices"),
        (SDP | {"C": I2, "A": [I2, I2], "blocks": [1, 1]}, {"C": {"0": {"1": 1}}}, "C: entry (0, 1) is not zero"),
        ({"kind": "sdls", "C": J2}, {"upper": {"0": {"0": 1}}}, "upper: the problem has none"),
    ],
)
def test_refusals_name_the_place(fields, changes, words):
    with pytest.raises(InputError) as refusal:
        with_changes(fields, changes)
    assert str(refusal.value).startswith(words)


def test_one_bound_for_all_entries_is_stored_once():
    problem = make_problem({"kind": "lp", "c": np.ones(10_000)})
    assert len(binary.pack(ChangeReader(problem).read({"upper": 5, "lower": -1e20}))) < 100
