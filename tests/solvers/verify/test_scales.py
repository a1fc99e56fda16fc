"""A fault in a small constraint does not hide behind a large one."""

import numpy as np
import pytest

from solvers import make_problem, verify_answer
from tests.solvers.least_squares.families import entry

SIZES = np.array([1e-4, 1e-4, 1e4])
PINS = {"A": [entry(3, i, i) for i in range(3)], "b": SIZES}
RIGHT, OFF = np.diag(SIZES), np.diag(SIZES * [1.09, 1, 1])
INDEFINITE = RIGHT + 1.1e-4 * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
ZERO = np.zeros((3, 3))

SDP = {"kind": "sdp", "C": ZERO} | PINS
QSDP = SDP | {"kind": "qsdp", "P": [ZERO]}
BALANCE = SDP | {"A": [entry(3, 0, 0), np.diag([1.0, -1, 0]), entry(3, 2, 2)], "b": [1e-4, 0, 1e4]}
SDLS = {"kind": "sdls", "C": RIGHT} | PINS
CAPPED = {"kind": "sdls", "C": RIGHT, "G": PINS["A"], "h": SIZES}
LMI = {"kind": "lmi", "c": [0], "F0": np.diag([-1.0, 1e10]), "F": [np.diag([1.0, -1])]}
LCP = {"kind": "lcp", "M": np.eye(2), "q": [-1e-4, -1e6]}


def standard(X):
    return {"X": [X], "y": np.zeros(3), "S": [ZERO]}


def nearest(X):
    return {"X": X, "V": ZERO}


def inequality(x, first):
    return {"x": [x], "S": [np.diag([first, 1e10 - x])], "Z": [np.zeros((2, 2))]}


@pytest.mark.parametrize(
    ("fields", "right", "wrong", "fault"),
    [
        (SDP, standard(RIGHT), standard(OFF), "equalities"),
        (QSDP, standard(RIGHT), standard(OFF), "equalities"),
        (SDP, standard(RIGHT), standard(INDEFINITE), "X"),
        (BALANCE, standard(RIGHT), standard(np.diag(SIZES * [1, 1.09, 1])), "equalities"),
        (SDLS, nearest(RIGHT) | {"y": 0 * SIZES}, nearest(OFF) | {"y": 0 * SIZES}, "equalities"),
        (SDLS, nearest(RIGHT) | {"y": 0 * SIZES}, nearest(INDEFINITE) | {"y": 0 * SIZES}, "bounds"),
        (CAPPED, nearest(RIGHT) | {"z": 0 * SIZES}, nearest(OFF) | {"z": 0 * SIZES}, "inequalities"),
        (LMI, inequality(1, 0), inequality(0, -1), "S"),
        (LMI, inequality(1, 0), inequality(0, 0), "slack"),
        (LCP, {"x": [1e-4, 1e6], "s": [0, 0]}, {"x": [0, 1e6], "s": [-1e-4, 0]}, "signs"),
        (LCP, {"x": [1e-4, 1e6], "s": [0, 0]}, {"x": [1, 1e6], "s": [1 - 1e-4, 0]}, "complementarity"),
        (LCP, {"x": [1e-4, 1e6], "s": [0, 0]}, {"x": [1.01e-4, 1e6], "s": [0, 0]}, "slack"),
    ],
)
def test_the_small_constraint_is_held_to_its_own_scale(fields, right, wrong, fault):
    problem = make_problem(fields)
    assert verify_answer(problem, "optimal", right).worst < 1e-12
    assert verify_answer(problem, "optimal", wrong).errors[fault] > 1e-3


def test_a_smooth_vector_on_a_fine_grid_is_no_certificate():
    n = 200
    line = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    problem = make_problem({"kind": "lcp", "M": line, "q": -np.ones(n)})
    found = verify_answer(problem, "primal_infeasible", {"y": np.linalg.solve(line, np.ones(n))}).errors
    assert found["ray"] < 1e-5 < found["scaled_ray"]
