"""Kang's algorithm 3.3.1: quasi-Newton steps on the dual of bounded semidefinite least squares.

The letters are the thesis's: g = A(X) − b is the gradient of −η at y, H approximates the inverse Hessian, and p and q
are one step's changes in y and g.
"""

from collections import deque
from typing import Literal

import numpy as np
from pydantic import Field

from solvers.arrays import Array, largest
from solvers.engines.least_squares import box
from solvers.engines.least_squares.dual import Dual, DualPoint
from solvers.engines.least_squares.feasibility import with_certificates
from solvers.engines.least_squares.form import Form, row_count, standard_form
from solvers.methods.method import Method, Parameters
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.run import Run, Steps

LARGEST_DENSE_H = 5_000
CURVATURE = {"lbfgs": 0.9, "bfgs": 0.9, "dfp": 0.1}
"""In Wolfe's second condition. DFP corrects a poor H only slowly unless its line search is nearly exact."""
HARMONIC_PATIENCE = 10
"""Steps without halving the gradient, after which H starts again from I."""


class QuasiNewtonParameters(Parameters):
    update: Literal["lbfgs", "bfgs", "dfp"] = Field(
        default="lbfgs", description="How the inverse Hessian is updated. The thesis uses `dfp`."
    )
    step: Literal["line_search", "harmonic"] = Field(
        default="line_search", description="A Wolfe line search from y = 0, or the thesis's k/(k+1) from y = 2e."
    )
    memory: int = Field(default=20, ge=1, le=200, description="How many steps `lbfgs` remembers.")


class DenseInverse:
    def __init__(self, size: int, update: str) -> None:
        self.H, self.is_dfp = np.eye(size), update == "dfp"

    def times(self, g: Array) -> Array:
        return self.H @ g

    def update(self, p: Array, q: Array) -> None:
        """Afterwards Hq = p."""
        Hq, r = self.H @ q, p / (p @ q)
        if self.is_dfp:
            self.H += np.outer(p, r) - np.outer(Hq, Hq / (q @ Hq))
        else:
            self.H += np.outer(p + (q @ Hq) * r - Hq, r) - np.outer(r, Hq)


class LimitedInverse:
    """BFGS from the latest steps alone (Nocedal 1980)."""

    def __init__(self, memory: int) -> None:
        self.pairs: deque[tuple[Array, Array]] = deque(maxlen=memory)

    def times(self, g: Array) -> Array:
        shares = []
        for p, q in reversed(self.pairs):
            shares.append(p @ g / (p @ q))
            g = g - shares[-1] * q
        if self.pairs:
            p, q = self.pairs[-1]
            g = g * (p @ q / (q @ q))
        for p, q in self.pairs:
            g = g + (shares.pop() - q @ g / (p @ q)) * p
        return g

    def update(self, p: Array, q: Array) -> None:
        self.pairs.append((p, q))


def _iterate(form: Form, parameters: QuasiNewtonParameters) -> Steps:
    def identity() -> DenseInverse | LimitedInverse:
        is_limited = parameters.update == "lbfgs"
        return LimitedInverse(parameters.memory) if is_limited else DenseInverse(len(form.b), parameters.update)

    dual, H, is_harmonic = box.dual_of(form), identity(), parameters.step == "harmonic"
    now = dual.at(2 * is_harmonic / (form.row_scales * form.cost))
    yield now.point.step()
    k, is_fresh, best, waited = 0, True, np.inf, 0
    while now.stationarity > now.rounding and largest(now.y) < 1e30:
        is_free = ~now.is_held  # the thesis has no inequalities; their multipliers stop at 0
        d = np.where(is_free, -H.times(now.gradient * is_free), -now.y)
        if is_harmonic:
            alpha = (k + 1) / (k + 2)
            new: DualPoint | None = dual.at(form.signed(now.y + alpha * d))
        else:
            alpha, new = _line_search(dual, now, d, CURVATURE[parameters.update])
        if new is None:
            if is_fresh:
                return
            H, is_fresh = identity(), True
            continue
        p, q = (new.y - now.y) * is_free, (new.gradient - now.gradient) * is_free
        if p @ q > 1e-10 * (p @ p):  # where η is flat, an update would divide by 0
            H.update(p, q)
            is_fresh = False
        if is_harmonic and not new.improves_on(now):  # it overshot: H has learnt from that, and y stays
            alpha, new = 0.0, now
        best, waited = (new.stationarity, 0) if new.stationarity < best / 2 else (best, waited + 1)
        if is_harmonic and waited == HARMONIC_PATIENCE:
            H, best = identity(), np.inf
        now, k = new, k + 1
        yield now.point.step(step=alpha, gradient_norm=now.caller_gradient_norm)


def _line_search(dual: Dual, now: DualPoint, d: Array, curvature: float) -> tuple[float, DualPoint | None]:
    """A step that meets Wolfe's conditions, by doubling and bisection; failing that, one that meets the first."""
    low, alpha, high, best = 0.0, 1.0, np.inf, None
    for _ in range(30):
        trial = dual.at(dual.form.signed(now.y + alpha * d))
        if trial.improves_on(now):
            low, best, p = alpha, trial, trial.y - now.y
            if trial.gradient @ p >= curvature * (now.gradient @ p):
                break
        else:
            high = alpha
        alpha = min(2 * alpha, (low + high) / 2)
    return low, best


def iterate(problem: LeastSquaresProblem | CorrelationProblem, parameters: QuasiNewtonParameters, run: Run) -> Steps:
    form = standard_form(problem)
    return with_certificates(_iterate(form, parameters), form, run)


def objection(problem: LeastSquaresProblem | CorrelationProblem, parameters: QuasiNewtonParameters) -> str | None:
    rows = row_count(problem)
    if parameters.update != "lbfgs" and rows > LARGEST_DENSE_H:
        return f"{parameters.update} holds a dense matrix of order {rows:,}, past {LARGEST_DENSE_H:,}; use lbfgs"
    return box.objection(problem)


METHOD = Method(
    name="quasi_newton",
    summary="Maximises the smooth dual by L-BFGS, BFGS or DFP, with one eigendecomposition for each evaluation.",
    kinds=("sdls", "correlation"),
    iterate=iterate,
    parameters=QuasiNewtonParameters,
    source="Kang Zhilin, Some studies on linear quadratic semidefinite programming, 2008, chapter 3",
    iteration_limit=lambda problem, parameters: 10_000,
    objection=objection,
)
