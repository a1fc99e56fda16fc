"""Polish an LP's or a QP's answer: guess the optimal face, and project onto it (Mehrotra and Ye, 1993).

Zeros are then exact, and active bounds are met exactly. A point that can be polished is also shown to be feasible to
rounding, so where polishing fails the path is followed a little further: it may be hiding a small contradiction, or
cheap variables may still be blurred by a costly one.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.arrays import Array, Mask, largest
from solvers.cones.product import Curvature
from solvers.engines.interior.engine import PathStep
from solvers.engines.interior.newton import ZERO, Errors, NewtonSystem
from solvers.engines.interior.point import Point, Residuals
from solvers.finishing.polish_digits import with_short_digits
from solvers.linalg.operator import peak
from solvers.run import Candidate, Run, Step, Steps

EARLY = 10.0
"""The first try is made at this many times the tolerance."""
PATIENCE, PATIENCE_IF_LARGE = 4, 1
"""The further iterations that an answer within the tolerance is held back for."""
EXACT = 1e-13
"""Beside the largest entry, an error that is only rounding."""
HELD, LOOSE = 1e30, 1e-8
"""The curvature that holds a variable at 0, and the most that one on the face is given."""
PROJECTIONS = 5


def polished(iterate: Callable[[Any, Run], Steps]) -> Callable[[Any, Run], Steps]:
    return lambda problem, run: _polish(iterate(problem, run), run)


def _polish(steps: Steps, run: Run) -> Steps:
    tolerance, waited, previous = run.options.tolerance, 0, None
    for step in steps:
        if (
            not isinstance(step, PathStep)
            or not isinstance(step.system, NewtonSystem)
            or not step.system.form.cones.is_flat
        ):
            yield step
            continue
        plain, *rays = step.candidates
        patience = PATIENCE_IF_LARGE if step.system.is_large else PATIENCE
        is_due = plain.estimate <= tolerance * (1 if step.system.is_large else EARLY) and waited <= patience
        offered = []
        if is_due and (point := _on_face(step.system, step.point, previous if step.row else None)):
            answer = with_short_digits(run.problem, step.gauge.answer("optimal", point))
            offered.append(Candidate("optimal", 0.0, answer.copy))
        waited += plain.estimate <= tolerance
        if plain.estimate <= tolerance and waited <= patience:
            plain = replace(plain, estimate=2 * tolerance)  # it is checked only if nothing better comes
        yield Step(step.row, [*offered, *rays, plain])
        previous = step.point


def _on_face(system: NewtonSystem, point: Point, previous: Point | None) -> Point | None:
    """A variable is taken to be 0 if it is falling faster than its price (Tapia's indicator)."""
    x, y, s = (part / point.tau for part in point[:3])
    is_zero = x < s if previous is None else point.x * previous.s < point.s * previous.x
    is_zero[system.form.cones.free] = False
    curvature = np.where(is_zero, HELD, np.minimum(s / x, LOOSE))
    curvature[system.form.cones.free] = 0
    x[is_zero] = 0
    _fit_bounds(system, x, is_zero)
    system.factor_at(Curvature(curvature), Errors(np.inf, np.inf), (1 + peak(x)) / (1 + peak(y)))
    return _projected(system, x, y, is_zero)


def _fit_bounds(system: NewtonSystem, x: Array, is_zero: Mask) -> None:
    """Meet the bound rows exactly: a variable whose room is 0 goes to its bound, and any other room is recomputed."""
    form, count = system.form, system.form.bound_rows
    if count:
        first, rooms = form.A.indptr[-count - 1], slice(len(x) - count, None)
        variables, a, e, bounds = (
            form.A.indices[first::2],
            form.A.data[first::2],
            form.A.data[first + 1 :: 2],
            form.b[-count:],
        )
        reached = is_zero[rooms] & ~is_zero[variables]
        x[variables[reached]] = (bounds / a)[reached]
        x[rooms] = np.where(is_zero[rooms], 0.0, (bounds - a * x[variables]) / e)


def _projected(system: NewtonSystem, x: Array, y: Array, is_zero: Mask) -> Point | None:
    form, no_prices, before = system.form, np.zeros(len(x)), np.inf
    x_size, y_size = peak(x) + largest(form.b), peak(y) + peak(np.where(is_zero, 0.0, form.c)) + 1e-300
    for _ in range(PROJECTIONS):
        residuals = Residuals(form, Point(x, y, no_prices, 1.0))
        unmet = np.where(is_zero, 0.0, residuals.dual)
        y_size = y_size if residuals.Px is None else max(y_size, peak(residuals.Px))
        primal, dual = peak(residuals.primal) / (x_size or 1.0), peak(unmet) / y_size
        if max(primal, dual) <= EXACT / 100 or not max(primal, dual) < before / 10:
            break
        # On an LP's face the rounding of the prices would be magnified into a needless move.
        is_priced = dual <= EXACT / 100 and form.P is None
        step, before = system.solve_once(residuals.primal, ZERO if is_priced else unmet, ZERO)[0], max(primal, dual)
        x, y = np.where(is_zero, 0.0, x + step.x), y + step.y
    s, own = np.where(is_zero, residuals.dual, 0.0), form.cones.nonnegative
    negative = -min(x[own].min(initial=0) / (x_size or 1.0), s.min(initial=0) / y_size)
    if not max(primal, dual, negative) <= EXACT:
        return None
    x[own], s = np.maximum(x[own], 0), np.maximum(s, 0)
    for values, size in ((x, x_size), (y, y_size), (s, y_size)):
        values[np.abs(values) <= EXACT / 1000 * size] = 0
    return Point(x, y, s, 1.0)
