"""Compiled loops over the blocks of a block-diagonal symmetric matrix.

BLAS reads a block by columns, so what it calls the lower triangle is the upper one of our rows.
"""

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import LEFT, LOWER, PLAIN, RIGHT, TRANSPOSED, VECTORS, fortran, kernel

TILE = 32
"""Transposing works on squares of this order, which stay in the cache."""
SPARSE_BELOW = 0.1
"""The share of nonzeros below which loops over them beat a dense product."""
TRIAL_ORDER = 48
"""Up to this order, a Cholesky factorisation is the cheaper way to learn that a block does not limit a step."""
LANCZOS_STEPS = 60
ENDLESS = 2.0
"""A step of this length is as good as an endless one."""


@kernel
def cholesky(orders: Indices, blocks: Array) -> bool:
    """Overwrite each block with its factor; false where one is not positive definite."""
    failed, start = np.zeros(1, np.int32), 0
    for n in orders:
        fortran("dpotrf", (LOWER, n, blocks[start:], n, failed))
        start += n * n
        if failed[0] != 0 or not np.isfinite(blocks[start - 1]):
            return False
    return True


@kernel
def negativity(orders: Indices, blocks: Array) -> Array:
    """How far each block is from being symmetric and ⪰ 0. It overwrites them."""
    found, failed, start = np.zeros(len(orders)), np.zeros(1, np.int32), 0
    for k in range(len(orders)):
        n = orders[k]
        block, start = blocks[start : start + n * n], start + n * n
        if not np.isfinite(block.sum()):
            found[k] = np.inf
            continue
        for top in range(0, n, TILE):
            for i in range(top, n):
                for j in range(top, min(top + TILE, i)):
                    found[k] = max(found[k], abs(block[i * n + j] - block[j * n + i]))
        fortran("dpotrf", (LOWER, n, block.copy(), n, failed))
        if failed[0] != 0:
            values, work, integers = np.empty(n), np.empty(66 * n + 1), np.empty(1, np.int32)
            fortran("dsyevd", (PLAIN, LOWER, n, block, n, values, work, len(work), integers, len(integers), failed))
            found[k] = max(found[k], -values[0]) if failed[0] == 0 else np.inf
    return found


@kernel
def _blend(block: Array, n: int, upper: float, lower: float) -> None:
    """Set both triangles to a weighted sum of the two."""
    for top in range(0, n, TILE):
        for left in range(top, n, TILE):
            for i in range(top, min(top + TILE, n)):
                for j in range(max(left, i + 1), min(left + TILE, n)):
                    above, below = uint64(i * n + j), uint64(j * n + i)
                    block[above] = block[below] = upper * block[above] + lower * block[below]


@kernel
def invert(orders: Indices, factors: Array) -> None:
    """Overwrite each block's Cholesky factor with the block's inverse."""
    failed, start = np.zeros(1, np.int32), 0
    for n in orders:
        fortran("dpotri", (LOWER, n, factors[start:], n, failed))
        _blend(factors[start:], n, 1.0, 0.0)
        start += n * n


@kernel
def symmetric_product(orders: Indices, U: Array, V: Array, Z: Array, result: Array, work: Array) -> None:
    """result = sym(U V Z), for symmetric blocks. V is often sparse."""
    start = 0
    for n in orders:
        nonzeros = 0
        for k in range(start, start + n * n):
            nonzeros += V[uint64(k)] != 0
        if nonzeros < SPARSE_BELOW * n * n:
            for i in range(n):
                row = work[i * n : (i + 1) * n]
                row[:] = 0.0
                for k in range(n):
                    value = V[uint64(start + i * n + k)]
                    if value != 0:
                        for j in range(n):
                            row[j] += value * Z[uint64(start + k * n + j)]
        else:
            fortran("dgemm", (PLAIN, PLAIN, n, n, n, 1.0, Z[start:], n, V[start:], n, 0.0, work, n))
        fortran("dgemm", (PLAIN, PLAIN, n, n, n, 1.0, work, n, U[start:], n, 0.0, result[start:], n))
        _blend(result[start:], n, 0.5, 0.5)
        start += n * n


