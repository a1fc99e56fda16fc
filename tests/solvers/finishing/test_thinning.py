"""`explain` for a `conic` problem and for a `correlation`."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

from solvers import Options, make_problem, solve
from tests.solvers.generators import quick, seeds


def certificate_of(fields):
    result = solve(make_problem(fields), Options(explain=True))
    assert (result.status, result.warnings) == ("primal_infeasible", ())
    return result.certificate


def balls(centres, radii, rows, sides):
    """‖x − centre‖ ≤ radius for each, after rows·x ≤ sides."""
    n = len(centres[0])
    A = np.vstack([rows, *[np.eye(n + 1, n, -1)] * len(radii)])
    cones = {"nonnegative": len(sides), "second_order": [n + 1] * len(radii)}
    return {"kind": "conic", "c": np.ones(n), "A": A, "b": np.r_[sides, np.c_[radii, centres].ravel()], "cones": cones}


@quick(10)
@given(seeds)
def test_two_balls_that_do_not_meet_are_found_among_many(seed):
    rng = np.random.default_rng(seed)
    centres, radii = rng.normal(size=(20, 3)), np.full(20, 12.0)
    centres[[4, 11]], radii[[4, 11]] = [[2, 0, 0], [-2, 0, 0]], 1.5
    z = certificate_of(balls(centres, radii, rng.normal(size=(30, 3)), np.full(30, 25)))["z"]
    assert not z[:30].any()
    assert list(np.flatnonzero(z[30:].reshape(20, 4).any(axis=1))) == [4, 11]


def test_of_many_equal_clashes_one_is_kept():
    z = certificate_of(balls([[0, 0]], [1], np.tile(np.eye(2), (3, 1)), np.full(6, -2)))["z"]
    assert np.count_nonzero(z[:6]) == 1


def test_a_cone_that_plays_no_part_is_left_out():
    z = certificate_of(balls([[0, 0]], [50], [[1, 0], [0, 1], [-1, 0]], [1, 1, -2]))["z"]
    assert list(np.flatnonzero(z)) == [0, 2]


def test_an_equation_against_a_semidefinite_cone():
    # X₁₁ = −1 and X₂₂ = 1, with X₁₂ ≤ 5 and X ⪰ 0
    A = np.vstack([[1, 0, 0], [0, 0, 1], [0, 1, 0], -np.diag([1, 2**0.5, 1])])
    cones = {"zero": 2, "nonnegative": 1, "semidefinite": [2]}
    z = certificate_of({"kind": "conic", "c": [0, 0, 0], "A": A, "b": [-1, 1, 5, 0, 0, 0], "cones": cones})["z"]
    assert list(np.flatnonzero(z[:3])) == [0]


def test_with_only_linear_rows_the_conflict_is_irreducible():
    A = sp.vstack([np.eye(1, 50) + np.eye(1, 50, 1), -sp.eye_array(50), sp.eye_array(50)])
    b = np.r_[-1, np.zeros(50), np.ones(50)]
    z = certificate_of({"kind": "conic", "c": np.ones(50), "A": A, "b": b, "cones": {"zero": 1, "nonnegative": 100}})[
        "z"
    ]
    assert list(np.flatnonzero(z)) == [0, 1, 2]


def stressed(entries, n=12, **fields):
    """With these entries fixed, and harmless ones among the last four."""
    C, fixed = np.full((n, n), 0.1) + 0.9 * np.eye(n), np.zeros((n, n))
    fixed[-4:, -4:] = 1
    for (i, j), value in entries.items():
        C[i, j] = C[j, i] = value
        fixed[i, j] = fixed[j, i] = 1
    return certificate_of({"kind": "correlation", "C": C, "fixed": fixed, **fields})


def pairs(certificate):
    listed = {(each["row"], each["column"]) for each in certificate["conflict"]}
    assert set(zip(*np.nonzero(np.triu(certificate["Y"], 1)), strict=True)) <= listed
    return listed


def test_three_correlations_that_cannot_hold_are_named():
    found = stressed({(1, 3): 0.9, (3, 8): 0.9, (1, 8): -0.5, (0, 1): 0.3}, labels=list("abcdefghijkl"))
    assert found["conflict"][0] == {"of": "entry", "row": 1, "column": 3, "labels": ["b", "d"], "value": 0.9}
    assert pairs(found) == {(1, 3), (1, 8), (3, 8)}


def test_a_cycle_with_no_triangle_is_found():
    cycle = dict.fromkeys(pairwise(range(5)), 0.95) | {(0, 4): -0.5}
    assert pairs(stressed(cycle | {(4, 5): 0.2, (5, 8): 0.2, (2, 6): 0.4})) == cycle.keys()


def test_a_block_in_which_every_three_can_hold():
    block = {(i, j): -0.4 for j in range(6) for i in range(j)}
    assert len(pairs(stressed(block))) == 6  # any four


@pytest.mark.parametrize(("value", "floor"), [(1.2, 0), (0.95, 0.1)])
def test_one_entry_can_be_too_large_alone(value, floor):
    assert pairs(stressed({(2, 5): value, (0, 2): 0.5}, min_eigenvalue=floor)) == {(2, 5)}
