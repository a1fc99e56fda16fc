"""Second-order cones, x₀ ≥ ‖x₁‖, with the Nesterov-Todd scaling. J is diag(1, −1, ..., −1).

W = η·boost(w) has Wx = W⁻¹s = λ, and H = W². With ρ = w₀ + ‖w₁‖, W has the eigenvalues ηρ and η/ρ along
(1, ±w₁/‖w₁‖), and η across them.
"""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, Sparse, starts_of
from solvers.cones.protocol import Frame, FrameValues, imbalance
from solvers.linalg.compiled import inner_kernel, kernel

LARGEST_BLOCK = 5
"""Up to this size T is W's eigenvectors, scaled. In a larger cone it is η, and the two odd ones are borders."""


class SecondOrderCones:
    def __init__(self, sizes: tuple[int, ...]) -> None:
        self.rows, self.degree = np.array(sizes, np.int64), len(sizes)
        self.starts = starts_of(self.rows)

    @property
    def frame(self) -> Frame:
        is_large = self.rows > LARGEST_BLOCK
        widths = np.repeat(np.where(is_large, 1, self.rows), np.where(is_large, self.rows, 1))
        large = self.rows[is_large]
        entries, owner = np.flatnonzero(np.repeat(is_large, self.rows)), np.repeat(np.arange(len(large)), large)
        border_of = np.column_stack([2 * owner, 2 * owner + 1]).ravel()
        return Frame(widths, np.tile([1.0, -1.0], len(large)), border_of, np.repeat(entries, 2))

    def centre(self) -> Array:
        identity = np.zeros(self.starts[-1])
        identity[self.starts[:-1]] = 1
        return identity

    def outside(self, v: Array, dual: bool) -> Array:
        heads, squares = self.starts[:-1], v**2
        squares[heads] = 0
        return np.maximum(np.sqrt(np.add.reduceat(squares, heads)) - v[heads], 0)

    def contains(self, v: Array, room: Array, dual: bool) -> Mask:
        """Modelling tools write pq ≥ ‖w‖² as (p + q, p − q, 2w). A q that is lost in the rounding of p counts as 0,
        or a large square would pass for a ray."""
        heads, tails = self.starts[:-1], np.maximum(np.abs(v) - room, 0)
        tails[heads] = 0
        largest, count = np.maximum.reduceat(tails, heads), np.add.reduceat(tails > 0, heads, dtype=np.int64)
        is_lost = (count > 1) & (v[heads] - largest <= 4 * room[heads])
        return (self.outside(tails + self.centre() * (v + room), dual) == 0) & ~is_lost

    def evened(self, sizes: Array) -> Array:
        return np.repeat(np.maximum.reduceat(sizes, self.starts[:-1]), self.rows)

    def balancing(self, terms: Sparse) -> list[Sparse]:
        """With p and q the sum and the difference of the head and the largest other row, p/λ and λq do as well."""
        heads, sizes, size = self.starts[:-1][self.rows > 1], abs(terms).sum(axis=1), self.starts[-1]
        sizes[self.starts[:-1]] = -1
        by_size = np.lexsort((sizes, np.repeat(np.arange(len(self.rows)), self.rows)))
        partners = by_size[self.starts[1:][self.rows > 1] - 1]
        ratios = imbalance(*(abs(terms[heads] + sign * terms[partners]).sum(axis=1) for sign in (1, -1)))
        heads, partners, roots = heads[ratios != 1], partners[ratios != 1], np.sqrt(ratios[ratios != 1])
        signs, scales = np.ones(size), np.ones(size)
        signs[partners], scales[heads], scales[partners] = -1, 1 / (2 * roots), roots / 2
        swaps = sp.csr_array((np.ones(len(heads)), (heads, partners)), shape=(size, size))
        mixing = sp.csr_array(sp.diags_array(signs) + swaps + swaps.T)
        # Their product would round away the smaller of p and q.
        return [mixing, sp.diags_array(scales, format="csr"), mixing] if len(heads) else []

    def project(self, v: Array) -> None:
        _project(self.rows, v)

    def scale(self, x: Array, s: Array, is_dual: bool) -> "SecondOrderScaling":
        return SecondOrderScaling(self.starts, x, s)


class SecondOrderScaling:
    def __init__(self, starts: Indices, x: Array, s: Array) -> None:
        self._starts, self._x, self._s = starts, x, s
        self._w, self._x_size, self._s_size = _nesterov_todd(starts, x, s)
        if not (self._x_size.min() > 0 and self._s_size.min() > 0):
            raise np.linalg.LinAlgError("a point is outside its second-order cone")
        self.values = FrameValues(*_frame_values(starts, self._w, np.sqrt(self._s_size / self._x_size)))

    def target(self, mu: float, dx: Array, ds: Array) -> Array:
        return _target(self._starts, self._w, self._x, self._x_size, self._s_size, float(mu), dx, ds)

    def steps(self, dx: Array, ds: Array, rough: bool) -> tuple[float, float]:
        starts = self._starts
        return _longest_step(starts, self._x, self._x_size, dx), _longest_step(starts, self._s, self._s_size, ds)


@inner_kernel
def _tail_dot(u: Array, v: Array, head: int, end: int) -> float:
    total = 0.0
    for k in range(np.uint64(head + 1), np.uint64(end)):
        total += u[k] * v[k]
    return total


