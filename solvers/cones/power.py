"""Power cones: φ ≥ |w|, where φ = u^α·v^β with u, v ≥ 0 and β = 1 − α.

The barrier is F = −log(φ − w) − log(φ + w) − β·log u − α·log v. The dual cone is the same in u/α, v/β and w.
"""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Mask, Sparse
from solvers.cones.nonsymmetric import HALVINGS, NonsymmetricCones
from solvers.cones.protocol import imbalance
from solvers.linalg.compiled import exact_kernel, kernel

WIDEST_LOGIT = 700.0
"""Just short of where exp overflows."""


class PowerCones(NonsymmetricCones):
    def __init__(self, exponents: tuple[float, ...]) -> None:
        super().__init__(len(exponents))
        self._alpha = np.array(exponents, float)

    def centre(self) -> Array:
        return np.column_stack([np.sqrt(1 + self._alpha), np.sqrt(2 - self._alpha), np.zeros(len(self.rows))]).ravel()

    def project(self, v: Array) -> None:
        _project(self._alpha, v)

    def contains(self, v: Array, room: Array, dual: bool) -> Mask:
        alpha, beta, raised = self._alpha, 1 - self._alpha, v + room
        first, second = (raised[0::3] / alpha, raised[1::3] / beta) if dual else (raised[0::3], raised[1::3])
        return (first >= 0) & (second >= 0) & (first**alpha * second**beta >= np.abs(v[2::3]) - room[2::3])

    def balancing(self, terms: Sparse) -> list[Sparse]:
        """(λu, v, λ^α·w) does as well as (u, v, w)."""
        sizes = abs(terms).sum(axis=1)
        ratios = imbalance(sizes[1::3], sizes[0::3])
        scales = np.column_stack([ratios, np.ones(len(ratios)), ratios**self._alpha])
        return [sp.diags_array(scales.ravel(), format="csr")] if (ratios != 1).any() else []

    def first_outside(self, v: Array, dv: Array, step: float, dual: bool, start: int) -> int:
        return _first_outside(self._alpha, v, dv, step, dual, start)

    def derivatives(self, p: Array, d: Array) -> tuple[Array, Array]:
        return _hessian_root(self._alpha, p), _shadow(self._alpha, d)

    def third_derivative(self, p: Array, a: Array, b: Array) -> Array:
        return _third_derivative(self._alpha, p, a, b)


@kernel
def _mean(alpha: float, u: float, v: float) -> float:
    return v * (u / v) ** alpha


@kernel
def _first_outside(alphas: Array, point: Array, direction: Array, step: float, dual: bool, start: int) -> int:
    for cone in range(start, len(point)):
        u, v = point[cone, 0] + step * direction[cone, 0], point[cone, 1] + step * direction[cone, 1]
        w, alpha = point[cone, 2] + step * direction[cone, 2], alphas[cone]
        if dual:
            u, v = u / alpha, v / (1 - alpha)
        if not (u > 0 and v > 0 and _mean(alpha, u, v) > abs(w)):
            return cone
    return len(point)


@kernel
def _hessian_root(alphas: Array, p: Array) -> Array:
    """w is eliminated first. In the units of u and v, that leaves bend·qqᵀ + E, with q = (1, −1) and E of size 1."""
    L = np.zeros((len(p), 3, 3))
    for cone in range(len(p)):
        u, v, w, alpha, beta = p[cone, 0], p[cone, 1], p[cone, 2], alphas[cone], 1 - alphas[cone]
        phi = _mean(alpha, u, v)
        below, above = phi / (phi - w), phi / (phi + w)
        length = np.hypot(below, above)
        lean = (above - below) * (above + below) / length
        L[cone, 0, 0], L[cone, 1, 0], L[cone, 2, 0] = lean * alpha / u, lean * beta / v, length / phi
        bend, rest = alpha * beta * (below + above), (2 * below * above / length) ** 2
        E_uu, E_uv, E_vv = rest * alpha**2 + beta, rest * alpha * beta, rest * beta**2 + alpha
        pivot, determinant = np.sqrt(bend + E_uu), E_uu * E_vv - E_uv**2 + bend * (E_uu + 2 * E_uv + E_vv)
        L[cone, 0, 1], L[cone, 1, 1] = pivot / u, (E_uv - bend) / (pivot * v)
        L[cone, 1, 2] = np.sqrt(determinant) / (pivot * v)
    return L


