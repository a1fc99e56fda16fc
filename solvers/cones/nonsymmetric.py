"""What the three-dimensional cones that are not self-dual share: Dahl and Andersen's scaling and corrector.

(A primal-dual interior-point algorithm for nonsymmetric exponential-cone optimization, 2022.) Here p is the point in
the cone and d the one in its dual, F is the cone's barrier, and their *shadows* are p̃ = −F*′(d) and d̃ = −F′(p).
Vectors have a row for each cone.
"""

from abc import ABC, abstractmethod

import numpy as np

from solvers.arrays import Array, Mask, Sparse
from solvers.cones.protocol import Frame, FrameValues
from solvers.linalg.compiled import inner_kernel, kernel

ENDLESS = 1.25
"""A step of this length is as good as an endless one."""
ROUGH, FINE = 0.05, 0.004
"""The relative accuracy of a step length that only guides the corrector, and of one that is taken."""
HALVINGS = 64
"""Of the interval in which a projection's one unknown lies."""
CENTRAL = 1e-6
"""Nearer to the central path than this, the second secant equation is lost in rounding, and is not needed."""


class NonsymmetricCones(ABC):
    def __init__(self, count: int) -> None:
        self.rows, self.degree = np.full(count, 3), 3 * count
        self.frame = Frame(self.rows)

    @abstractmethod
    def centre(self) -> Array: ...

    @abstractmethod
    def project(self, v: Array) -> None: ...

    @abstractmethod
    def contains(self, v: Array, room: Array, dual: bool) -> Mask: ...

    @abstractmethod
    def balancing(self, terms: Sparse) -> list[Sparse]: ...

    @abstractmethod
    def first_outside(self, v: Array, dv: Array, step: float, dual: bool, start: int) -> int:
        """The first cone, from `start` on, that v + step·dv is not strictly inside; else their number."""

    @abstractmethod
    def derivatives(self, p: Array, d: Array) -> tuple[Array, Array]:
        """An L with F″(p) = LLᵀ, its largest column first and triangular in some order of the rows; and p̃."""

    @abstractmethod
    def third_derivative(self, p: Array, a: Array, b: Array) -> Array:
        """F‴(p)[a, b]."""

    def outside(self, v: Array, dual: bool) -> Array:
        """Twice the multiple of the centre that must be added, which bounds the distance. Found by bisection."""
        centre, no_room = self.centre(), np.zeros(len(v))
        is_inside = self.contains(v, no_room, dual)
        if is_inside.all():
            return np.zeros(len(is_inside))
        exponents = np.full(len(is_inside), 128.0)
        for halving in 2.0 ** np.arange(7, -4, -1):
            exponents -= halving * self.contains(v + np.exp2(exponents - halving).repeat(3) * centre, no_room, dual)
        return np.where(is_inside, 0.0, np.where(exponents < 128, 2 * np.exp2(exponents), np.inf))

    def evened(self, sizes: Array) -> Array:
        return sizes.reshape(-1, 3).max(axis=1).repeat(3)

    def longest_step(self, v: Array, dv: Array, dual: bool, accuracy: float) -> float:
        """A shorter step stays inside the cones that a longer one was in, so each is tried about once."""
        step, cone = ENDLESS, 0
        while (cone := self.first_outside(v, dv, step, dual, cone)) < len(v):
            low, high = 0.0, step
            while high - low > accuracy * high and high > 1e-10:
                middle = (low + high) / 2
                fits = self.first_outside(v[: cone + 1], dv, middle, dual, cone) > cone
                low, high = (middle, high) if fits else (low, middle)
            step, cone = low, cone + 1
        return step

    def scale(self, x: Array, s: Array, is_dual: bool) -> "NonsymmetricScaling":
        return NonsymmetricScaling(self, x, s, is_dual)


