"""The nearest point of a `conic` problem's cone. Each kernel overwrites its part of the vector."""

import numpy as np

from solvers.arrays import Array, Indices, starts_of
from solvers.cones.triangles import triangle_size
from solvers.linalg.compiled import LOWER, PLAIN, VECTORS, exact_kernel, fortran, kernel
from solvers.problems.kinds import ConeSizes

HALVINGS = 64
WIDEST_LOGIT = 700.0
"""Just short of where exp overflows."""


class Projection:
    def __init__(self, cones: ConeSizes) -> None:
        self._sizes, self._orders = np.array(cones.second_order, np.int64), np.array(cones.semidefinite, np.int64)
        self._exponents = np.array(cones.power, float)
        triangles = [triangle_size(order) for order in cones.semidefinite]
        lengths = [cones.zero, cones.nonnegative, sum(cones.second_order), sum(triangles), 3 * cones.exponential]
        self._cuts = starts_of(lengths)[1:].tolist()
        triples = [3] * (cones.exponential + len(cones.power))
        self.cone_sizes = np.r_[np.ones(self._cuts[1], np.int64), [*cones.second_order, *triangles, *triples]].astype(
            int
        )
        """The rows in each cone; a flat row is a cone of its own."""

    def __call__(self, v: Array) -> Array:
        s = v.copy()
        zero, nonnegative, second_order, semidefinite, exponential, power = np.split(s, self._cuts)
        zero[:] = 0.0
        np.maximum(nonnegative, 0.0, out=nonnegative)
        _onto_second_order(self._sizes, second_order)
        _onto_semidefinite(self._orders, semidefinite)
        _onto_exponential(exponential)
        _onto_power(self._exponents, power)
        return s


@kernel
def _onto_second_order(sizes: Indices, v: Array) -> None:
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


@kernel
def _onto_semidefinite(orders: Indices, v: Array) -> None:
    """Keep the positive eigenvalues' part, or take away the negative ones', whichever are fewer."""
    most, start, root = 0, 0, np.sqrt(2.0)
    for n in orders:
        most = max(most, n)
    vectors, values, work = np.empty(most**2), np.empty(most), np.empty(2 * most**2 + 64 * most + 1)
    integers, failed = np.empty(5 * most + 3, np.int32), np.zeros(1, np.int32)
    for n in orders:
        for i in range(n):  # √2 times the matrix, so that only the diagonal needs a factor
            row = start + i * (i + 1) // 2
            for j in range(i):
                vectors[j * n + i] = v[row + j]
            vectors[i * n + i] = root * v[row + i]
        fortran("dsyevd", (VECTORS, LOWER, n, vectors, n, values, work, len(work), integers, len(integers), failed))
        negatives = 0
        for k in range(n):
            negatives += values[k] < 0
        first, last, kept = (0, negatives, 1.0) if 2 * negatives < n else (negatives, n, 0.0)
        for k in range(first, last):
            size = np.sqrt(abs(values[k])) if failed[0] == 0 else np.nan
            for i in range(k * n, (k + 1) * n):
                vectors[i] *= size
        fortran("dsyrk", (LOWER, PLAIN, n, last - first, 1.0, vectors[first * n :], n, 0.0, work, n))
        for i in range(n):
            for j in range(i):
                v[start + j] = kept * v[start + j] + work[j * n + i]
            v[start + i] = kept * v[start + i] + work[i * n + i] / root
            start += i + 1


@exact_kernel
def _overshoots(u: float, v: float, w: float, t: float) -> bool:
    """Whether the a and b that give (u, v) = a·(t, 1) + b·(1, 1 − t) have a·exp(t) − b·exp(−t) > w."""
    scale, decay = t * t - t + 1, np.exp(-abs(t))
    a, b = ((t - 1) * u + v) / scale, (u - t * v) / scale
    return a > (b * decay + w) * decay if t > 0 else (a * decay - w) * decay >= b


@exact_kernel
def _exponential_ratio(u: float, v: float, w: float) -> float:
    """The t for which the nearest point is on the ray (t, 1, exp t), by bisection where a, b > 0 (Friberg 2023)."""
    far = 1e100
    low = np.arcsinh(max(1 - v / u, -far) if u > 0 else -far)
    high = np.arcsinh(min(u / v, far) if v > 0 else far)
    low, high = min(low, np.arcsinh(far)), max(high, -np.arcsinh(far))
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if _overshoots(u, v, w, np.sinh(middle)) else (middle, high)
    return np.sinh(low)


@exact_kernel
def _onto_exponential(triples: Array) -> None:
    for k in range(0, len(triples), 3):
        u, v, w = triples[k], triples[k + 1], triples[k + 2]
        if v > 0 and v * np.exp(u / v) <= w:
            continue
        if u <= 0 and v <= 0:
            u, v, w = u, 0.0, max(w, 0.0)
        elif u > 0 and u * np.exp(v / u - 1) <= -w:
            u, v, w = 0.0, 0.0, 0.0
        else:
            t = _exponential_ratio(u, v, w)
            second, third = np.exp(-max(t, 0.0)), np.exp(min(t, 0.0))
            first = t * second
            along = max(u * first + v * second + w * third, 0.0) / (first**2 + second**2 + third**2)
            u, v, w = along * first, along * second, along * third
        triples[k], triples[k + 1], triples[k + 2] = u, v, w


@exact_kernel
def _positive_root(given: float, product: float) -> float:
    """The x ≥ 0 with x·(x − given) = product."""
    root = np.sqrt(given**2 + 4 * product)
    return (given + root) / 2 if given >= 0 else 2 * product / (root - given)


@exact_kernel
def _onto_power(exponents: Array, triples: Array) -> None:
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
