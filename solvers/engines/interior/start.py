"""Starting points."""

import numpy as np

from solvers.arrays import Array, dot, largest
from solvers.cones.product import Curvature
from solvers.engines.interior.kkt import Shifts
from solvers.engines.interior.newton import ZERO, NewtonSystem
from solvers.engines.interior.point import Point
from solvers.restating.form import StandardForm

LEAST_SHIFT = 0.3
"""However well the equations are met, the start is moved this far inside: the scaled data are near 1."""


def starting_point(system: NewtonSystem, homogeneous: bool) -> Point:
    form = system.form
    x, y, s = _least_squares(system) if form.cones.is_flat else _multiples_of_centre(form, homogeneous)
    if form.bound_rows:
        # A wide bound starts as it will end: with a large slack and a small price.
        rows, slacks = (
            slice(-form.bound_rows, None),
            slice(form.cones.flat.stop - form.bound_rows, form.cones.flat.stop),
        )
        fitted = np.maximum(x[slacks], (form.b - form.products.A @ x)[rows] + x[slacks])
        s[slacks] *= x[slacks] / fitted
        x[slacks], y[rows] = fitted, -s[slacks]
    mu = dot(x, s) / form.cones.degree if form.cones.degree else 1.0
    return Point(x, y, s, 1.0, mu if homogeneous else 0.0)


def _multiples_of_centre(form: StandardForm, homogeneous: bool) -> tuple[Array, Array, Array]:
    centre = form.cones.centre()
    if homogeneous:
        return centre, np.zeros(len(form.b)), centre.copy()
    n = max(form.cones.layout.blocks, default=1)
    x_size = max(10, n * (1 + largest(form.b)) / 2)
    s_size = max(10, np.sqrt(n), np.linalg.norm(form.c))
    return x_size * centre, np.zeros(len(form.b)), s_size * centre


def _least_squares(system: NewtonSystem) -> tuple[Array, Array, Array]:
    """Mehrotra's: the shortest x and s that meet the equations, moved well inside the cone. Bounds are taken as 0."""
    form = system.form
    size, main = len(form.c), len(form.b) - form.bound_rows
    system.kkt.factor(Curvature(np.zeros(size)), Shifts(1.0, 1e-8, 0.0, 0.0))
    b = form.b.copy()
    b[main:] = 0
    x = system.kkt.solve(b, ZERO, ZERO).x
    s, y = system.kkt.solve(np.zeros(len(b)), form.c if form.P is None else form.c + form.P @ x, ZERO)[:2]
    s = -s
    s[form.cones.free] = x[size - form.bound_rows :] = s[size - form.bound_rows :] = 0
    own = form.cones.nonnegative
    if form.cones.degree:
        x[own] += max(-1.5 * x[own].min(), LEAST_SHIFT)
        s[own] += max(-1.5 * s[own].min(), LEAST_SHIFT)
        product = dot(x, s) / 2
        x[own], s[own] = x[own] + product / s[own].sum(), s[own] + product / x[own].sum()
    return x, y, s
