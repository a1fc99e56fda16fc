"""`auto`: the fastest and most accurate method that we have for each kind."""

from collections.abc import Callable
from typing import Any

from solvers.engines.complementarity import auto as complementarity
from solvers.engines.contradictions import screened
from solvers.engines.interior import auto as interior
from solvers.engines.least_squares import auto as least_squares
from solvers.engines.quadratic_sdp import auto as quadratic_sdp
from solvers.engines.splitting.auto import MOST_ROUNDS
from solvers.finishing.polish import polished
from solvers.methods import matrix_cones
from solvers.methods.method import Method, Parameters
from solvers.problems.kinds import Kind, Problem
from solvers.run import Run, Steps

MOST_ITERATIONS = 500
SOLVERS: dict[Kind, Callable[[Any, Run], Steps]] = {
    **dict.fromkeys(("lp", "qp"), polished(interior.iterate)),
    "conic": matrix_cones.iterate,
    **dict.fromkeys(("sdp", "lmi"), screened(matrix_cones.iterate)),
    "lcp": screened(complementarity.iterate),
    "qsdp": screened(quadratic_sdp.iterate),
    **dict.fromkeys(("sdls", "correlation"), screened(least_squares.iterate)),
}


def iterate(problem: Problem, parameters: Parameters, run: Run) -> Steps:
    run.method = "interior_point"  # unless the kind's own solver chooses another
    return SOLVERS[problem.kind](problem, run)


def iteration_limit(problem: Problem, parameters: Parameters) -> int:
    return MOST_ITERATIONS + MOST_ROUNDS * matrix_cones.may_split(problem)


METHOD = Method(
    name="auto",
    summary="Chooses by the problem's structure: interior point, splitting, or semismooth Newton for least squares.",
    kinds=tuple(SOLVERS),
    iterate=iterate,
    iteration_limit=iteration_limit,
)