class NonsymmetricScaling:
    """A positive definite M with Mp = d and Mp̃ = d̃. It is H where x is p, and Θ where x is d."""

    def __init__(self, cones: NonsymmetricCones, x: Array, s: Array, is_dual: bool) -> None:
        self._cones, self._is_dual = cones, is_dual
        self._p, self._d = p, d = self._in_order(x, s)
        if min(cones.first_outside(p, p, 0.0, False, 0), cones.first_outside(d, d, 0.0, True, 0)) < len(p):
            raise np.linalg.LinAlgError("a point is outside its cone")
        L, self._p_shadow = cones.derivatives(p, d)
        self._inverse_root, self._d_shadow, root, self._inverse_M_root = _secant_scaling(L, p, d, self._p_shadow)
        if not np.isfinite(self._inverse_M_root.sum()):
            raise np.linalg.LinAlgError("a point is too near the edge of its cone")
        factors = root.ravel(), self._inverse_M_root.ravel()
        self.values = FrameValues(*(factors[::-1] if is_dual else factors))

    def _in_order(self, x: Array, s: Array) -> tuple[Array, Array]:
        p, d = (s, x) if self._is_dual else (x, s)
        return p.reshape(-1, 3), d.reshape(-1, 3)

    def target(self, mu: float, dx: Array, ds: Array) -> Array:
        """From Δd + MΔp = −d + μd̃ + ½F‴[Δp, F″⁻¹Δd]."""
        dp, dd = self._in_order(dx, ds)
        bend = self._cones.third_derivative(self._p, dp, _times_square(self._inverse_root, dd)) / 2
        if self._is_dual:
            return (mu * self._d_shadow + bend).ravel()
        return (mu * self._p_shadow + _times_square(self._inverse_M_root, bend)).ravel()

    def steps(self, dx: Array, ds: Array, rough: bool) -> tuple[float, float]:
        (dp, dd), accuracy = self._in_order(dx, ds), ROUGH if rough else FINE
        own = self._cones.longest_step(self._p, dp, False, accuracy)
        dual = self._cones.longest_step(self._d, dd, True, accuracy)
        return (dual, own) if self._is_dual else (own, dual)


@kernel
def _times_square(R: Array, v: Array) -> Array:
    """RRᵀv."""
    result = np.zeros(v.shape)
    for cone in range(len(v)):
        for j in range(3):
            along = R[cone, 0, j] * v[cone, 0] + R[cone, 1, j] * v[cone, 1] + R[cone, 2, j] * v[cone, 2]
            for i in range(3):
                result[cone, i] += R[cone, i, j] * along
    return result


@inner_kernel
def _invert_transposed(matrices: Array, inverses: Array, cone: int) -> None:
    """By cofactors, which is as accurate as substitution where the matrix is triangular."""
    for i in range(3):
        for j in range(3):
            up, down, left, right = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
            inverses[cone, i, j] = matrices[cone, up, left] * matrices[cone, down, right]
            inverses[cone, i, j] -= matrices[cone, up, right] * matrices[cone, down, left]
    determinant = 0.0
    for j in range(3):
        determinant += matrices[cone, 0, j] * inverses[cone, 0, j]
    for i in range(3):
        for j in range(3):
            inverses[cone, i, j] /= determinant


@kernel
def _secant_scaling(L: Array, p: Array, d: Array, p_shadow: Array) -> tuple[Array, Array, Array, Array]:
    """L⁻ᵀ, d̃, a root of M, and that root's inverse transposed.

    M is the BFGS update of μF″. It is found in the coordinates where F″ = I, in which nothing is ill-conditioned.
    """
    inverse, d_shadow, root, inverse_root = np.empty(L.shape), np.zeros(p.shape), np.zeros(L.shape), np.empty(L.shape)
    P, D, shadow, across, M = np.empty(3), np.empty(3), np.empty(3), np.empty(3), np.zeros((3, 3))
    for cone in range(len(p)):
        _invert_transposed(L, inverse, cone)
        for j in range(3):
            P[j] = D[j] = shadow[j] = 0.0
            for i in range(3):
                P[j] += L[cone, i, j] * p[cone, i]
                D[j] += inverse[cone, i, j] * d[cone, i]
                shadow[j] += L[cone, i, j] * p_shadow[cone, i]
        mu, curvature, area = (P[0] * D[0] + P[1] * D[1] + P[2] * D[2]) / 3, 0.0, 0.0
        for i in range(3):
            curvature += (P[i] - mu * shadow[i]) * (D[i] - mu * P[i])
            across[i] = P[(i + 1) % 3] * shadow[(i + 2) % 3] - P[(i + 2) % 3] * shadow[(i + 1) % 3]
            area += across[i] ** 2
        for j in range(3):
            for i in range(j, 3):
                entry = D[i] * D[j] / (3 * mu)
                if curvature > CENTRAL * mu:
                    entry += (D[i] - mu * P[i]) * (D[j] - mu * P[j]) / curvature + mu * across[i] * across[j] / area
                else:
                    entry += mu * ((i == j) - P[i] * P[j] / (P[0] ** 2 + P[1] ** 2 + P[2] ** 2))
                for k in range(j):  # M becomes its own Cholesky factor
                    entry -= M[i, k] * M[j, k]
                M[i, j] = np.sqrt(entry) if i == j else entry / M[j, j]
        for i in range(3):
            for j in range(3):
                d_shadow[cone, i] += L[cone, i, j] * P[j]
                for k in range(j, 3):
                    root[cone, i, j] += L[cone, i, k] * M[k, j]
        _invert_transposed(root, inverse_root, cone)
    return inverse, d_shadow, root, inverse_root
