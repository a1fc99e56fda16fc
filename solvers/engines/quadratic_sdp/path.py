"""The loop that path-following methods share, and Mehrotra's predictor-corrector as the step that `auto` takes."""

from collections.abc import Callable, Generator, Sequence
from typing import TypeAlias

import numpy as np

from solvers.engines.quadratic_sdp.newton import Direction, NewtonSystem, worth_factorising
from solvers.engines.quadratic_sdp.program import PathPoint, QuadraticForm
from solvers.run import Candidate, Run, Step, Steps

StepRule: TypeAlias = Callable[[NewtonSystem], Generator[Step, None, tuple[Direction, float]]]
"""Chooses a direction and how far to go along it."""
Offer: TypeAlias = Callable[[PathPoint], Sequence[Candidate]]

SMALLEST_STEP = 1e-6
PATIENCE = 12
LARGER_MARGINS = (1e5, 1e9)


def follow_path(point: PathPoint, rule: StepRule, offer: Offer, patience: int = PATIENCE) -> Steps:
    """Ends after `patience` iterations in which neither the error, nor μ while it is the error, has been halved."""
    yield Step(candidates=offer(point))
    factorise, waited, best, lowest_mu = worth_factorising(point.program, 20), 0, np.inf, np.inf
    while waited < patience:
        try:
            system = NewtonSystem(point, factorise)
            direction, step = yield from rule(system)
            point = point.moved(step, direction.dx, direction.dy, direction.ds)
            products = np.concatenate([scaling.eigenvalues**2 for scaling in point.scalings])
        except np.linalg.LinAlgError:
            return
        proximity = float(np.linalg.norm(products / point.mu - 1))
        yield Step(
            {**point.measures, "step": step, "proximity": proximity, "cg_iterations": system.products}, offer(point)
        )
        if step < SMALLEST_STEP:
            return
        factorise = factorise or worth_factorising(point.program, system.products)
        waited += 1
        if point.error < best / 2 or (point.mu < lowest_mu / 2 and point.measures["gap"] > point.error / 1e3):
            waited, best, lowest_mu = 0, min(best, point.error), min(lowest_mu, point.mu)


def restart_path(program: QuadraticForm, rule: StepRule, offer: Offer, run: Run, patience: int = PATIENCE) -> Steps:
    """Paths from ever larger starts, while nothing is proved. A start that is smaller than the solution stalls."""
    for margin in LARGER_MARGINS:
        if run.proven():
            return
        yield from follow_path(PathPoint.start(program, margin), rule, offer, patience)


def predictor_corrector(system: NewtonSystem) -> Generator[Step, None, tuple[Direction, float]]:
    point = system.point
    predicted = yield from system.direction(0.0, accuracy=0.3)
    reach = min(1.0, predicted.longest_step)
    shrinkage = point.moved(reach, predicted.dx, predicted.dy, predicted.ds).mu / point.mu
    sigma = min(1.0, max(shrinkage, 0.0) ** max(1.0, 3 * reach**2))
    direction = yield from system.direction(sigma * point.mu, predicted)
    return direction, min(1.0, (0.9 + 0.08 * min(reach, direction.longest_step)) * direction.longest_step)
