"""The products of a sparse matrix and V, and the passes of conjugate gradients, each over a range of V's rows."""

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import kernel


@kernel
def add_product(
    start: Indices, cols: Indices, values: Array, U: Array, out: Array, is_first: bool, low: int, high: int
) -> None:
    """out += SU, or with `is_first` out = SU."""
    rank = U.shape[1]
    for i in range(uint64(low), uint64(high)):
        if is_first:
            for k in range(rank):
                out[i, k] = 0.0
        e, end = uint64(start[i]), uint64(start[i + uint64(1)])
        while e + uint64(1) < end:  # two entries at a time halve the passes over the row
            a, b, p, q = values[e], values[e + uint64(1)], cols[e], cols[e + uint64(1)]
            for k in range(rank):
                out[i, k] += a * U[p, k] + b * U[q, k]
            e += uint64(2)
        if e < end:
            a, p = values[e], cols[e]
            for k in range(rank):
                out[i, k] += a * U[p, k]


@kernel
def sampled(rows: Indices, cols: Indices, U: Array, V: Array) -> Array:
    """These entries of UVᵀ."""
    entries = np.empty(len(rows))
    for e in range(len(rows)):
        total, i, j = 0.0, uint64(rows[e]), uint64(cols[e])
        for k in range(U.shape[1]):
            total += U[i, k] * V[j, k]
        entries[e] = total
    return entries


@kernel
def measure(V: Array, D: Array, H: Array, along: Array, low: int, high: int) -> float:
    """Sets `along` to each row's V•H, and returns D•H."""
    curvature = 0.0
    for i in range(uint64(low), uint64(high)):
        radial = 0.0
        for k in range(V.shape[1]):
            radial += V[i, k] * H[i, k]
            curvature += D[i, k] * H[i, k]
        along[i] = radial
    return curvature


@kernel
def advance(V: Array, H: Array, along: Array, weights: Array, step: float, R: Array, low: int, high: int) -> float:
    """R += step·(H − along·V). Returns R•R over the weights."""
    energy = 0.0
    for i in range(uint64(low), uint64(high)):
        squares, radial = 0.0, along[i]
        for k in range(V.shape[1]):
            R[i, k] += step * (H[i, k] - radial * V[i, k])
            squares += R[i, k] * R[i, k]
        energy += squares / weights[i]
    return energy


@kernel
def turn(R: Array, weights: Array, step: float, memory: float, D: Array, E: Array, low: int, high: int) -> None:
    """E += step·D, and then D = memory·D − R over the weights."""
    for i in range(uint64(low), uint64(high)):
        inverse = 1 / weights[i]
        for k in range(R.shape[1]):
            E[i, k] += step * D[i, k]
            D[i, k] = memory * D[i, k] - inverse * R[i, k]
