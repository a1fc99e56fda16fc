"""`full_newton`: the infeasible full-step method for monotone complementarity problems.

The letters and equation numbers are those of Wu, Zhang and Huang. The iterates solve s − Mx − q = νr⁰ and stay near
xs = μe, while μ and ν fall together. One iteration is one round of their algorithm 1.
"""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.linalg import norm
from pydantic import Field

from solvers.arrays import EPSILON, Array, largest
from solvers.engines.interior import auto as homogeneous
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.point import Point, Residuals
from solvers.methods.method import Method, Parameters
from solvers.methods.optimality import Conditions, greatest_order
from solvers.problems.kinds import ComplementarityProblem, LinearProblem
from solvers.restating.presolve import LIGHT
from solvers.restating.statements import state
from solvers.result import TraceRow
from solvers.run import Candidate, Run, Step, Steps

Monotone: TypeAlias = ComplementarityProblem | LinearProblem

TAU = 1 / 50
QUADRATIC = 1 / math.sqrt(2)
"""Within this δ, centring converges quadratically (corollary 1)."""
MOST_CENTRING_STEPS = 4
"""By (20)."""
GROWTH = 100
"""What a restart multiplies ρp by."""
SMALLEST_MU = EPSILON**2
BISECTIONS = 14
LARGEST_THEORY_ORDER = 2000
"""At this order the theory's step takes about three million rounds."""


class FullNewtonParameters(Parameters):
    step: Literal["adaptive", "theory"] = Field(
        default="adaptive", description="`theory` is θ = 1/(52n); `adaptive` is the largest θ that keeps δ ≤ 1/√2."
    )
    beta: float | None = Field(
        default=None,
        ge=-1 / 17,
        le=0,
        description="A feasibility step multiplies each xᵢsᵢ by about 1 + β. In [−1/(17√n), 0]; left out, it is −θ.",
    )
    start: float = Field(
        default=10.0, ge=1e-6, le=1e12, description="ρp, the first x's entries, with the data scaled to size 1."
    )
    restarts: int = Field(
        default=4, ge=0, le=10, description="How often a start that proves too small is multiplied by 100."
    )


def iterate(problem: Monotone, parameters: FullNewtonParameters, run: Run) -> Steps:
    gauge = Gauge(state(problem, LIGHT))
    conditions = Conditions(gauge.form)
    for restart in range(parameters.restarts + 1):
        yield from _follow(gauge, conditions, parameters, parameters.start * GROWTH**restart)
        if run.proven():
            return
    run.warnings.append(
        f"full_newton found no solution from any of its {parameters.restarts + 1} starting points, and cannot itself "
        "prove that there is none, so the homogeneous interior-point solver took over"
    )
    yield from homogeneous.iterate(problem, run)


def _follow(gauge: Gauge, conditions: Conditions, parameters: FullNewtonParameters, rho_p: float) -> Steps:
    """Algorithm 1 from one start, until a step breaks a bound that would hold if the start were large enough."""

    def read(x: Array, s: Array) -> tuple[TraceRow, list[Candidate]]:
        point = Point(*conditions.in_standard_form(x, s), tau=1.0)
        row, candidates = gauge.read(point, Residuals(gauge.form, point))
        return row, [each for each in candidates if each.claim == "optimal"]

    q, n = conditions.q, len(conditions.q)
    rho_d = max(rho_p, rho_p * largest(conditions.times(np.ones(n))), largest(q))
    x, s, mu, nu = np.full(n, rho_p), np.full(n, rho_d), rho_p * rho_d, 1.0
    yield Step(candidates=read(x, s)[1])
    while n and mu > SMALLEST_MU:
        try:
            theta, x, s = _feasibility_step(conditions, x, s, mu, parameters)
            mu, nu = (1 - theta) * mu, (1 - theta) * nu
            deltas = [_proximity(x, s, mu)]
            if not deltas[0] <= QUADRATIC:
                return
            while deltas[-1] >= TAU:
                yield Step()
                conditions.factor(s / x)
                dx, ds = _direction(conditions, x, s, 0.0, mu - x * s)
                x, s = x + dx, s + ds
                deltas.append(_proximity(x, s, mu))
                if not deltas[-1] < deltas[-2] or len(deltas) > MOST_CENTRING_STEPS + 1:
                    return
        except np.linalg.LinAlgError:
            return
        row, candidates = read(x, s)
        row |= {"step": theta, "mu": mu, "nu": nu, "proximity": deltas[0], "centred_proximity": deltas[-1]}
        yield Step(row | {"centring_steps": len(deltas) - 1, "start": rho_p, "order": n}, candidates)


