"""Polish an LP's or a QP's answer onto its optimal face, so that zeros are exact and active bounds are met exactly.

A point that can be polished is feasible to rounding. Where it cannot, the path is followed a little further: it may be
hiding a contradiction smaller than the tolerance, or a costly variable may still be blurring the cheap ones.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from solvers.engines.interior.auto import seek_contradiction
from solvers.engines.interior.engine import PathStep
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.point import Point
from solvers.finishing.polish_digits import with_short_digits
from solvers.finishing.polish_face import Face
from solvers.problems.kinds import Problem
from solvers.result import Answer
from solvers.run import Candidate, Run, Step, Steps

EARLY = 10.0
"""On a small problem, the first try is made at this many times the tolerance."""
PATIENCE, LONGEST_WAIT = 3, 8
"""The further iterations that an answer within the tolerance is held back for: once it is sharp, and in all.
A large one waits only while it is blurred."""
BLURRED = 1e-4
"""While μ is above this share of the cheap costs, their variables are not yet decided."""
GUESSES, FAR_OFF = 2, 1e-6
SLIGHTEST, SLIGHTEST_IF_LARGE = 3e-12, 1e-10
"""A smaller contradiction is not sought: the rounding of the projection looks the same."""


def polished(iterate: Callable[[Any, Run], Steps]) -> Callable[[Any, Run], Steps]:
    def with_polish(problem: Problem, run: Run) -> Steps:
        steps = iterate(problem, run)
        return _polish(steps, run) if problem.kind in ("lp", "qp", "conic") else steps

    return with_polish


def _polish(steps: Steps, run: Run) -> Steps:
    tolerance, waited, sharp, previous, has_sought = run.options.tolerance, 0, 0, None, False
    missed = 0.0
    for step in steps:
        if not (isinstance(step, PathStep) and isinstance(step.system, NewtonSystem) and step.gauge.form.cones.is_flat):
            yield step
            continue
        (plain, *rays), statement, is_large = step.candidates, step.gauge.statement, step.system.is_large
        # A large problem is not tried again once a guess has been far off.
        is_hopeless = is_large and missed > FAR_OFF and not _is_blurred(step)
        face = None
        if waited <= LONGEST_WAIT and not is_hopeless and plain.estimate <= tolerance * (1 if is_large else EARLY):
            face = Face(step.system, step.point, previous if step.row else None)
            face.project(GUESSES)
            missed = max(face.shortfalls)
        previous, offered = step.point, []
        if face and face.solution:
            offered.append(Candidate("optimal", 0.0, partial(_answer, step.gauge, face.solution, run)))
        if plain.estimate <= tolerance:
            waited, sharp = waited + 1, sharp + (not _is_blurred(step))
            if waited <= LONGEST_WAIT and sharp <= (0 if is_large else PATIENCE):
                plain = replace(plain, estimate=2 * tolerance)  # it is checked only if nothing better comes
        if face and not has_sought and _is_suspicious(step, face):
            has_sought = True
            yield Step(step.row, [replace(plain, estimate=max(plain.estimate, 2 * tolerance))])
            yield from seek_contradiction(statement, run, until=SLIGHTEST)
            if (found := run.proven()) and found.claim == "primal_infeasible":
                return
            yield Step(candidates=[*rays, plain])
        else:
            yield Step(step.row, [*offered, *rays, plain])


def _answer(gauge: Gauge, point: Point, run: Run) -> Answer:
    return with_short_digits(run.problem, gauge.answer("optimal", point))


def _is_suspicious(step: PathStep, face: Face) -> bool:
    """A wrong face misses the constraints by far more than the point does. If it does not, perhaps all points miss."""
    residual = cast(float, step.row["primal_residual"]) if step.row else 0.0
    shortfall = face.shortfalls[step.gauge.statement.is_dual]
    slightest = SLIGHTEST_IF_LARGE if step.system.is_large else SLIGHTEST
    return min(residual, shortfall) > slightest and shortfall < 10 * residual


def _is_blurred(step: PathStep) -> bool:
    form, point = step.gauge.form, step.point
    costs = np.abs(form.b if step.gauge.statement.is_dual else form.c)
    costs = costs[costs > 0]
    cheap = np.partition(costs, len(costs) // 10)[len(costs) // 10] if len(costs) else np.inf
    return bool(point.x @ point.s > BLURRED * cheap * form.cones.degree * point.tau**2)
