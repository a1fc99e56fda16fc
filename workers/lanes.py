"""The two queues. Each worker keeps a process for small jobs alone, so that they never wait behind large ones.

A job is small only if its size says that it is quick. One that is wrongly taken for large loses nothing on an idle
server, and one that is wrongly taken for small is moved when that shows.
"""

from typing import Literal, TypeAlias

from solvers import Problem
from solvers.problems import kinds

Lane: TypeAlias = Literal["small", "large"]

SMALL_STORED = 256_000
SMALL_ITERATIONS = 1000
SMALL_OPERATIONS = 3e8
SMALL_FACTOR = 100_000_000
"""Bytes. The process for small jobs has no share of its own in the worker's memory."""
EXTENDED_PRECISION = 50
"""How much dearer a semidefinite problem becomes if it stalls, and is finished in double-double."""


def lane_for(problem: Problem, stored: int, iteration_limit: int) -> Lane:
    """`stored` is the problem's size in bytes."""
    is_small = stored <= SMALL_STORED and iteration_limit <= SMALL_ITERATIONS
    return "small" if is_small and _operations(problem) <= SMALL_OPERATIONS else "large"


def _operations(problem: Problem) -> float:
    """Roughly the arithmetic of one iteration, at worst: if every factorisation filled in."""
    match problem:
        case kinds.MatrixInequality():
            return _operations(problem.dual())
        case kinds.SemidefiniteProblem():
            unknowns = len(problem.b) + (0 if problem.P is None else problem.layout.size / 2)
            return _semidefinite(unknowns, problem.blocks)
        case kinds.CorrelationProblem(H=None):
            return 20 * len(problem.C) ** 3
        case kinds.CorrelationProblem() | kinds.LeastSquaresProblem():
            return _semidefinite(problem.C.size / 2, (len(problem.C),))
        case kinds.ComplementarityProblem():
            return len(problem.q) ** 3
        case kinds.ConicProblem() if problem.cones.semidefinite:
            return _semidefinite(len(problem.c), problem.cones.semidefinite)
    return (min(problem.A.shape) if problem.P is None else len(problem.c)) ** 3 / 3


def _semidefinite(unknowns: float, blocks: tuple[int, ...]) -> float:
    return EXTENDED_PRECISION * (unknowns**3 / 3 + 20 * sum(order**3 for order in blocks if order > 0))