@kernel
def graded_product(orders: Indices, L: Array, R: Array, U: Array, V: Array, result: Array) -> None:
    """result = sym(U V S⁻¹) as L·(L⁻¹U·V·R⁻ᵀ)·R⁻¹, with X = LLᵀ and S = RRᵀ. An empty U stands for X.

    This takes twice the work of `symmetric_product`, but its errors are small beside X's smallest eigenvalues too.
    """
    start = 0
    for n in orders:
        end = start + n * n
        block, X_root, S_root = result[start:end], L[start:end], R[start:end]
        if len(U):
            left = U[start:end].copy()
            fortran("dtrsm", (LEFT, LOWER, PLAIN, PLAIN, n, n, 1.0, X_root, n, left, n))
            fortran("dgemm", (PLAIN, PLAIN, n, n, n, 1.0, left, n, V[start:], n, 0.0, block, n))
        else:
            for k in range(n * n):
                block[k] = V[uint64(start + k)]
            fortran("dtrmm", (LEFT, LOWER, TRANSPOSED, PLAIN, n, n, 1.0, X_root, n, block, n))
        fortran("dtrsm", (RIGHT, LOWER, TRANSPOSED, PLAIN, n, n, 1.0, S_root, n, block, n))
        fortran("dtrsm", (RIGHT, LOWER, PLAIN, PLAIN, n, n, 1.0, S_root, n, block, n))
        fortran("dtrmm", (LEFT, LOWER, PLAIN, PLAIN, n, n, 1.0, X_root, n, block, n))
        _blend(block, n, 0.5, 0.5)
        start = end


@kernel
def condition(orders: Indices, S: Array, S_inverse: Array) -> float:
    """The largest Σ Sᵢᵢ(S⁻¹)ᵢᵢ of a block: near its condition number, once its diagonal is scaled to 1."""
    worst, start = 0.0, 0
    for n in orders:
        total = 0.0
        for k in range(start, start + n * n, n + 1):
            total += S[k] * S_inverse[k]
        worst, start = max(worst, total), start + n * n
    return worst


@kernel
def longest_step(orders: Indices, X: Array, roots: Array, direction: Array, accuracy: float) -> float:
    """An estimate, erring on the short side, of the largest α ≤ ENDLESS with X + α·direction ⪰ 0."""
    step, start = ENDLESS, 0
    trial, failed = np.empty(TRIAL_ORDER**2), np.ones(1, np.int32)
    for n in orders:
        failed[0] = 1
        if n <= TRIAL_ORDER:
            for k in range(n * n):
                trial[k] = X[uint64(start + k)] + step * direction[uint64(start + k)]
            fortran("dpotrf", (LOWER, n, trial, n, failed))
        if failed[0] != 0:
            lowest = _lowest_eigenvalue(roots[start:], direction[start:], n, -1 / step, accuracy)
            if not lowest * step >= -1:
                step = -1 / lowest
        start += n * n
    return step


@kernel
def _lowest_eigenvalue(L: Array, D: Array, n: int, harmless: float, accuracy: float) -> float:
    """Lanczos on L⁻¹DL⁻ᵀ: the lowest Ritz value less its error. Values above `harmless` need no accuracy."""
    most = min(n, LANCZOS_STEPS)
    basis, diagonal, beside, v = np.empty((most + 1, n)), np.empty(most), np.empty(most), np.empty(n)
    for i in range(n):
        basis[0, i] = np.sin(1.0 + i * i)  # any vector with no structure will do
    _normalise(basis[0])
    lowest = 0.0
    for k in range(most):
        w = basis[k + 1]
        for i in range(n):
            v[i] = basis[k, i]
        fortran("dtrsv", (LOWER, TRANSPOSED, PLAIN, n, L, n, v, 1))
        fortran("dsymv", (LOWER, n, 1.0, D, n, v, 1, 0.0, w, 1))
        fortran("dtrsv", (LOWER, PLAIN, PLAIN, n, L, n, w, 1))
        for earlier in range(k, -1, -1):
            overlap = 0.0
            for i in range(n):
                overlap += w[i] * basis[earlier, i]
            for i in range(n):
                w[i] -= overlap * basis[earlier, i]
            if earlier == k:
                diagonal[k] = overlap
        beside[k] = _normalise(w)
        if not np.isfinite(beside[k]):
            return -np.inf
        exhausted = k == most - 1 or beside[k] <= 1e-10 * abs(diagonal[k])
        if exhausted or (k >= 5 and k % 2 == 1):
            ritz, error = _lowest_ritz_value(diagonal[: k + 1].copy(), beside[: k + 1].copy())
            lowest = ritz - error
            if exhausted or error <= accuracy * abs(ritz) or (k >= 9 and ritz - 2 * error > harmless):
                break
    return lowest


@kernel
def _normalise(v: Array) -> float:
    total = 0.0
    for i in range(len(v)):
        total += v[i] * v[i]
    length = np.sqrt(total)
    if length > 0:
        for i in range(len(v)):
            v[i] /= length
    return length


@kernel
def _lowest_ritz_value(diagonal: Array, beside: Array) -> tuple[float, float]:
    k, coupling = len(diagonal), beside[-1]
    vectors, work, failed = np.empty(k * k), np.empty(2 * k), np.zeros(1, np.int32)
    fortran("dstev", (VECTORS, k, diagonal, beside, vectors, k, work, failed))
    return diagonal[0], abs(coupling * vectors[k - 1])


@kernel
def project(orders: Indices, v: Array) -> None:
    """For packed triangles. Keep the positive eigenvalues' part, or take away the negative ones' if they are fewer."""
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
