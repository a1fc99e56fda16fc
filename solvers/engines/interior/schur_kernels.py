"""Compiled loops for the Schur complement.

Each member is written as a short sum of outer products, A = Σ pqᵀ, so that X A Z = Σ (Xp)(Zq)ᵀ. That matrix is then
either formed by BLAS, or only sampled where the later members have entries, whichever costs less.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import LOWER, PLAIN, fortran, kernel

BLAS_ADVANTAGE = 14.0
"""Multiplications that BLAS does in the time of one that fetches scattered operands."""
CALL_COST = 400.0
"""What a call to BLAS costs, in such scattered multiplications."""
NEARLY, WIDEST_INEXACT = 1e-5, 8
"""A member within this share of rank one is treated as such, if it is exactly so or has no more lines than this."""


class Members(NamedTuple):
    """Upper triangles, sorted by rows, with the diagonal halved: A•G = Σ weight·(G[row, col] + G[col, row])."""

    orders: Indices
    member_start: Indices
    entry_start: Indices
    rows: Indices
    cols: Indices
    weights: Array


class Terms(NamedTuple):
    """Member k is the sum of the terms from `term_start[k]`; with none, it is dense. Their vectors are sparse."""

    term_start: Indices
    left: Indices
    right: Indices
    vector_start: Indices
    indices: Indices
    values: Array


@kernel
def _take_rank_one(rows: Indices, cols: Indices, weights: Array, left_over: Array) -> int:
    """For a member near ±vvᵀ with several entries, the nonzeros of v, whose multiple is then its first row; else 0.

    `left_over` is set to the rest of such a member, as where its entries were printed with ten digits.
    """
    width = int(np.sqrt(2.0 * len(rows)))
    if width < 2 or width * (width + 1) != 2 * len(rows) or rows[width - 1] != rows[0] or cols[0] != rows[0]:
        return 0
    corner, e, is_exact = 2 * weights[0], width, True
    for a in range(1, width):
        for b in range(a, width):
            expected = weights[a] * weights[b] / (2 * corner if a == b else corner)
            if rows[e] != cols[a] or cols[e] != cols[b] or abs(weights[e] - expected) > NEARLY * abs(expected):
                return 0
            is_exact &= abs(weights[e] - expected) <= 1e-15 * abs(expected)
            left_over[e], e = weights[e] - expected, e + 1
    left_over[: len(rows) if is_exact else width] = 0.0
    return width if is_exact or width <= WIDEST_INEXACT else 0


@kernel
def factorise(members: Members) -> tuple[Indices, Indices, Indices, Indices, Indices, Array]:
    """Beyond a part of rank one, a member is Σ (eₐqᵀ + qeₐᵀ) over a few lines a, each entry going to its busier end.

    Taking that part first lets its entries cancel in Xv and in Zv, which loses fewer digits than in their products.
    """
    orders, member_start, entry_start, rows, cols, weights = members
    room = 4 * len(rows) + 1
    term_start, vector_start = np.zeros(len(entry_start), np.int64), np.zeros(room, np.int64)
    left, right = np.empty(room, np.int64), np.empty(room, np.int64)
    indices, values, left_over = np.empty(room, np.int64), np.empty(room), np.empty(len(rows))
    owners, terms, vectors = np.empty(len(rows), np.int64), 0, 0
    for block in range(len(orders)):
        n = orders[block]
        busy, owned, cursor = np.zeros(n, np.int64), np.zeros(n, np.int64), np.empty(n, np.int64)
        for k in range(member_start[block], member_start[block + 1]):
            begin, end, at = entry_start[k], entry_start[k + 1], vector_start[vectors]
            width = _take_rank_one(rows[begin:end], cols[begin:end], weights[begin:end], left_over[begin:end])
            rest = left_over if width > 0 else weights
            if width > 0:
                for a in range(width):
                    indices[at + a] = indices[at + width + a] = cols[begin + a]
                    values[at + a] = weights[begin + a] * (2 if a == 0 else 1)
                    values[at + width + a] = values[at + a] / values[at]
                left[terms], right[terms] = vectors, vectors + 1
                vector_start[vectors + 1], vector_start[vectors + 2] = at + width, at + 2 * width
                terms, vectors, at = terms + 1, vectors + 2, at + 2 * width
            if width > 0 or end - begin < n * n / 8 or n < 8:
                for e in range(begin, end):
                    busy[rows[e]] += rest[e] != 0
                    busy[cols[e]] += rest[e] != 0
                for e in range(begin, end):
                    owners[e] = rows[e] if busy[rows[e]] >= busy[cols[e]] else cols[e]
                    owned[owners[e]] += rest[e] != 0
                for e in range(begin, end):
                    a, busy[rows[e]], busy[cols[e]] = owners[e], 0, 0
                    if rest[e] == 0:
                        continue
                    lone_diagonal = owned[a] == 1 and rows[e] == cols[e]
                    if owned[a] > 0:
                        indices[at], values[at], cursor[a] = a, 2.0 if lone_diagonal else 1.0, at + 1
                        vector_start[vectors + 1], at = at + 1, at + 1 + owned[a]
                        vector_start[vectors + 2], owned[a] = at, 0
                        left[terms], right[terms] = vectors, vectors + 1
                        left[terms + 1], right[terms + 1] = vectors + 1, vectors
                        terms, vectors = terms + (1 if lone_diagonal else 2), vectors + 2
                    indices[cursor[a]], values[cursor[a]] = np.int64(rows[e]) + np.int64(cols[e]) - a, rest[e]
                    cursor[a] += 1
            term_start[k + 1] = terms
    return term_start, left, right, vector_start, indices, values


@kernel
def _times_vector(matrix: Array, n: int, indices: Indices, values: Array, out: Array) -> None:
    out[:n] = 0.0
    for k in range(len(indices)):
        row, value = indices[k] * n, values[k]
        for j in range(n):
            out[j] += value * matrix[uint64(row + j)]


@kernel
def accumulate(
    members: Members, terms: Terms, X: Array, Z: Array, constraints: Indices, out: Array, stride: int
) -> None:
    """Add every pair of members to a dense matrix; or, with a stride of 0, list them one after another."""
    orders, member_start, entry_start, rows, cols, weights = members
    term_start, left, right, vector_start, indices, values = terms
    size = 0
    for n in orders:
        size = max(size, n * n)
    T, U, G, line = np.empty(2 * size), np.empty(2 * size), np.empty(size), np.empty(len(entry_start))
    start, listed = 0, 0
    for block in range(len(orders)):
        n, last = orders[block], member_start[block + 1]
        Xb, Zb = X[start : start + n * n], Z[start : start + n * n]
        for k in range(member_start[block], last):
            count, second = term_start[k + 1] - term_start[k], U
            for t in range(count):
                for vector, matrix, into in ((left[term_start[k] + t], Xb, T), (right[term_start[k] + t], Zb, U)):
                    begin, end = vector_start[vector], vector_start[vector + 1]
                    _times_vector(matrix, n, indices[begin:end], values[begin:end], into[t * n :])
            if count == 0:
                G[: n * n] = 0.0
                for e in range(entry_start[k], entry_start[k + 1]):
                    G[rows[e] * n + cols[e]] += weights[e]
                    G[cols[e] * n + rows[e]] += weights[e]
                fortran("dgemm", (PLAIN, PLAIN, n, n, n, 1.0, Xb, n, G, n, 0.0, T, n))
                count, second = n, Zb
            later = entry_start[last] - entry_start[k]
            if 2 * count * later < CALL_COST + later + n * n * (count + 4) / BLAS_ADVANTAGE:
                _sample(T, second, n, count, entry_start[k : last + 1], rows, cols, weights, line)
            else:
                fortran("dsyr2k", (LOWER, PLAIN, n, count, 1.0, T, n, second, n, 0.0, G, n))
                _gather(G, n, entry_start[k : last + 1], rows, cols, weights, line)
            own = constraints[k]
            for j in range(last - k):
                other = constraints[uint64(k + j)]
                if stride:
                    out[uint64(min(own, other) * stride + max(own, other))] += line[j]
                else:
                    out[uint64(listed + j)] = line[j]
            listed += last - k
        start += n * n


@kernel
def _sample(
    T: Array,
    U: Array,
    n: int,
    count: int,
    entry_start: Indices,
    rows: Indices,
    cols: Indices,
    weights: Array,
    line: Array,
) -> None:
    line[: len(entry_start) - 1] = 0.0
    for t in range(count):
        p, q, e = T[t * n :], U[t * n :], uint64(entry_start[0])
        for j in range(len(entry_start) - 1):
            total, end = 0.0, uint64(entry_start[j + 1])
            while e < end:
                total += weights[e] * (p[rows[e]] * q[cols[e]] + p[cols[e]] * q[rows[e]])
                e += uint64(1)
            line[j] += total


@kernel
def _gather(G: Array, n: int, entry_start: Indices, rows: Indices, cols: Indices, weights: Array, line: Array) -> None:
    for j in range(len(entry_start) - 1):
        total = 0.0
        for e in range(uint64(entry_start[j]), uint64(entry_start[j + 1])):
            total += weights[e] * G[uint64(rows[e] * n + cols[e])]
        line[j] = total