@kernel
def _nesterov_todd(starts: Indices, x: Array, s: Array) -> tuple[Array, Array, Array]:
    """w, and each cone's √(xᵀJx) and √(sᵀJs), which are NaN outside it."""
    count = len(starts) - 1
    w, x_size, s_size = np.empty(len(x)), np.empty(count), np.empty(count)
    for cone in range(count):
        head, end = starts[cone], starts[cone + 1]
        x_tail, s_tail = np.sqrt(_tail_dot(x, x, head, end)), np.sqrt(_tail_dot(s, s, head, end))
        a = x_size[cone] = np.sqrt(x[head] - x_tail) * np.sqrt(x[head] + x_tail)
        b = s_size[cone] = np.sqrt(s[head] - s_tail) * np.sqrt(s[head] + s_tail)
        length = np.sqrt(2 + 2 * max((x[head] * s[head] + _tail_dot(x, s, head, end)) / (a * b), 1.0))
        for k in range(head + 1, end):
            w[k] = (s[k] / b - x[k] / a) / length
        w[head] = np.sqrt(1 + _tail_dot(w, w, head, end))
    return w, x_size, s_size


@kernel
def _frame_values(starts: Indices, w: Array, eta: Array) -> tuple[Array, Array, Array]:
    T, R, borders = np.empty(LARGEST_BLOCK * len(w)), np.empty(LARGEST_BLOCK * len(w)), np.empty(2 * len(w))
    at, bordered, half = 0, 0, np.sqrt(0.5)
    for cone in range(len(eta)):
        head, size, scale = starts[cone], starts[cone + 1] - starts[cone], eta[cone]
        length = np.sqrt(_tail_dot(w, w, head, head + size))
        rho, inverse = w[head] + length, 1 / length if length > 0 else 0.0
        if size > LARGEST_BLOCK or size == 1:
            for k in range(size):
                T[at + k], R[at + k] = scale, 1 / scale
            at += size
            reach = np.sqrt(length * rho)  # (ρ² − 1)/2 = ‖w₁‖ρ
            for k in range(size if size > 1 else 0):
                along = w[head + k] * inverse
                borders[bordered] = reach * (along if k else 1.0)
                borders[bordered + 1] = reach / rho * (-along if k else 1.0)
                bordered += 2
            continue
        leading = w[head + 1] * inverse if length > 0 else 1.0
        mirror = leading + (1.0 if leading >= 0 else -1.0)  # Householder's reflection gives the vectors across
        for i in range(size):
            along = w[head + i] * inverse if i > 1 else leading
            rising, falling = half * (along if i else 1.0), half * (-along if i else 1.0)
            T[at], R[at] = rising * scale * rho, rising / (scale * rho)
            T[at + 1], R[at + 1] = falling * scale / rho, falling * rho / scale
            for j in range(2, size):
                across = (i == j) - (along if i > 1 else mirror) * w[head + j] * inverse / abs(mirror) if i else 0.0
                T[at + j], R[at + j] = across * scale, across / scale
            at += size
    return T[:at], R[:at], borders[:bordered]


@inner_kernel
def _boost(w: Array, sign: float, scale: float, v: Array, out: Array, head: int, end: int) -> None:
    """out = scale·boost(w)v, or with a sign of −1 the inverse rotation. It may overwrite v."""
    along, first = sign * _tail_dot(w, v, head, end), v[head]
    share = sign * (first + along / (1 + w[head]))
    for k in range(np.uint64(head + 1), np.uint64(end)):
        out[k] = scale * (v[k] + share * w[k])
    out[head] = scale * (w[head] * first + along)


@kernel
def _target(
    starts: Indices, w: Array, x: Array, x_size: Array, s_size: Array, mu: float, dx: Array, ds: Array
) -> Array:
    """W⁻¹v, where the Jordan product λ∘v is μe − (WΔx)∘(W⁻¹Δs)."""
    point, p, q = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    for cone in range(len(x_size)):
        head, end, eta = starts[cone], starts[cone + 1], np.sqrt(s_size[cone] / x_size[cone])
        _boost(w, 1.0, eta, x, point, head, end)
        _boost(w, 1.0, eta, dx, p, head, end)
        _boost(w, -1.0, 1 / eta, ds, q, head, end)
        wanted = mu - p[head] * q[head] - _tail_dot(p, q, head, end)
        for k in range(head + 1, end):
            p[k] = -(p[head] * q[k] + q[head] * p[k])
        p[head] = (point[head] * wanted - _tail_dot(point, p, head, end)) / (x_size[cone] * s_size[cone])
        for k in range(head + 1, end):
            p[k] = (p[k] - p[head] * point[k]) / point[head]
        _boost(w, -1.0, 1 / eta, p, p, head, end)
    return p


@inner_kernel
def _longest_step(starts: Indices, x: Array, sizes: Array, dx: Array) -> float:
    """From the least eigenvalue of Δx, once x has been rotated to the identity."""
    fastest = 0.0
    for cone in range(len(sizes)):
        head, end, inverse = starts[cone], starts[cone + 1], 1 / sizes[cone]
        along = _tail_dot(x, dx, head, end) * inverse
        share, squares = (dx[head] - along / (1 + x[head] * inverse)) * inverse, 0.0
        for k in range(head + 1, end):
            squares += (dx[k] - share * x[k]) ** 2
        fastest = max(fastest, (np.sqrt(squares) - (x[head] * inverse * dx[head] - along)) * inverse)
    return 1 / fastest if fastest > 0 else np.inf


@kernel
def _project(sizes: Indices, v: Array) -> None:
    start = 0
    for size in sizes:
        head, squares = v[start], 0.0
        for k in range(start + 1, start + size):
            squares += v[k] ** 2
        length = np.sqrt(squares)
        if length > head:
            v[start] = max(head + length, 0.0) / 2
            shrink = v[start] / length if v[start] > 0 else 0.0
            for k in range(start + 1, start + size):
                v[k] *= shrink
        start += size
