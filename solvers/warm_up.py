"""Compile the kernels, or load them from numba's cache, so that no caller waits for it."""

from typing import Any

from solvers.driver import solve
from solvers.options import Options
from solvers.problems.build import make_problem

_IDENTITY, _COUPLED = [[1, 0], [0, 1]], [[2, 1], [1, 2]]
_SEMIDEFINITE = {"kind": "sdp", "C": _COUPLED, "A": [_IDENTITY], "b": [1]}
_EVERY_REDUCTION = {
    "kind": "lp",
    "c": [1, 1, 2, 3, 0, 1, 1],
    "A": [
        [1, 1, 2, 3, 1, 1, 0],  # with a slack, and two parallel columns
        [2, 2, 1, 1, 0, 3, 0],
        [4, 4, 2, 2, 0, 6, 0],  # parallel to the last
        [0, 0, 1, 0, 0, -1, 0],  # a doubleton
        [0, 0, 0, 1, 0, 0, 0],  # a singleton
        [0, 0, 0, 1, 0, 0, 1],  # forcing
    ],
    "row_lower": [9, 8, 1, 0, 1, None],
    "row_upper": [9, 20, None, 0, None, 1],
    "upper": 50,
}
_CURVED = {"second_order": [2], "exponential": 1, "power": [0.5]}
_PROBLEMS: list[dict[str, Any]] = [
    _EVERY_REDUCTION,
    {"kind": "lp", "c": [1, 2], "A": [[1, 1], [1, 2]], "row_lower": [2, None], "row_upper": [None, 1]},
    {"kind": "qp", "c": [1, 2], "P": _COUPLED, "A": [[1, 1]], "row_lower": 1, "upper": 5},
    {
        "kind": "conic",
        "c": [1],
        "A": [[-1], [0]] + [[0], [0], [-1]] * 2,
        "b": [0, 1, 0, 1, 0, 2, 2, 0],
        "cones": _CURVED,
    },
    {"kind": "lp", "c": [1] * 9, "A": [[i % j + 1 for j in range(2, 11)] for i in range(4)], "row_lower": 1},
    {"kind": "lcp", "M": [[1, 1], [-1, 1]], "q": [-1, 1]},
    {"kind": "qsdp", "C": _COUPLED, "P": [_COUPLED], "A": [_IDENTITY], "b": [1]},
    {"kind": "correlation", "C": [[1, 2], [2, 1]]},
]


def warm_up() -> None:
    for fields in _PROBLEMS:
        solve(make_problem(fields))
    solve(make_problem(_SEMIDEFINITE), Options(method="splitting"))
    # A tolerance out of reach leads through every attempt, the one in double-double too.
    solve(make_problem(_SEMIDEFINITE), Options(tolerance=1e-30))
