"""Exponential cones: the closure of v·exp(u/v) ≤ w with v > 0.

The barrier is F = −log ψ − log v − log w, with ψ = v·log(w/v) − u. The dual cone is v − u + u·log(−u/w) ≥ 0 with u < 0.
"""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Mask, Sparse
from solvers.cones.nonsymmetric import HALVINGS, NonsymmetricCones
from solvers.cones.protocol import imbalance
from solvers.linalg.compiled import exact_kernel, kernel

CENTRE = (-0.827838399065679, 0.805102001584795, 1.290927709856958)
"""The solution of p = −F′(p)."""
WIDEST = 230.0
"""A projection's t is sought as arcsinh t, up to this size, at which t² is still far from overflow."""


class ExponentialCones(NonsymmetricCones):
    def centre(self) -> Array:
        return np.tile(CENTRE, len(self.rows))

    def project(self, v: Array) -> None:
        _project(v)

    def contains(self, v: Array, room: Array, dual: bool) -> Mask:
        # The cone's edge v = 0 is reached only exactly. Elsewhere, this direction leads inside both cones.
        on_edge = np.where(np.abs(v) <= room, 0.0, v).reshape(-1, 3)
        return _is_inside(v.reshape(-1, 3) + room.reshape(-1, 3) * (-0.5, 0.5, 1), dual) | _is_inside(on_edge, dual)

    def balancing(self, terms: Sparse) -> list[Sparse]:
        """(u + v·log λ, v, λw) does as well as (u, v, w)."""
        sizes, (diagonal, above) = abs(terms).sum(axis=1), (np.ones(terms.shape[0]), np.zeros(terms.shape[0]))
        diagonal[2::3] = imbalance(sizes[1::3], sizes[2::3])
        above[0::3] = np.log(diagonal[2::3])
        return [sp.diags_array([diagonal, above[:-1]], offsets=[0, 1], format="csr")] if above.any() else []

    def first_outside(self, v: Array, dv: Array, step: float, dual: bool, start: int) -> int:
        return _first_outside(v, dv, step, dual, start)

    def derivatives(self, p: Array, d: Array) -> tuple[Array, Array]:
        return _hessian_root(p), _shadow(d)

    def third_derivative(self, p: Array, a: Array, b: Array) -> Array:
        return _third_derivative(p, a, b)


def _is_inside(points: Array, dual: bool) -> Mask:
    first, second, third = points.T
    u, v, w = (first - second, -first, third) if dual else (first, second, third)
    return (v > 0) & (w > 0) & (u <= v * (np.log(w) - np.log(v))) | (v == 0) & (w >= 0) & (u <= 0)


@kernel
def _first_outside(point: Array, direction: Array, step: float, dual: bool, start: int) -> int:
    for cone in range(start, len(point)):
        u, v = point[cone, 0] + step * direction[cone, 0], point[cone, 1] + step * direction[cone, 1]
        w = point[cone, 2] + step * direction[cone, 2]
        if dual:
            u, v = u - v, -u
        if not (v > 0 and w > 0 and v * np.log(w / v) > u):
            return cone
    return len(point)


@kernel
def _hessian_root(p: Array) -> Array:
    """F″ = ψ′ψ′ᵀ/ψ² + (v/ψ)qqᵀ + diag(0, 1/v², 1/w²), with q = (0, 1/v, −1/w)."""
    L = np.zeros((len(p), 3, 3))
    for cone in range(len(p)):
        u, v, w = p[cone, 0], p[cone, 1], p[cone, 2]
        logarithm = np.log(w / v)
        psi = v * logarithm - u
        L[cone, 0, 0], L[cone, 1, 0], L[cone, 2, 0] = -1 / psi, (logarithm - 1) / psi, v / (w * psi)
        bend = v / psi
        pivot = np.sqrt(1 + bend)
        L[cone, 1, 1], L[cone, 2, 1], L[cone, 2, 2] = (
            pivot / v,
            -bend / (pivot * w),
            np.sqrt(1 + 2 * bend) / (pivot * w),
        )
    return L


