"""Semismooth Newton with conjugate gradients on the dual (Qi and Sun 2006), projected where there are inequalities."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from solvers.arrays import Array, largest
from solvers.engines.least_squares.conjugate_gradients import conjugate_gradients
from solvers.engines.least_squares.dual import Dual, DualPoint
from solvers.engines.least_squares.faces import Exposure
from solvers.engines.least_squares.form import Form, plus
from solvers.engines.least_squares.krylov import project_thinly
from solvers.problems.kinds import CorrelationProblem
from solvers.run import Step, Steps

THIN_ORDER = 800
"""From this order, it is worth looking for the negative eigenvalues alone."""
PATIENCE = 25
"""Iterations without halving the gradient before giving up."""
LARGEST_MULTIPLIER = 1e30
EXACT = 1e-13
"""With residuals this small, fixed entries can be set exactly and the eigenvalue floor still holds."""


def iterate(form: Form, exposure: Exposure | None, tolerance: float, start: Array | None = None) -> Steps:
    y = np.zeros(len(form.b)) if start is None else start
    if len(form.C) >= THIN_ORDER and form.width == np.inf and form.basis is None and exposure is None:
        y = yield from _iterate_thinly(form, y, tolerance)
    dual = Dual.clipping(form, exposure)
    now = _with_right_trace(dual, dual.at(y))
    yield now.point.step()
    damping, best, waited = 1e-3, np.inf, 0
    wants_exactness = isinstance(form.problem, CorrelationProblem) and len(y) > len(form.C) and exposure is None
    aim = min(tolerance, EXACT) if wants_exactness else tolerance
    while waited < PATIENCE and now.stationarity > now.rounding and largest(now.y) < LARGEST_MULTIPLIER:
        direction, products = _direction(form, now, damping, aim)
        for step in 0.25 ** np.arange(16):
            trial = dual.at(form.signed(now.y + step * direction))
            if trial.improves_on(now):
                break
            yield Step()
        else:
            return
        # Levenberg-Marquardt: damp by about what the line search had to cut, and less after a full step.
        damping = max(damping / 10, 1e-14) if step == 1 else min(damping / step, 1.0)
        now = _with_right_trace(dual, trial)
        taken = now.point.step(step=step, cg_iterations=products)
        if wants_exactness and aim < now.point.error <= tolerance:  # hold the answer back for one more step
            wants_exactness = False
            taken = replace(taken, candidates=[replace(each, estimate=2 * tolerance) for each in taken.candidates])
        yield taken
        best, waited = (now.stationarity, 0) if now.stationarity < best / 2 else (best, waited + 1)


def _direction(form: Form, now: DualPoint, damping: float, tolerance: float) -> tuple[Array, int]:
    """Solves (A·J·A* + εI)d = −∇θ for the multipliers that are free. The held ones go to 0."""
    derivative, is_free = now.projection.derivative(form.basis), ~now.is_held
    relative = min(1.0, now.stationarity / (1 + np.linalg.norm(form.b[is_free])))
    shift = damping * relative
    diagonal = form.rows.diagonal_through(derivative)
    # Solving more exactly than the quadratic convergence, or the tolerance, can use would be wasted.
    reduction = min(0.02, max(relative / 2, 0.1 * tolerance / max(now.point.error, tolerance)))
    direction, products = conjugate_gradients(
        lambda v: is_free * form.rows.through(derivative, v) + shift * v,
        -now.gradient * is_free,
        np.maximum(diagonal, 1e-6 * largest(diagonal)) + shift,
        reduction,
        limit=min(500, 5 * len(form.b) + 20),
    )
    return np.where(is_free, direction, -now.y), products


def _with_right_trace(dual: Dual, now: DualPoint) -> DualPoint:
    """For a correlation matrix, the best point along y + t·e. It shifts the eigenvalues, so it needs no new ones."""
    form, old = dual.form, now.projection
    n = len(form.C)
    if not isinstance(form.problem, CorrelationProblem) or form.basis is not None:
        return now
    trace = form.b[:n].sum()
    if trace <= 0 or abs(old.clipped.sum() - trace) <= 1e-3 * trace or not np.isfinite(old.values).all():
        return now
    top = old.values.max()
    t = brentq(lambda t: np.maximum(old.values - top + t, 0).sum() - trace, 0, 2 * trace) - top
    return dual.point_of(
        now.y + t * (np.arange(len(now.y)) < n), replace(old, M=plus(old.M.copy(), t), values=old.values + t)
    )


def _iterate_thinly(form: Form, y: Array, tolerance: float) -> Generator[Step, None, Array]:
    """Full steps from the negative eigenpairs alone, for as long as they converge quickly. Returns the best y."""
    dual, now = Dual.clipping(form, None), None
    guess, trial, products = None, y, 0
    while (projection := project_thinly(form.C + form.rows.adjoint(trial), guess)) is not None:
        found = dual.point_of(trial, projection)
        if now is not None and not found.stationarity < now.stationarity / 2:
            break
        yield found.point.step() if now is None else found.point.step(step=1.0, cg_iterations=products)
        now, y, guess = found, trial, projection.vectors
        direction, products = _direction(form, now, 1e-6, tolerance)
        trial = form.signed(y + direction)
    return y
