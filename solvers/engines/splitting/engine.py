"""The main loop. An iteration is a round of steps, since measuring a point costs nearly as much as a step."""

import itertools
import math
from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from solvers.engines.splitting import measures, rays
from solvers.engines.splitting.scaled import Scaled
from solvers.engines.splitting.stepper import Stepper
from solvers.engines.splitting.system import Reserve
from solvers.problems.kinds import ConicProblem
from solvers.result import Answer, Claim
from solvers.run import Candidate, Step, Steps

STEPS_IN_ROUND = 10
REVIEW_SPACING = 1.4
"""The penalties are reviewed ever more rarely: each change costs a factorisation, and Anderson's history."""
FEASIBLE = 1e-7
"""The residual at which a point is taken to show that there is no contradiction."""
SHORTEST_SEARCH = 10
"""Rounds. Beyond that, a search for a certificate gets as many at a time as the main iteration has had."""


def split(problem: ConicProblem, reserve: Reserve) -> Steps:
    """Goes on for as long as it is asked to, unless the numbers overflow."""
    scaled = Scaled(problem)
    searches: dict[Claim, Steps] = {
        "primal_infeasible": _search(scaled, rays.contradiction_problem, rays.contradiction, reserve),
        "dual_infeasible": _search_for_direction(scaled, reserve),
    }
    stepper = Stepper(scaled, reserve)
    earlier, review = stepper.point, 1.0
    yield Step(candidates=[measures.read(scaled, stepper.point)[1]])
    for rounds in itertools.count(1):
        step = yield from _round(stepper)
        if not math.isfinite(step.candidates[0].estimate):
            return
        yield step
        if rounds >= review:
            if rounds > 2 and (claim := measures.suspected(scaled, earlier, stepper.point)):
                yield from _first_rounds(searches[claim], max(rounds, SHORTEST_SEARCH))
            stepper.retune()
            earlier, review = stepper.point, rounds * REVIEW_SPACING


def _round(stepper: Stepper) -> Generator[Step, None, Step]:
    for _ in range(STEPS_IN_ROUND):
        stepper.advance()
        yield Step()
    row, candidate = measures.read(stepper.scaled, stepper.point)
    return Step(row | {"penalty": stepper.penalties.common, "phase": "splitting"}, [candidate])


def _first_rounds(steps: Steps, count: int) -> Steps:
    for step in steps:
        yield step
        count -= step.row is not None
        if not count:
            return


def _search(
    scaled: Scaled,
    state: Callable[[Scaled], ConicProblem],
    offer: Callable[[Scaled, Answer], Candidate],
    reserve: Reserve,
) -> Steps:
    """The problem that is stated has no costs or no right side, and so nothing for the penalties to balance."""
    stepper = Stepper(Scaled(state(scaled)), reserve)
    while True:
        step = yield from _round(stepper)
        candidate = offer(scaled, step.candidates[0].build())
        yield Step({"ray_error": candidate.estimate, "phase": "certificate"}, [candidate])


def _search_for_direction(scaled: Scaled, reserve: Reserve) -> Steps:
    """A problem can have an endless direction and yet no feasible point. Callers need to hear the latter."""
    aimless = replace(scaled.problem, c=np.zeros(len(scaled.c)), P=None)
    for step in split(aimless, reserve):
        row = step.row and {"primal_residual": step.row.get("primal_residual"), "phase": "feasibility"}
        yield Step(row, [each for each in step.candidates if each.claim == "primal_infeasible"])
        if row and isinstance(residual := row["primal_residual"], float) and residual <= FEASIBLE:
            break
    yield from _search(scaled, rays.direction_problem, rays.direction, reserve)
