"""`wide_neighborhood`: a homogeneous infeasible method in a wide neighbourhood of the central path.

The letters and equation numbers are those of Wu, Liu and Xie. As in their section 3.4, τ and κ are one more block of
X and S. In the Nesterov-Todd scaling X̂ = Ŝ = Λ is diagonal, and so is R = τ₁μI − X̂Ŝ.
"""

import math
from collections.abc import Generator

import numpy as np
import scipy.linalg
from numpy.linalg import norm
from pydantic import Field

from solvers.arrays import EPSILON
from solvers.cones.nesterov_todd import NesterovTodd, congruence, jordan_product
from solvers.engines.interior.kkt import Supervision
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.point import Point, Residuals
from solvers.methods.method import Method, Parameters
from solvers.methods.scaled_system import Blocks, Direction, ScaledSystem, gap
from solvers.problems.kinds import Problem
from solvers.restating.form import StandardForm
from solvers.restating.presolve import LIGHT
from solvers.restating.statements import state
from solvers.run import Run, Step, Steps

WEIGHTS = (1.0, 2.0)
"""Of the corrector. The first cancels the second-order error; the other bends a short step away from the boundary."""
SHORTEST, PRECISION = 1e-5, 0.01
"""The search gives up below this step, and finds the longest one to this share."""
SMALLEST_MU = EPSILON**2


class WideParameters(Parameters):
    tau1: float = Field(default=0.05, ge=1e-4, le=0.25, description="τ₁: each step aims at the centre for τ₁μ.")
    beta: float = Field(default=0.01, ge=1e-6, le=0.5, description="β: the neighbourhood is ‖R⁺‖ ≤ βτ₁μ.")
    corrector: bool = Field(default=True, description="Add a second-order term; false gives the printed direction.")


def iterate(problem: Problem, parameters: WideParameters, run: Run) -> Steps:
    gauge = Gauge(state(problem, LIGHT))
    form, order = gauge.form, gauge.form.cones.degree + 1
    equations = NewtonSystem(form, Supervision(run.checkpoint, run.reserve))
    point, mu = _start(form), 1.0
    residuals = Residuals(form, point)
    initial = _infeasibility(point, residuals) or 1.0
    yield Step(candidates=gauge.read(point, residuals)[1])
    while mu > SMALLEST_MU:
        try:
            system = ScaledSystem(equations, point, residuals)
        except np.linalg.LinAlgError:
            return
        # (15b), (15c) and (23)
        R = [parameters.tau1 * mu - each.eigenvalues**2 for each in system.scalings]
        R_C = [np.minimum(part, 0) + math.sqrt(order) * np.maximum(part, 0) for part in R]
        eta = -sum(part.sum() for part in R_C) / (order * mu)
        first = system.solve(eta, [*map(np.diag, R_C[:-1]), R_C[-1]])
        second = None
        if parameters.corrector:
            second = system.solve(0.0, [-jordan_product(*pair) for pair in zip(first.dX, first.dS, strict=True)])
        alpha, weight, proximity = yield from _longest_step(system.scalings, first, second, parameters)
        if not alpha:
            return
        point = point.plus(alpha, first.step)
        if second:
            point = point.plus(weight * alpha**2, second.step)
        residuals = Residuals(form, point)
        mu = float(residuals.complementarity) / order
        row, candidates = gauge.read(point, residuals)
        row |= {"step": alpha, "eta": eta, "mu": mu, "nu": _infeasibility(point, residuals) / initial}
        yield Step(row | {"proximity": proximity, "tau": point.tau, "kappa": point.kappa, "order": order}, candidates)


def _start(form: StandardForm) -> Point:
    """X = S = I, τ = κ = 1 and y = 0, where the slack of an LP's far bound is measured in units of that bound."""
    identity, units = form.cones.centre(), np.ones(form.cones.size)
    if form.bound_rows:
        units[-form.bound_rows :] = np.maximum(form.b[-form.bound_rows :], 1)
    return Point(identity * units, np.zeros(len(form.b)), identity / units, 1.0, 1.0)


def _infeasibility(point: Point, residuals: Residuals) -> float:
    return math.hypot(norm(residuals.primal), norm(residuals.dual), gap(point, residuals))


def _longest_step(
    scalings: list[NesterovTodd], first: Direction, second: Direction | None, parameters: WideParameters
) -> Generator[Step, None, tuple[float, float, float]]:
    """The longest α ≤ 1 for which αΔ + wα²Δᶜ ends in the neighbourhood, with its w and proximity; else α = 0."""

    def proximity_at(alpha: float, weight: float) -> float:
        X = S = [each.point for each in scalings]
        for length, direction in ((alpha, first), (weight * alpha**2, second)):
            if direction:
                X = [block + length * change for block, change in zip(X, direction.dX, strict=True)]
                S = [block + length * change for block, change in zip(S, direction.dS, strict=True)]
        return _proximity(X, S, parameters.tau1)

    best = (0.0, 0.0, math.inf)
    for weight in WEIGHTS if second else (0.0,):
        alpha = outside = 1.0
        while outside > max(best[0] * (1 + PRECISION), SHORTEST):
            if (proximity := proximity_at(alpha, weight)) <= parameters.beta:
                best = (alpha, weight, proximity)
            else:
                outside = alpha
            alpha = (best[0] + outside) / 2
            yield Step()
    return best


def _proximity(X: Blocks, S: Blocks, tau1: float) -> float:
    """‖R⁺‖/(τ₁μ), from the eigenvalues of XS. It is infinite unless X is positive definite."""
    if not (X[-1].min() > 0 and all(np.isfinite(block).all() for block in (*X, *S))):
        return math.inf
    try:
        roots = [scipy.linalg.cholesky(block, check_finite=False) for block in X[:-1]]
    except np.linalg.LinAlgError:
        return math.inf
    similar = map(congruence, roots, S)
    products = np.concatenate([*(scipy.linalg.eigvalsh(each, check_finite=False) for each in similar), X[-1] * S[-1]])
    return float(norm(np.maximum(1 - products / (tau1 * products.mean()), 0))) if products.min() > 0 else math.inf


METHOD = Method(
    name="wide_neighborhood",
    summary="A homogeneous infeasible interior-point method in a wide neighbourhood, with Nesterov-Todd directions.",
    kinds=("sdp", "lmi", "lp"),
    iterate=iterate,
    parameters=WideParameters,
    source="Wu Yue, Liu Hongwei and Xie Di, A homogeneous infeasible-interior-point algorithm for semidefinite "
    "programming, 2016",
)
