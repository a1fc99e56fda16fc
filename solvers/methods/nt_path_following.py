"""Kang's algorithm 2.2.1: primal-dual path following in the Nesterov-Todd direction, for Q(X) = Σ PₖXPₖ.

Each iteration finds the scaling point W (step 1), solves the Newton system (2.7) for XZ = σμI (step 2), and goes
as far along the solution as keeps X and Z positive definite (steps 3 and 4). The start need not be feasible: a step
of length α shrinks both residuals by 1 − α.
"""

from collections.abc import Generator
from functools import partial
from typing import TypeAlias

import numpy as np
from pydantic import Field

from solvers.cones.triangles import triangle_size
from solvers.engines.interior.search import with_ray_search
from solvers.engines.least_squares.feasibility import with_certificates
from solvers.engines.least_squares.form import row_count, standard_form
from solvers.engines.least_squares.interior import AsQuadratic
from solvers.engines.quadratic_sdp.newton import Direction, NewtonSystem
from solvers.engines.quadratic_sdp.path import follow_path, restart_path
from solvers.engines.quadratic_sdp.program import PathPoint
from solvers.engines.quadratic_sdp.rays import search_rays
from solvers.engines.quadratic_sdp.statement import ScaledProblem
from solvers.methods.method import Method, Parameters
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem, SemidefiniteProblem
from solvers.run import Run, Step, Steps

Quadratic: TypeAlias = SemidefiniteProblem | LeastSquaresProblem | CorrelationProblem

MOST_CONSTRAINTS = 10_000
MOST_FLOPS = 2e12
"""For one iteration: about a minute."""


class PathParameters(Parameters):
    sigma: float = Field(
        default=0.2, gt=0, lt=1, description="Each step aims at σ·μ. Near 1 it is the thesis's short step."
    )
    step_fraction: float = Field(
        default=0.9, gt=0, lt=1, description="The most that a step covers of the way to the cones' boundary."
    )


def newton_step(parameters: PathParameters, system: NewtonSystem) -> Generator[Step, None, tuple[Direction, float]]:
    direction = yield from system.direction(parameters.sigma * system.point.mu)
    # One length for X and Z, where the thesis has two: Q ties the dual equation to X.
    return direction, min(1.0, parameters.step_fraction * direction.longest_step)


def iterate(problem: Quadratic, parameters: PathParameters, run: Run) -> Steps:
    rule, patience = partial(newton_step, parameters), 20 * _halving_iterations(parameters)
    statement: ScaledProblem | AsQuadratic
    if isinstance(problem, SemidefiniteProblem):
        statement = ScaledProblem.of(problem)
        watched = partial(with_ray_search, search=partial(search_rays, statement, run), run=run)
    else:
        statement = AsQuadratic(standard_form(problem, whiten=False))
        watched = partial(with_certificates, form=statement.form, run=run)
    yield from watched(follow_path(PathPoint.start(statement.program), rule, statement.offer, patience))
    yield from restart_path(statement.program, rule, statement.offer, run, patience)


def _halving_iterations(parameters: PathParameters) -> int:
    """About how many steps halve μ."""
    return int(min(np.ceil(0.7 / (1 - parameters.sigma) / parameters.step_fraction), 1e6))


def objection(problem: Quadratic, parameters: PathParameters) -> str | None:
    if isinstance(problem, SemidefiniteProblem):
        m, orders = len(problem.b), [order for order in problem.blocks if order > 0]
    else:
        m, orders = row_count(problem), [len(problem.C)]
    n = max(orders, default=1)
    flops = 2 * m * m * triangle_size(n) + 100 * sum(order**3 for order in orders)
    if m > MOST_CONSTRAINTS or flops > MOST_FLOPS:
        return f"with {m:,} constraints and a block of order {n:,}, its dense Newton system is too large"
    return None


METHOD = Method(
    name="nt_path_following",
    summary="Follows the central path of a quadratic SDP in the Nesterov-Todd direction, from an infeasible start.",
    kinds=("qsdp", "sdp", "sdls", "correlation"),
    iterate=iterate,
    parameters=PathParameters,
    source="Kang Zhilin, Some studies on linear quadratic semidefinite programming, 2008, chapter 2",
    iteration_limit=lambda problem, parameters: 300 * _halving_iterations(parameters),
    objection=objection,
)
