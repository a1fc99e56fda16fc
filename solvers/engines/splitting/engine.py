"""The main loop. An iteration is a round of steps, since measuring a point costs nearly as much as a step."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from solvers.engines.splitting import measures, rays
from solvers.engines.splitting.scaled import Scaled
from solvers.engines.splitting.stepper import Stepper, origin
from solvers.problems.kinds import ConicProblem
from solvers.result import Claim, TraceRow
from solvers.run import Candidate, Run, Step, Steps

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


def split(problem: ConicProblem, run: Run) -> Steps:
    """Goes on for as long as it is asked to, unless the numbers overflow."""
    scaled = Scaled(problem)
    searches = {claim: _search(scaled, claim, run) for claim in rays.SEARCHES}
    earlier = origin(scaled)
    yield Step(candidates=[measures.read(scaled, earlier)[1]])
    stepper = Stepper(scaled, run)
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


def _search(scaled: Scaled, claim: Claim, run: Run) -> Steps:
    phase, stated, ray_from = rays.SEARCHES[claim]
    for done in _rounds(Stepper(Scaled(stated(scaled)), run)):
        if done is None:
            yield Step()
            continue
        ray, length = ray_from(scaled, done.candidate.build())
        yield Step({"ray_error": ray.estimate, "phase": phase}, [ray])
        if length <= VANISHED:
            return
