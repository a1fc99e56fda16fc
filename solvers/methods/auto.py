"""`auto`: the fastest and most accurate method that we have for each kind."""

from solvers.engines.complementarity import auto as complementarity
from solvers.engines.contradictions import screened
from solvers.engines.least_squares import auto as least_squares
from solvers.engines.quadratic_sdp import auto as quadratic_sdp
from solvers.engines.splitting.auto import MOST_ROUNDS
from solvers.methods import linear, matrix_cones
from solvers.methods.faces import on_faces
from solvers.methods.method import Method, Parameters
from solvers.problems.blocks import LARGE_ORDER
from solvers.problems.kinds import Kind, Problem
from solvers.run import Iterate, Run, Steps

MOST_ITERATIONS = 500
SOLVERS: dict[Kind, Iterate] = {
    **dict.fromkeys(("lp", "qp"), linear.iterate),
    "conic": on_faces(matrix_cones.iterate),
    **dict.fromkeys(("sdp", "lmi"), on_faces(screened(matrix_cones.iterate))),
    "lcp": screened(complementarity.iterate),
    "qsdp": screened(quadratic_sdp.iterate),
    **dict.fromkeys(("sdls", "correlation"), screened(least_squares.iterate)),
}


def solve(problem: Problem, run: Run) -> Steps:
    run.method = "interior_point"  # unless the kind's own solver chooses another
    return SOLVERS[problem.kind](problem, run)


def iteration_limit(problem: Problem, parameters: Parameters) -> int:
    is_large = max(getattr(problem, "blocks", [0])) >= LARGE_ORDER
    return MOST_ITERATIONS + MOST_ROUNDS * (is_large or matrix_cones.may_split(problem))


METHOD = Method(
    name="auto",
    summary="Chooses by the problem's structure: interior point, low rank, splitting or semismooth Newton.",
    kinds=tuple(SOLVERS),
    iterate=lambda problem, parameters, run: solve(problem, run),
    iteration_limit=iteration_limit,
)
