"""The main loop. An iteration is a round of steps, since measuring a point costs nearly as much as a step."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from solvers.arrays import largest
from solvers.engines.splitting import measures, rays
from solvers.engines.splitting.scaled import Scaled
from solvers.engines.splitting.stepper import Stepper
from solvers.engines.splitting.system import Reserve
from solvers.problems.kinds import ConicProblem
from solvers.result import Claim, TraceRow
from solvers.run import Candidate, Step, Steps

STEPS_IN_ROUND = 10
REVIEW_SPACING = 1.4
"""The penalties are reviewed ever more rarely: each change costs a factorisation, and Anderson's history."""
SHORTEST_SEARCH = 10
"""Rounds. Beyond that, a search for a certificate gets as many at a time as the main iteration has had."""
VANISHED = 1e-8
"""A search ends when its certificate, for data of length 1, has shrunk to this."""


class Round(NamedTuple):
    number: int
    row: TraceRow
    candidate: Candidate
    is_reviewed: bool


def split(problem: ConicProblem, reserve: Reserve) -> Steps:
    """Goes on for as long as it is asked to, unless the numbers overflow."""
    scaled = Scaled(problem)
    contradiction = _seek_contradiction(scaled, reserve)
    searches: dict[Claim, Steps] = {
        "primal_infeasible": contradiction,
        # A problem can have an endless direction and yet no feasible point. Callers need to hear the latter.
        "dual_infeasible": itertools.chain(contradiction, _seek_direction(scaled, reserve)),
    }
    stepper = Stepper(scaled, reserve)
    earlier = stepper.point
    yield Step(candidates=[measures.read(scaled, earlier)[1]])
    for done in _rounds(stepper):
        if done is None:
            yield Step()
            continue
        yield Step(done.row | {"penalty": stepper.penalties.common, "phase": "splitting"}, [done.candidate])
        if done.is_reviewed:
            if done.number > 2 and (claim := measures.suspected(stepper, earlier)):
                yield from _first_rounds(searches[claim], max(done.number, SHORTEST_SEARCH))
            earlier = stepper.point


def _rounds(stepper: Stepper) -> Iterator[Round | None]:
    """With a None after each step, as a chance to stop."""
    review = 1.0
    for number in itertools.count(1):
        for _ in range(STEPS_IN_ROUND):
            stepper.advance()
            yield None
        row, candidate = measures.read(stepper.scaled, stepper.point)
        if not math.isfinite(candidate.estimate):
            return
        yield Round(number, row, candidate, number >= review)
        if number >= review:
            stepper.retune()
            review = number * REVIEW_SPACING


def _first_rounds(steps: Steps, count: int) -> Steps:
    for step in steps:
        yield step
        count -= step.row is not None
        if not count:
            return


def _seek_contradiction(scaled: Scaled, reserve: Reserve) -> Steps:
    for done in _rounds(Stepper(Scaled(rays.contradiction_problem(scaled)), reserve)):
        found = done.candidate.build() if done else None
        yield _offering(rays.contradiction(scaled, found), "feasibility") if found else Step()
        if found and rays.violation(scaled, found) <= VANISHED:
            return


def _seek_direction(scaled: Scaled, reserve: Reserve) -> Steps:
    for done in _rounds(Stepper(Scaled(rays.direction_problem(scaled)), reserve)):
        found = done.candidate.build() if done else None
        yield _offering(rays.direction(scaled, found), "direction") if found else Step()
        if found and largest(found["x"]) <= VANISHED:
            return


def _offering(ray: Candidate, phase: str) -> Step:
    return Step({"ray_error": ray.estimate, "phase": phase}, [ray])
