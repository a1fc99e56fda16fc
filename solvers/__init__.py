"""Convex optimisation in which every answer carries its proof. Works with no server:

    result = solve(make_problem({"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": [1]}))

The names below are the public interface; the modules behind them may change.
"""

from solvers.driver import Observer, solve
from solvers.errors import InputError, TooLargeError
from solvers.foreign import verify_answer
from solvers.limits import Limits
from solvers.options import Options
from solvers.problems.build import make_problem
from solvers.problems.kinds import Problem
from solvers.result import Result
from solvers.verify import Verdict

__all__ = [
    "InputError",
    "Limits",
    "Observer",
    "Options",
    "Problem",
    "Result",
    "TooLargeError",
    "Verdict",
    "make_problem",
    "solve",
    "verify_answer",
]
