"""A point of the homogeneous embedding, and its residuals."""

from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solvers.arrays import Array, dot
from solvers.linalg.compiled import inner_kernel
from solvers.restating.form import StandardForm

Vector: TypeAlias = Any
"""An array, or in double-double a `Wide`."""


class Point(NamedTuple):
    """(x, y, s)/τ approaches a solution; where there is none, τ falls to 0 and leaves a ray. Also a direction."""

    x: Vector
    y: Vector
    s: Vector
    tau: float = 0.0
    kappa: float = 0.0

    def plus(self, factor: float, other: "Point") -> "Point":
        return combination((1.0, factor), (self, other))


def combination(factors: tuple[float, ...], points: tuple[Point, ...]) -> Point:
    """The sum of two or of four points, each times its factor, in one pass over them."""
    xs, ys, ss, taus, kappas = zip(*points, strict=True)
    tau, kappa = sum(map(mul, factors, taus)), sum(map(mul, factors, kappas))
    if not isinstance(xs[0], np.ndarray):
        x, y, s = (reduce(add, map(mul, factors, parts)) for parts in (xs, ys, ss))
        return Point(x, y, s, tau, kappa)
    x, y, s = np.empty(len(xs[0])), np.empty(len(ys[0])), np.empty(len(ss[0]))  # NumPy gives long ones huge pages
    _combine(tuple(map(float, factors)), xs, ys, ss, x, y, s)
    return Point(x, y, s, tau, kappa)


@inner_kernel
def _combine(
    factors: tuple[float, ...],
    xs: tuple[Array, ...],
    ys: tuple[Array, ...],
    ss: tuple[Array, ...],
    x: Array,
    y: Array,
    s: Array,
) -> None:
    _add_up(factors, xs, x)
    _add_up(factors, ys, y)
    _add_up(factors, ss, s)


@inner_kernel
def _add_up(factors: tuple[float, ...], parts: tuple[Array, ...], total: Array) -> None:
    a, b, c, d, u, v, w, z = factors[0], factors[1], factors[-2], factors[-1], parts[0], parts[1], parts[-2], parts[-1]
    if len(factors) == 2:
        for j in range(len(total)):
            total[j] = a * u[j] + b * v[j]
    else:
        for j in range(len(total)):
            total[j] = a * u[j] + b * v[j] + c * w[j] + d * z[j]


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
