"""Polish an LP's or a QP's answer onto its optimal face, so that zeros are exact and active bounds are met exactly.

A point that can be polished is feasible to rounding. Where it cannot, the path is followed a little further: it may be
hiding a contradiction smaller than the tolerance, or a costly variable may still be blurring the cheap ones.
"""

import math
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from solvers.engines.interior.engine import PathStep
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import ZERO, NewtonSystem
from solvers.engines.interior.point import Point, Residuals
from solvers.engines.interior.search import seek_contradiction
from solvers.finishing.polish_digits import with_short_digits
from solvers.finishing.polish_face import FaceGuess
from solvers.problems.kinds import Problem
from solvers.restating.constraints import constraints_of
from solvers.result import Answer
from solvers.run import Candidate, Iterate, Run, Step, Steps

EARLY = 10.0
"""On a small problem, the first try is made at this many times the tolerance."""
PATIENCE, LONGEST_WAIT = 3, 8
"""The further iterations that an answer within the tolerance is held back for: once it is sharp, and in all.
A large one waits only while it is blurred."""
BLURRED = 1e-4
"""While μ is above this share of the cheap costs, their variables are not yet decided."""
GUESSES = 2
FAR_OFF = 1e-6
"""A large problem is not tried again once a guess has missed by this much."""
COLLAPSE, NEAR = 0.3, 1e3
"""It is suspect if τ falls to this share in one step, once the error has been within so many times the tolerance."""
FACE_ROUNDING, LARGE_FACE_ROUNDING = 3e-12, 1e-10
"""A smaller contradiction is not sought: the rounding of the projection looks the same."""


def polished(iterate: Iterate) -> Iterate:
    def with_polish(problem: Problem, run: Run) -> Steps:
        steps = iterate(problem, run)
        return Polisher(run).follow(steps) if problem.kind in ("lp", "qp", "conic") else steps

    return with_polish


class Polisher:
    def __init__(self, run: Run) -> None:
        self._run, self._tolerance = run, run.options.tolerance
        self._previous: Point | None = None
        self._nearest, self._missed, self._waited, self._waited_sharp = math.inf, 0.0, 0, 0

    def follow(self, steps: Steps) -> Steps:
        has_sought = False
        for step in steps:
            if not (isinstance(step, PathStep) and step.gauge.form.cones.is_flat):
                yield step
                continue
            plain, *rays = step.candidates
            if step.row is None:  # a new attempt
                self._previous, self._nearest = None, math.inf
            held = replace(plain, estimate=max(plain.estimate, 2 * self._tolerance))  # checked if nothing better comes
            points = [held] if self._should_wait(step) else [*self._on_equations(step), plain]
            face = self._try_face(step)  # last, since it replaces the factors
            if face and face.solution:
                exact = Candidate("optimal", 0.0, partial(self._answer, step.gauge, face.solution))
                yield Step(step.row, [exact, *rays, *points])
            elif not has_sought and self._is_suspect(step, face):
                has_sought = True
                yield Step(step.row, [held])
                yield from seek_contradiction(constraints_of(self._run.problem), self._run)
                yield Step(candidates=[*rays, *points])
            else:
                yield Step(step.row, [*rays, *points])
            self._previous, self._nearest = step.point, min(self._nearest, plain.estimate)

    def _on_equations(self, step: PathStep) -> list[Candidate]:
        """The point with each side moved onto its equations, by the last factors. What the path leaves of a residual
        is small beside the whole problem, but not always beside its own row."""
        system, point, estimate = step.system, step.point, step.candidates[0].estimate
        if not (step.row and estimate <= self._tolerance and isinstance(system, NewtonSystem)):
            return []
        residuals, signed = Residuals(system.form, point), system.form.cones.nonnegative
        x = point.x + system.kkt.solve(residuals.primal, ZERO, ZERO).x
        _, dy, ds, _, _ = system.kkt.solve(np.zeros(len(point.y)), residuals.dual, ZERO)
        s = point.s + ds
        x[signed], s[signed] = np.maximum(x[signed], 0), np.maximum(s[signed], 0)
        moved = Point(x, point.y + dy, s, point.tau)
        return [Candidate("optimal", estimate, partial(step.gauge.answer, "optimal", moved))]

    def _try_face(self, step: PathStep) -> FaceGuess | None:
        system, estimate = step.system, step.candidates[0].estimate
        # `_waited` already counts this step, and the one that ends the wait still gets a guess.
        if not estimate <= self._tolerance * (1 if system.is_large else EARLY) or self._waited > LONGEST_WAIT + 1:
            return None
        if not isinstance(system, NewtonSystem) or (
            system.is_large and self._missed > FAR_OFF and not _is_blurred(step)
        ):
            return None
        face = FaceGuess(system, step.point, self._previous)
        face.project(GUESSES)
        self._missed = max(face.shortfalls)
        return face

    def _should_wait(self, step: PathStep) -> bool:
        if not step.candidates[0].estimate <= self._tolerance:
            return False
        self._waited += 1
        self._waited_sharp += not _is_blurred(step)
        return self._waited <= LONGEST_WAIT and self._waited_sharp <= (0 if step.system.is_large else PATIENCE)

    def _is_suspect(self, step: PathStep, face: FaceGuess | None) -> bool:
        """Whether perhaps no point meets the constraints, though this one nearly does.

        One sign is that τ collapses so late. Another is a face that misses them by little more than the point does, as
        a wrong guess would miss by far more.
        """
        residual = cast(float, step.row["primal_residual"]) if step.row else 0.0
        slightest = LARGE_FACE_ROUNDING if step.system.is_large else FACE_ROUNDING
        if not self._previous or residual <= slightest:
            return False
        if step.point.tau < COLLAPSE * self._previous.tau and self._nearest < NEAR * self._tolerance:
            return True
        return face is not None and slightest < face.shortfalls[step.gauge.statement.is_dual] < 10 * residual

    def _answer(self, gauge: Gauge, point: Point) -> Answer:
        return with_short_digits(self._run.problem, gauge.answer("optimal", point))


def _is_blurred(step: PathStep) -> bool:
    form, point = step.gauge.form, step.point
    costs = np.abs(form.b if step.gauge.statement.is_dual else form.c)
    costs = costs[costs > 0]
    cheap = np.partition(costs, len(costs) // 10)[len(costs) // 10] if len(costs) else np.inf
    return bool(point.x @ point.s > BLURRED * cheap * form.cones.degree * point.tau**2)
