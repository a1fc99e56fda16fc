"""Call every kernel, which loads or compiles it, so that no caller waits for that."""

from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from solvers import formats
from solvers.driver import solve
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_basis, at_optimum
from solvers.linalg.ldl import SparseLDL
from solvers.methods.warm import WarmStart
from solvers.options import Options
from solvers.problems.build import make_problem
from solvers.problems.kinds import LinearProblem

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
_CONIC = {
    "kind": "conic",
    "c": [1],
    "A": [[-1], [0]] + [[0], [0], [-1]] * 2,
    "b": [0, 1, 0, 1, 0, 2, 2, 0],
    "cones": {"second_order": [2], "exponential": 1, "power": [0.5]},
}
_PROBLEMS: list[dict[str, Any]] = [
    _EVERY_REDUCTION,
    {"kind": "lp", "c": [1, 2], "A": [[1, 1], [1, 2]], "row_lower": [2, None], "row_upper": [None, 1]},
    {"kind": "qp", "c": [1, 2], "P": _COUPLED, "A": [[1, 1]], "row_lower": 1, "upper": 5},
    _CONIC,
    {"kind": "lp", "c": [1] * 9, "A": [[i % j + 1 for j in range(2, 11)] for i in range(4)], "row_lower": 1},
    {"kind": "lcp", "M": [[1, 1], [-1, 1]], "q": [-1, 1]},
    {"kind": "qsdp", "C": _COUPLED, "P": [_COUPLED], "A": [_IDENTITY], "b": [1]},
    {"kind": "correlation", "C": [[1, 2], [2, 1]]},
]


def warm_up_all() -> None:
    warm_up_readers()
    warm_up()


def warm_up_readers() -> None:
    formats.warm_up()
    formats.read_problem(b"min\n x\nst\n x >= 1\nbounds\n x <= 2\nend\n")


def warm_up() -> None:
    factors = SparseLDL(np.arange(2), np.arange(2), np.ones(2))
    factors.factor(np.ones(2))
    factors.solve_in_halves(np.ones(2))
    for fields in _PROBLEMS:
        solve(make_problem(fields))
    _warm_simplex()
    for fields in (_CONIC, _SEMIDEFINITE):
        solve(make_problem(fields), Options(method="splitting"))
    solve(make_problem(_SEMIDEFINITE), Options(method="low_rank"))
    # A tolerance out of reach leads through every attempt, the one in double-double too.
    solve(make_problem(_SEMIDEFINITE), Options(tolerance=1e-30))


def _warm_simplex() -> None:
    """Which of its kernels a solve needs depends on the optimum that it is given, so these start at points of ours."""
    # Every point is optimal, and the basis is dense.
    A, b, free = sp.csr_array(np.random.default_rng(0).normal(size=(50, 60))), np.zeros(50), np.full(60, np.inf)
    flat = LinearProblem(np.zeros(60), A, A.sum(axis=1), A.sum(axis=1), -free, free)
    list(at_optimum(flat, np.ones(60), b, np.zeros(60)).push())
    # min x − y, with rows x ≥ 1, x ≥ 1 and y ≤ 1. From the slack basis it needs both simplex methods.
    fields = {"kind": "lp", "c": [1, -1], "A": [[1, 0], [1, 0], [0, -1]], "row_lower": [1, 1, -1]}
    tied = cast(LinearProblem, make_problem(fields))
    list(at_optimum(tied, np.ones(2), np.array([0.5, 0.5, 1]), np.zeros(2)).push())
    list(at_basis(Program.of(tied), np.arange(5) >= 2, np.zeros(5)).optimise())
    solve(tied, Options(ranges=True))
    for fields in [*_PROBLEMS[:3], {"kind": "lp", "c": [-1]}]:
        problem = make_problem(fields)
        for solution in (solve(problem).solution, None):
            solve(problem, start=WarmStart(problem, solution))
