"""The dual of a problem whose bounds are met by projection (Kang 2008, section 3.3).

With Y(y) = P(C + A*y), the function θ(y) = ½‖C + A*y‖² − ½‖C + A*y − Y(y)‖² − bᵀy is convex and has the gradient
A(Y(y)) − b. Its minimum, over y ≥ 0 in the inequalities' rows, gives the solution. The thesis's η is ½‖C‖² − θ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from solvers.arrays import EPSILON, Array, Mask
from solvers.engines.least_squares.answers import Point
from solvers.engines.least_squares.faces import Exposure
from solvers.engines.least_squares.form import Form
from solvers.engines.least_squares.spectral import Projection, project

SUFFICIENT_DECREASE = 1e-4


@dataclass(frozen=True, eq=False)
class DualPoint:
    point: Point
    projection: Projection

    @property
    def y(self) -> Array:
        return self.point.y

    @property
    def value(self) -> float:
        return self.projection.potential - float(self.point.form.b @ self.y)

    @property
    def gradient(self) -> Array:
        return -self.point.shortfall

    @property
    def stationarity(self) -> float:
        """The length of a projected gradient step; without inequalities, ‖A(Y) − b‖."""
        form, g = self.point.form, self.gradient
        return float(np.linalg.norm(np.where(form.is_inequality, np.minimum(self.y, g), g)))

    @property
    def rounding(self) -> float:
        """A `stationarity` below this is noise."""
        return 4 * EPSILON * float(np.linalg.norm(self.point.Y))

    @property
    def caller_gradient_norm(self) -> float:
        """‖A(X) − b‖ in the caller's units, with the inequalities' violations."""
        return float(np.linalg.norm(self.point.form.signed(self.point.shortfall) / self.point.form.row_scales))

    @property
    def is_held(self) -> Mask:
        """The multipliers that are at their bound of 0, or nearly, and are pushed against it (Bertsekas 1982)."""
        return self.point.form.is_inequality & (self.y <= np.minimum(self.gradient, 1e-2)) & (self.gradient > 0)

    def improves_on(self, other: "DualPoint") -> bool:
        """Armijo's condition. Where rounding hides the change in θ, the gradients at both ends measure it."""
        move = self.y - other.y
        slope, change = float(other.gradient @ move), self.value - other.value
        size = np.linalg.norm(self.projection.M) * np.linalg.norm(self.point.Y) + abs(other.value)
        if abs(change) <= 100 * EPSILON * size:
            change = (slope + float(self.gradient @ move)) / 2
        return slope < 0 and change <= SUFFICIENT_DECREASE * slope


@dataclass(frozen=True, eq=False)
class Dual:
    form: Form
    project: Callable[[Array], Projection]
    exposure: Exposure | None = None

    @classmethod
    def clipping(cls, form: Form, exposure: Exposure | None) -> Self:
        """For a width that is a number."""
        return cls(form, partial(project, width=float(form.width), face=exposure.face if exposure else None), exposure)

    def at(self, y: Array) -> DualPoint:
        M = self.form.rows.adjoint(y)
        M += self.form.C
        return self.point_of(y, self.project(M))

    def point_of(self, y: Array, projection: Projection) -> DualPoint:
        point = Point(self.form, projection.matrix, y, projection.multipliers, self.exposure, is_projection=True)
        return DualPoint(point, projection)
