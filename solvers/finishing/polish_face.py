"""Guess the optimal face of a standard form with flat cones, and project onto it (Mehrotra and Ye, 1993)."""

import numpy as np

from solvers.arrays import Array, largest
from solvers.cones.product import Curvature
from solvers.engines.interior.newton import ZERO, Errors, NewtonSystem
from solvers.engines.interior.point import Point, Residuals
from solvers.linalg.operator import peak

EXACT = 1e-13
"""Beside the largest entry, an error that is only rounding."""
HELD, LOOSE = 1e30, 1e-8
"""The curvature that holds a variable at 0, and the most that one on the face is given."""
PROJECTIONS = 5
FEW = 5
"""A guess is worth correcting if no more of its variables have the wrong sign."""


class FaceGuess:
    """A variable is taken to be 0 if it has just fallen faster than its price, which is Tapia's indicator."""

    solution: Point | None = None
    shortfalls = 0.0, 0.0
    """How far the last projection was from being feasible, for the primal and for the dual."""

    def __init__(self, system: NewtonSystem, point: Point, previous: Point | None) -> None:
        self._system, self._form = system, system.form
        self._start = Point(*(part / point.tau for part in point[:3]))
        self._is_signed = np.arange(len(point.x)) >= system.form.cones.free.stop
        is_falling = point.x < point.s if previous is None else point.x * previous.s < point.s * previous.x
        self._is_zero, self._is_promising = is_falling & self._is_signed, True

    def project(self, guesses: int) -> None:
        """Sets `solution`, unless so many guesses are all wrong."""
        for _ in range(guesses):
            if self._is_promising:
                self._project()

    def _project(self) -> None:
        form, is_zero, (x, y) = self._form, self._is_zero, self._factor()
        no_prices, before = np.zeros(len(x)), np.inf
        x_size, y_size = peak(x) + largest(form.b) or 1.0, peak(y) + peak(np.where(is_zero, 0.0, form.c)) or 1.0
        for projections in range(PROJECTIONS + 1):
            residuals = Residuals(form, Point(x, y, no_prices, 1.0))
            unmet = np.where(is_zero, 0.0, residuals.dual)
            x_size = x_size if residuals.Qy is None else max(x_size, peak(residuals.Qy))
            y_size = y_size if residuals.Px is None else max(y_size, peak(residuals.Px))
            primal, dual = peak(residuals.primal) / x_size, peak(unmet) / y_size
            if not EXACT / 100 < max(primal, dual) < before / 10 or projections == PROJECTIONS:
                break
            # On an LP's face the rounding of the prices would be magnified into a needless move.
            is_priced = dual <= EXACT / 100 and not form.is_quadratic
            step = self._system.solve_once(residuals.primal, ZERO if is_priced else unmet, ZERO)[0]
            x, y, before = np.where(is_zero, 0.0, x + step.x), y + step.y, max(primal, dual)
        s = np.where(is_zero, residuals.dual, 0.0)
        below = np.where(self._is_signed, -x / x_size, 0.0), -s / y_size
        self.shortfalls = max(primal, below[0].max(initial=0)), max(dual, below[1].max(initial=0))
        if not (primal <= EXACT and dual <= EXACT):
            self._is_promising = False
        elif (wrong := np.maximum(*below) > EXACT).any():
            self._is_zero, self._is_promising = is_zero ^ wrong, bool(wrong.sum() <= FEW)
        else:
            x, s = np.where(self._is_signed, np.maximum(x, 0), x), np.maximum(s, 0)
            for values, size in ((x, x_size), (y, y_size), (s, y_size)):
                values[np.abs(values) <= EXACT / 1000 * size] = 0
            self.solution, self._is_promising = Point(x, y, s, 1.0), False

    def _factor(self) -> tuple[Array, Array]:
        """Returns the x and y to project from."""
        x, y, s = self._start[:3]
        curvature = np.where(self._is_zero, HELD, np.where(self._is_signed, np.minimum(s / x, LOOSE), 0.0))
        x = np.where(self._is_zero, 0.0, x)
        if self._form.bound_rows:
            self._meet_bound_rows(x)
        self._system.factor_at(
            Curvature(curvature), Errors(np.inf, np.inf), (1 + peak(x)) / (1 + peak(y)), is_proximal=True
        )
        return x, y.copy()

    def _meet_bound_rows(self, x: Array) -> None:
        """A variable whose room is 0 goes to its bound, and any other room is recomputed."""
        A, count = self._form.A, self._form.bound_rows
        first, rooms, bounds = A.indptr[-count - 1], slice(len(x) - count, None), self._form.b[-count:]
        variables, a, e = A.indices[first::2], A.data[first::2], A.data[first + 1 :: 2]
        reached = self._is_zero[rooms] & ~self._is_zero[variables]
        x[variables[reached]] = (bounds / a)[reached]
        x[rooms] = np.where(self._is_zero[rooms], 0.0, (bounds - a * x[variables]) / e)