def _proximity(x: Array, s: Array, mu: float) -> float:
    """δ = ½‖v − 1/v‖, where v = √(xs/μ), by (2). It is infinite outside the orthant."""
    if not (x.min() > 0 and s.min() > 0):
        return math.inf
    v = np.sqrt(x * s / mu)
    return float(norm(v - 1 / v)) / 2


def _direction(
    conditions: Conditions, x: Array, s: Array, residual: Array | float, products: Array
) -> tuple[Array, Array]:
    """MΔx − Δs = residual and sΔx + xΔs = products, with M + s/x already factored."""
    dx = conditions.solve(residual + products / x)
    return dx, (products - s * dx) / x


def _feasibility_step(
    conditions: Conditions, x: Array, s: Array, mu: float, parameters: FullNewtonParameters
) -> tuple[float, Array, Array]:
    """θ, and the point after a full step of system (6). That is linear in θ and β, so trying a θ needs no solve."""
    conditions.factor(s / x)
    residual, zero = s - conditions.times(x) - conditions.q, np.zeros(len(x))
    dx, ds = _direction(conditions, x, s, residual, -x * s if parameters.beta is None else zero)
    if parameters.beta:
        shift = _direction(conditions, x, s, 0.0, parameters.beta * x * s)
        x, s = x + shift[0], s + shift[1]
    theta = 1 / (52 * len(x))
    if parameters.step == "adaptive":
        # Bisect the odds θ/(1 − θ) on a log scale, which is as fine near 1 as near 0.
        low, high = theta / (1 - theta), 1e6
        for _ in range(BISECTIONS):
            odds = math.sqrt(low * high)
            trial = odds / (1 + odds)
            if _proximity(x + trial * dx, s + trial * ds, (1 - trial) * mu) <= QUADRATIC:
                low, theta = odds, trial
            else:
                high = odds
    return theta, x + theta * dx, s + theta * ds


def _iteration_limit(problem: Monotone, parameters: FullNewtonParameters) -> int:
    """Theorem 1 for every start, since no θ is below 1/(52n), and then the homogeneous solver's iterations."""
    largest_mu = (parameters.start * GROWTH**parameters.restarts) ** 2 / EPSILON
    rounds = 52 * greatest_order(problem) * math.log(largest_mu / SMALLEST_MU)
    return (parameters.restarts + 1) * math.ceil(rounds) + 500


def _objection(problem: Monotone, parameters: FullNewtonParameters) -> str | None:
    n = greatest_order(problem)
    if parameters.beta is not None and parameters.beta < (least := -1 / (17 * math.sqrt(n))) * (1 + 4 * EPSILON):
        return f"at order n = {n:,}, beta must lie between −1/(17√n) = {least:.6g} and 0"
    if parameters.step == "theory" and n > LARGEST_THEORY_ORDER:
        return (
            f"at order {n:,}, the theory's step takes {52 * n:,} rounds to divide the error by e; "
            f"it is offered up to order {LARGEST_THEORY_ORDER:,}, so set step to adaptive"
        )
    return None


METHOD = Method(
    name="full_newton",
    summary="An infeasible interior-point method that takes only full Newton steps, on the optimality conditions.",
    kinds=("lcp", "lp", "qp"),
    iterate=iterate,
    parameters=FullNewtonParameters,
    source="Wu Shan, Zhang Mingwang and Huang Zhengwei, A new full-Newton step infeasible interior-point algorithm "
    "for monotone linear complementarity problem, 2016",
    iteration_limit=_iteration_limit,
    objection=_objection,
)
