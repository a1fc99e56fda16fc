"""The framed cones, each through the protocol alone, and the barriers' derivatives against differences."""

import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import block_diag

from solvers.arrays import starts_of
from solvers.cones.exponential import ExponentialCones
from solvers.cones.power import PowerCones
from solvers.cones.second_order import SecondOrderCones
from tests.solvers.generators import quick, seeds

CONES = {
    "second-order": SecondOrderCones((1, 2, 3, 5, 6, 11)),
    "exponential": ExponentialCones(3),
    "power": PowerCones((0.02, 0.5, 0.83)),
}
BARRIERS = {
    "exponential": lambda u, v, w: -np.log(v * np.log(w / v) - u) - np.log(v * w),
    "power": lambda u, v, w, a=np.array([0.02, 0.5, 0.83]): (  # noqa: B008
        -np.log(u ** (2 * a) * v ** (2 - 2 * a) - w**2) - (1 - a) * np.log(u) - a * np.log(v)
    ),
}
every_cone = pytest.mark.parametrize("cone", CONES.values(), ids=CONES)
either_side = pytest.mark.parametrize("is_dual", [False, True])


def inside(rng, cone, dual):
    v = rng.normal(size=cone.rows.sum())
    with np.errstate(all="ignore"):
        return v + np.repeat(cone.outside(v, dual) + rng.uniform(0.05, 1, len(cone.rows)), cone.rows) * cone.centre()


def hessian(cone, values):
    frame = cone.frame
    T, R = (
        block_diag(*(part.reshape(n, n) for part, n in zip(parts, frame.widths, strict=True)))
        for parts in (np.split(flat, starts_of(frame.widths**2)[1:-1]) for flat in values[:2])
    )
    np.testing.assert_allclose(R.T @ T, np.eye(len(T)), atol=1e-9)
    U = np.zeros((len(T), len(frame.border_signs)))
    U[frame.border_entries, frame.border_of] = values.borders
    return T @ (np.eye(len(T)) + U * frame.border_signs @ U.T) @ T.T


@every_cone
@either_side
@given(seeds)
@quick(10)
def test_the_scaling_takes_x_to_s(cone, is_dual, seed):
    rng = np.random.default_rng(seed)
    for x, s in ((inside(rng, cone, is_dual), inside(rng, cone, not is_dual)), (cone.centre(), cone.centre())):
        np.testing.assert_allclose(hessian(cone, cone.scale(x, s, is_dual).values) @ x, s, atol=1e-8)


@every_cone
@either_side
def test_the_centre_is_on_the_central_path(cone, is_dual):
    centre = cone.centre()
    np.testing.assert_allclose(
        cone.scale(centre, centre, is_dual).target(1, 0 * centre, 0 * centre), centre, atol=1e-12
    )
    assert centre @ centre == pytest.approx(cone.degree)


@every_cone
@either_side
@given(seeds)
@quick(10)
def test_a_step_ends_just_short_of_the_edge(cone, is_dual, seed):
    rng = np.random.default_rng(seed)
    points = inside(rng, cone, is_dual), inside(rng, cone, not is_dual)
    directions = [rng.normal(size=len(point)) - 3 * point for point in points]
    steps = cone.scale(*points, is_dual).steps(*directions, False)
    for point, direction, step, dual in zip(points, directions, steps, (is_dual, not is_dual), strict=True):
        with np.errstate(all="ignore"):
            assert cone.outside(point + 0.9999 * step * direction, dual).max() == 0
            assert cone.outside(point + 1.01 * step * direction, dual).max() > 0


@every_cone
def test_a_point_outside_is_refused(cone):
    with pytest.raises(np.linalg.LinAlgError):
        cone.scale(-cone.centre(), cone.centre(), False)


@pytest.mark.parametrize("name", BARRIERS)
@given(seeds)
@quick(10)
def test_the_barriers_derivatives(name, seed):
    rng, cone, h = np.random.default_rng(seed), CONES[name], 1e-6
    p, d = (inside(rng, cone, dual).reshape(-1, 3) for dual in (False, True))
    a, b = rng.normal(size=(2, 3, 3))

    def gradient(p):
        return np.column_stack([BARRIERS[name](*(p + 1e-30j * unit).T).imag * 1e30 for unit in np.eye(3)])

    def hessian_times(p, v):
        L = cone.derivatives(p, d)[0]
        return np.einsum("cij,ckj,ck->ci", L, L, v)

    def difference(function):
        return (function(p + h * a) - function(p - h * a)) / (2 * h)

    np.testing.assert_allclose(-gradient(cone.derivatives(p, d)[1]), d, rtol=1e-8)
    np.testing.assert_allclose(hessian_times(p, a), difference(gradient), rtol=1e-5, atol=1e-6)
    third = difference(lambda p: hessian_times(p, b))
    np.testing.assert_allclose(cone.third_derivative(p, a, b), third, rtol=1e-5, atol=1e-5)