@kernel
def _shadow(alphas: Array, d: Array) -> Array:
    """The p with −F′(p) = d. With t = φ²/w² − 1, that is 2α·log(1 + At) + 2β·log(1 + Bt) − log(1 + t) = depth."""
    p = np.empty(d.shape)
    for cone in range(len(d)):
        alpha, beta = alphas[cone], 1 - alphas[cone]
        A, B = (1 + alpha) / (2 * alpha), (1 + beta) / (2 * beta)
        depth = min(2 * np.log(_mean(alpha, d[cone, 0] / alpha, d[cone, 1] / beta) / abs(d[cone, 2])), 100.0)
        logarithm = depth / 2  # of 1 + t, in which the equation is nearly linear
        for _ in range(50):
            t = np.expm1(logarithm)
            excess = 2 * alpha * np.log1p(A * t) + 2 * beta * np.log1p(B * t) - logarithm - depth
            change = excess / ((1 + t) * ((1 + alpha) / (1 + A * t) + (1 + beta) / (1 + B * t)) - 1)
            logarithm = max(logarithm - change, logarithm / 4)
            if not abs(change) > 1e-9 * logarithm:
                break
        k = 1 / np.expm1(logarithm)
        u, v = 2 * alpha * (A + k) / d[cone, 0], 2 * beta * (B + k) / d[cone, 1]
        p[cone, 0], p[cone, 1], p[cone, 2] = u, v, -d[cone, 2] * _mean(alpha, u, v) ** 2 / (2 + 2 * k)
    return p


@kernel
def _third_derivative(alphas: Array, p: Array, a: Array, b: Array) -> Array:
    result = np.empty(p.shape)
    for cone in range(len(p)):
        u, v, w, alpha, beta = p[cone, 0], p[cone, 1], p[cone, 2], alphas[cone], 1 - alphas[cone]
        phi = _mean(alpha, u, v)
        au, av, bu, bv = a[cone, 0] / u, a[cone, 1] / v, b[cone, 0] / u, b[cone, 1] / v
        qa, qb, grow_a, grow_b = au - av, bu - bv, alpha * au + beta * av, alpha * bu + beta * bv
        first, second, third = -2 * beta * au * bu, -2 * alpha * av * bv, 0.0
        for side in (-1.0, 1.0):  # the terms −log ψ, for ψ = φ ± w
            psi = phi + side * w
            rise_a, rise_b = (phi * grow_a + side * a[cone, 2]) / psi, (phi * grow_b + side * b[cone, 2]) / psi
            bend = alpha * beta * phi / psi
            along_gradient = -(bend * qa * qb + 2 * rise_a * rise_b) / psi
            along_q = -bend * (qa * rise_b + qb * rise_a)
            first += along_gradient * phi * alpha + along_q + bend * (alpha * qa * qb - au * qb - qa * bu)
            second += along_gradient * phi * beta - along_q + bend * (beta * qa * qb + av * qb + qa * bv)
            third += along_gradient * side
        result[cone, 0], result[cone, 1], result[cone, 2] = first / u, second / v, third
    return result


@exact_kernel
def _positive_root(given: float, product: float) -> float:
    """The x ≥ 0 with x·(x − given) = product."""
    root = np.sqrt(given**2 + 4 * product)
    return (given + root) / 2 if given >= 0 else 2 * product / (root - given)


@exact_kernel
def _project(exponents: Array, triples: Array) -> None:
    """Bisection on how |w| splits into the part that is kept and the part that is cut (Hien 2015)."""
    for k in range(len(exponents)):
        alpha, u, v, w = exponents[k], triples[3 * k], triples[3 * k + 1], triples[3 * k + 2]
        nearest = max(u, 0.0), max(v, 0.0), 0.0
        if u >= 0 and v >= 0 and u**alpha * v ** (1 - alpha) >= abs(w):
            continue
        low, high = -WIDEST_LOGIT, WIDEST_LOGIT
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            odds = np.exp(middle)
            cut = abs(w) / (1 + odds)
            kept = abs(w) / (1 + 1 / odds)
            first, second = _positive_root(u, alpha * kept * cut), _positive_root(v, (1 - alpha) * kept * cut)
            if first**alpha * second ** (1 - alpha) >= kept:
                low, nearest = middle, (first, second, np.copysign(kept, w))
            else:
                high = middle
        triples[3 * k], triples[3 * k + 1], triples[3 * k + 2] = nearest