@kernel
def _shadow(d: Array) -> Array:
    """The p with −F′(p) = d. With a = −d₀ and t = 1/(av), that is t + log(1 + t) = 1 + d₁/a + log(d₂/a)."""
    p = np.empty(d.shape)
    for cone in range(len(d)):
        a = -d[cone, 0]
        depth = (a * np.log(d[cone, 2] / a) + (a + d[cone, 1])) / a
        t = depth / 2
        for _ in range(50):
            change = (depth - t - np.log1p(t)) * (1 + t) / (2 + t)
            t += change
            if not abs(change) > 1e-9 * t:
                break
        v, w = 1 / (a * t), (1 + 1 / t) / d[cone, 2]
        p[cone, 0], p[cone, 1], p[cone, 2] = v * np.log(w / v) - 1 / a, v, w
    return p


@kernel
def _third_derivative(p: Array, a: Array, b: Array) -> Array:
    result = np.empty(p.shape)
    for cone in range(len(p)):
        u, v, w = p[cone, 0], p[cone, 1], p[cone, 2]
        logarithm = np.log(w / v)
        psi = v * logarithm - u
        av, aw, bv, bw = a[cone, 1] / v, a[cone, 2] / w, b[cone, 1] / v, b[cone, 2] / w
        rise_a = (v * ((logarithm - 1) * av + aw) - a[cone, 0]) / psi  # ψ′a/ψ
        rise_b = (v * ((logarithm - 1) * bv + bw) - b[cone, 0]) / psi
        bend, qa, qb = v / psi, av - aw, bv - bw
        along_gradient = -(bend * qa * qb + 2 * rise_a * rise_b) / psi
        along_q = -bend * (qa * rise_b + qb * rise_a)
        result[cone, 0] = -along_gradient
        result[cone, 1] = along_gradient * (logarithm - 1) + (along_q - bend * (av * bv - aw * bw) - 2 * av * bv) / v
        result[cone, 2] = (along_gradient * v - along_q + bend * (qa * bw + qb * aw) - 2 * aw * bw) / w
    return result


@exact_kernel
def _overshoots(u: float, v: float, w: float, t: float) -> bool:
    """Whether the a and b that give (u, v) = a·(t, 1) + b·(1, 1 − t) have a·exp(t) − b·exp(−t) > w."""
    scale, decay = t * t - t + 1, np.exp(-abs(t))
    a, b = ((t - 1) * u + v) / scale, (u - t * v) / scale
    return a > (b * decay + w) * decay if t > 0 else (a * decay - w) * decay >= b


@exact_kernel
def _nearest_ratio(u: float, v: float, w: float) -> float:
    """The t for which the nearest point is on the ray (t, 1, exp t), by bisection where a, b > 0 (Friberg 2023)."""
    low, high = 1 - v / u if u > 0 else -np.inf, u / v if v > 0 else np.inf
    low, high = min(max(np.arcsinh(low), -WIDEST), WIDEST), min(max(np.arcsinh(high), -WIDEST), WIDEST)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if _overshoots(u, v, w, np.sinh(middle)) else (middle, high)
    return np.sinh(low)


@exact_kernel
def _project(triples: Array) -> None:
    for k in range(0, len(triples), 3):
        u, v, w = triples[k], triples[k + 1], triples[k + 2]
        if v > 0 and v * np.exp(u / v) <= w:
            continue
        if u <= 0 and v <= 0:
            u, v, w = u, 0.0, max(w, 0.0)
        elif u > 0 and u * np.exp(v / u - 1) <= -w:
            u, v, w = 0.0, 0.0, 0.0
        else:
            t = _nearest_ratio(u, v, w)
            second, third = np.exp(-max(t, 0.0)), np.exp(min(t, 0.0))
            first = t * second
            along = max(u * first + v * second + w * third, 0.0) / (first**2 + second**2 + third**2)
            u, v, w = along * first, along * second, along * third
        triples[k], triples[k + 1], triples[k + 2] = u, v, w
