"""Compile the kernels, or load them from numba's cache, so that no caller waits for it."""

from typing import Any

from solvers.driver import solve
from solvers.options import Options
from solvers.problems.build import make_problem

_IDENTITY, _COUPLED = [[1, 0], [0, 1]], [[2, 1], [1, 2]]
_SEMIDEFINITE = {"kind": "sdp", "C": _COUPLED, "A": [_IDENTITY], "b": [1]}
_PROBLEMS: list[dict[str, Any]] = [
    {"kind": "lp", "c": [1, 2], "A": [[1, 1], [1, -1]], "row_lower": 1, "upper": 5},
    {"kind": "lp", "c": [1, 2], "A": [[1, 1], [1, 2]], "row_lower": [2, None], "row_upper": [None, 1]},
    {"kind": "qp", "c": [1, 2], "P": _COUPLED, "A": [[1, 1]], "row_lower": 1},
    {"kind": "lcp", "M": [[1, 1], [-1, 1]], "q": [-1, 1]},
    {"kind": "qsdp", "C": _COUPLED, "P": [_COUPLED], "A": [_IDENTITY], "b": [1]},
    {"kind": "correlation", "C": [[1, 2], [2, 1]]},
    {"kind": "conic", "c": [1], "A": [[-1], [0]], "b": [0, 1], "cones": {"second_order": [2]}},
]


def warm_up() -> None:
    for fields in _PROBLEMS:
        solve(make_problem(fields))
    solve(make_problem(_SEMIDEFINITE), Options(method="splitting"))
    # A tolerance out of reach leads through every attempt, the one in double-double too.
    solve(make_problem(_SEMIDEFINITE), Options(tolerance=1e-30))
