"""A point of the homogeneous embedding, and its residuals."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, dot
from solvers.linalg.compiled import kernel
from solvers.restating.form import StandardForm

SHORT = 100_000
"""Longer vectors are left to NumPy, which gives them huge pages."""


class Point(NamedTuple):
    """(x, y, s)/τ approaches a solution; where there is none, τ falls to 0 and leaves a ray. Also a direction."""

    x: Array
    y: Array
    s: Array
    tau: float = 0.0
    kappa: float = 0.0

    def plus(self, factor: float, other: "Point") -> "Point":
        if isinstance(self.x, np.ndarray) and len(self.x) < SHORT:
            x, y, s = _add_multiples(*self[:3], float(factor), *other[:3])
        else:
            x, y, s = self.x + factor * other.x, self.y + factor * other.y, self.s + factor * other.s
        return Point(x, y, s, self.tau + factor * other.tau, self.kappa + factor * other.kappa)

    def times(self, factor: float) -> "Point":
        return Point(factor * self.x, factor * self.y, factor * self.s, factor * self.tau, factor * self.kappa)


@kernel
def _add_multiples(
    x: Array, y: Array, s: Array, factor: float, dx: Array, dy: Array, ds: Array
) -> tuple[Array, Array, Array]:
    return x + factor * dx, y + factor * dy, s + factor * ds


class Residuals:
    """primal = bτ − Ax − Qy and dual = cτ + Px − Aᵀy − s, with the products that they are made of."""

    def __init__(self, form: StandardForm, point: Point) -> None:
        x, y, s, tau, kappa = point
        A, At, P, Q = form.products
        self.Ax = A @ x
        self.Px = None if P is None else P @ x
        self.Qy = None if Q is None else Q @ y
        self.primal = tau * form.b - self.Ax
        self.dual = tau * form.c
        self.dual -= At @ y
        self.dual -= s
        self.curvature = 0.0
        if self.Px is not None:
            self.dual += self.Px
            self.curvature += dot(x, self.Px)
        if self.Qy is not None:
            self.primal -= self.Qy
            self.curvature += dot(y, self.Qy)
        self.cost, self.gain, self.xs = dot(form.c, x), dot(form.b, y), dot(x, s)
        self.complementarity = self.xs + tau * kappa
