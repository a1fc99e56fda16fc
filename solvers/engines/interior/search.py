"""The search for a proof that no point is feasible. Every method that cannot give its own ends up here."""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import cast

import numpy as np

from solvers.engines.interior.engine import follow_path
from solvers.engines.interior.kkt import Supervision
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.start import starting_point
from solvers.problems.kinds import Problem
from solvers.restating.constraints import Constraints
from solvers.restating.statements import state
from solvers.result import Answer, Claim
from solvers.run import RAY_IN_SIGHT, Candidate, Iterate, Run, Step, Steps

SLIGHTEST = 1e-12
"""A point with a residual this small leaves room for no contradiction that a certificate could show."""
FAILED_RAYS, STALLED_ITERATIONS = 3, 200
"""A method has had its chance once it has offered so many rays in vain, or come no nearer to feasible for so long."""


def _to_rounding(problem: Problem, run: Run) -> Steps:
    """The embedding, until its point is feasible to rounding. It offers only certificates."""
    statement = state(problem)
    if statement.certificate:
        yield Step(candidates=[Candidate.exact("primal_infeasible", statement.certificate)])
    gauge = Gauge(statement)
    system = NewtonSystem(gauge.form, Supervision(run.pause, run.reserve))
    for step in follow_path(gauge, system, starting_point(system, True), run, "feasibility"):
        yield Step(step.row, [each for each in step.candidates if each.claim == "primal_infeasible"])
        if step.row and cast(float, step.row["primal_residual"]) <= SLIGHTEST:
            return


def seek_contradiction(
    constraints: Constraints, run: Run, iterate: Iterate = _to_rounding
) -> Generator[Step, None, bool]:
    """Solves the constraints alone, and offers any certificate. Returns whether a feasible point was found."""
    own = yield from run.solve_aside(
        constraints.problem, iterate, relay=relaying("primal_infeasible", constraints.certificate)
    )
    return bool((proven := own.proven()) and proven.claim == "optimal")


def relaying(claim: Claim, convert: Callable[[Answer], Answer]) -> Callable[[Step], Step]:
    """For a search's steps: only the rays for `claim` are passed on, to be cleaned as soon as they are in sight."""

    def converted(ray: Candidate) -> Candidate:
        return replace(ray, estimate=ray.estimate * (ray.estimate > RAY_IN_SIGHT), build=lambda: convert(ray.build()))

    def relay(step: Step) -> Step:
        row = step.row and step.row | {"primal_objective": None, "dual_objective": None, "phase": "feasibility"}
        return Step(row, [converted(each) for each in step.candidates if each.claim == claim])

    return relay


def with_ray_search(steps: Steps, search: Callable[[], Steps], run: Run) -> Steps:
    """Runs `search` once: as soon as the iteration seems to diverge, or else when it ends with nothing proved."""
    suspicions, best, waited = 0, np.inf, 0
    for step in steps:
        yield step
        suspicions += any(candidate.claim != "optimal" for candidate in step.candidates)
        if step.row is not None and isinstance(residual := step.row["primal_residual"], float):
            is_falling = residual < best / 2 or residual < run.options.acceptable
            best, waited = (residual, 0) if is_falling else (best, waited + 1)
        if suspicions >= FAILED_RAYS or waited >= STALLED_ITERATIONS:
            break
    else:
        if run.proven():
            return
    if run.options.method != "auto":
        run.warnings.append(
            f"{run.method} did not settle whether there is a solution, so the homogeneous engine sought a certificate"
        )
    yield from search()
    yield from steps
