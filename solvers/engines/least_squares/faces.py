"""Problems with no interior: find the subspace that holds every feasible Y, and restore the multipliers afterwards.

Where E = A*w + U ⪰ 0 and bᵀw + U•width = 0, every feasible Y has EY = 0. A dual optimum need not exist then, and a
dual method creeps after it. Within E's null space it converges as usual, and a large multiple of E completes the proof.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from solvers.arrays import EPSILON, Array, Indices, Mask, largest, starts_of
from solvers.engines.least_squares.form import Form
from solvers.engines.least_squares.spectral import Face, eigh
from solvers.linalg.dense import matmul

SINGULAR = 1e-13
"""An eigenvalue this small, relative to the largest, counts as 0."""


@dataclass(frozen=True, eq=False)
class Exposure:
    face: Face
    w: Array
    U: Array | None
    E: Array

    def lift(self, Y: Array, y: Array, V: Array, U: Array | None) -> tuple[Array, Array, Array | None]:
        """From multipliers whose V is ⪰ 0 only on the face, ones with V ⪰ 0 and nearly the same gap."""
        kept, removed = self.face
        B, D, E = matmul(kept.T, matmul(V, removed)), _within(V, removed), _within(self.E, removed)
        # Adding tE leaves a gap of about Y•BBᵀ/t, and rounding in tE one of about εt·trace Y.
        least = eigh(E)[0][0]
        balance = np.vdot(B, matmul(_within(Y, kept), B)) / (4 * EPSILON * max(Y.trace(), EPSILON))
        t = (2 * np.linalg.norm(D) + np.sqrt(max(balance, 0) * least / largest(E)) + EPSILON) / least
        F = matmul(kept, B)
        V = V + t * self.E + matmul(F, scipy.linalg.solve(D + t * E, F.T, check_finite=False))
        return y - t * self.w, V, U if U is None or self.U is None else U + t * self.U


def _within(M: Array, basis: Array) -> Array:
    return matmul(basis.T, matmul(M, basis))


def find_exposure(form: Form) -> Exposure | None:
    """From semidefinite rows with a right side of 0, singular blocks of pinned entries, and a singular width."""
    w = _semidefinite_rows(form) + _singular_blocks(form)
    U = None
    if isinstance(form.width, np.ndarray):
        values, vectors = eigh(form.width)
        null = vectors[:, np.abs(values) <= SINGULAR * largest(values)]
        U = matmul(null, null.T) if null.size else None
    if U is None and not w.any():
        return None
    E = form.rows.adjoint(w) + (0 if U is None else U)
    values, vectors = eigh(E)
    exposed = values > 1e-10 * largest(values)
    if exposed.all() or not exposed.any():
        return None
    return Exposure(Face(vectors[:, ~exposed], vectors[:, exposed]), w, U, E)


def _semidefinite_rows(form: Form) -> Array:
    stack, w = form.stack, np.zeros(len(form.b))
    starts = starts_of(np.bincount(stack.which, minlength=stack.count))
    on_diagonal = stack.values * (stack.rows == stack.cols)
    traces, sizes = (np.bincount(stack.which, each, stack.count) for each in (on_diagonal, np.abs(on_diagonal)))
    is_possible = (np.abs(traces) == sizes) & (sizes > 0) & (~form.is_inequality | (traces < 0))
    for k in np.flatnonzero(is_possible & (np.abs(form.b) <= 4 * EPSILON)):
        entries = slice(starts[k], starts[k + 1])
        used, places = np.unique([stack.rows[entries], stack.cols[entries]], return_inverse=True)
        (i, j), A = places.reshape(2, -1), np.zeros((len(used), len(used)))
        A[i, j] = A[j, i] = np.sign(traces[k]) * stack.values[entries]
        if scipy.linalg.eigvalsh(A, check_finite=False)[0] >= -SINGULAR * sizes[k]:
            w[k] = np.sign(traces[k])
    return w


def _singular_blocks(form: Form) -> Array:
    stack, w = form.stack, np.zeros(len(form.b))
    pins = (np.bincount(stack.which, minlength=stack.count)[stack.which] == 1) & (stack.which < form.equalities)
    if (stack.rows[pins] == stack.cols[pins]).all():
        return w
    i, j, k = stack.rows[pins], stack.cols[pins], stack.which[pins]
    row_of, coefficient, pinned = np.full(form.C.shape, -1), np.ones(len(w)), np.zeros(form.C.shape)
    row_of[i, j] = row_of[j, i] = k
    coefficient[k] = stack.values[pins]
    pinned[i, j] = pinned[j, i] = form.b[k] / stack.weights[pins]
    for members in _cliques(row_of >= 0, pinned):
        block, upper = np.ix_(members, members), np.triu_indices(len(members))
        roots = np.sqrt(pinned[members, members])
        values, vectors = eigh(pinned[block] / np.outer(roots, roots))
        null = vectors[:, np.abs(values) <= SINGULAR * values[-1]] / roots[:, None]
        if null.size:
            rows = row_of[block][upper]
            w[rows] += matmul(null, null.T)[upper] / np.sum(null**2, axis=0).max() / coefficient[rows]
    return w


def _cliques(is_pinned: Mask, pinned: Array) -> Iterator[Indices]:
    """Fully pinned blocks that may be singular: those around each index, and pairs that are perfectly correlated."""
    usable = pinned.diagonal() > 0
    graph = is_pinned & np.outer(usable, usable)
    for pattern in np.unique(np.packbits(graph[graph.sum(axis=1) > 2], axis=1), axis=0):
        members = np.flatnonzero(np.unpackbits(pattern))
        if graph[np.ix_(members, members)].all():
            yield members
    products = np.outer(pinned.diagonal(), pinned.diagonal())
    yield from np.argwhere(np.triu(graph, 1) & (np.abs(pinned**2 - products) <= 4 * SINGULAR * products))
