"""One block of the Newton matrix, K = W⁻¹⊗W⁻¹ + Σ Pₖ⊗Pₖ, in coordinates that make it nearly the identity.

A basis T with TᵀW⁻¹T = I and a diagonal Tᵀ(ΣPₖ)T makes K exactly diagonal where there is one term. With more, its
diagonal is a preconditioner, whose quality does not fall with μ unless the solution is degenerate. A small block can
be factorised whole instead. Either way K ≈ LLᵀ, and the coordinates of ΔX = T·U·Tᵀ are u = Lᵀ·pack(U).
An upper bound adds one more term, with its own W⁻¹ for Pₖ.
"""

from functools import cache

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from solvers.arrays import Array, Indices, Sparse
from solvers.cones.triangles import triangle_entries
from solvers.linalg.dense import matmul

BATCHED_ORDER = 24
"""Up to this order, transforming all the constraints at once beats using each one's sparsity."""

_entries = cache(triangle_entries)


class DiagonalHessian:
    is_exact = True

    def __init__(self, R: Array, factors: list[Array]) -> None:
        self.size = len(R)
        self._root = np.sqrt(1 + sum((F * R) ** 4 for F in factors))
        self._scales = R**2 / self._root

    def inward(self, force: Array) -> Array:
        return self._scales * force

    outward = inward

    def times(self, u: Array) -> Array:
        return u

    def scaled(self, residual: Array) -> Array:
        return self._root * residual

    def constraints(self, A: Sparse) -> Array:
        return A.toarray() * self._scales


class MatrixHessian:
    def __init__(self, R: Array, factors: list[Array], squares: Array | None, factorise: bool) -> None:
        self._rows, self._cols, self._halves = i, j, halves = _entries(len(R))
        self.size, self.T, self._squares = len(i), R, squares
        self._terms: list[Array] = []
        if factors:
            stacked = np.vstack([matmul(F, R) for F in factors])
            self.T = matmul(R, scipy.linalg.svd(stacked, len(stacked) < len(R), check_finite=False)[2].T)
            self._terms = [matmul(G.T, G) for G in (matmul(F, self.T) for F in factors)]
        self.is_exact = len(factors) <= 1 and squares is None
        diagonal = np.ones(self.size)
        for P in self._terms:
            diagonal += P[i, i] * P[j, j] + (i != j) * P[i, j] ** 2
        if squares is not None:
            diagonal += matmul(self.T.T**2, matmul(squares, self.T**2))[i, j]
        self._root, self._L = np.sqrt(diagonal), None
        if factorise and not self.is_exact:
            self._L, self.is_exact = regularised_cholesky(self._whole() / np.outer(self._root, self._root)), True
        self._places = i * len(R) + j, j * len(R) + i, halves

    def inward(self, force: Array) -> Array:
        """The coordinates of a gradient."""
        return self._divide(self._pack(matmul(self.T.T, matmul(force, self.T))))

    def outward(self, u: Array) -> Array:
        """The ΔX with these coordinates."""
        X = matmul(matmul(self.T, self._matrix(u)), self.T.T)
        return (X + X.T) / 2

    def times(self, u: Array) -> Array:
        """L⁻¹KL⁻ᵀu."""
        U = self._matrix(u)
        total = U + sum(matmul(matmul(P, U), P) for P in self._terms)
        if self._squares is not None:
            total += matmul(self.T.T, matmul(self._squares * matmul(matmul(self.T, U), self.T.T), self.T))
        return self._divide(self._pack(total))

    def scaled(self, residual: Array) -> Array:
        """A residual as it would appear in the complementarity equation, in Nesterov-Todd scaling."""
        return self._root * (residual if self._L is None else self._L @ residual)

    def constraints(self, A: Sparse) -> Array:
        """The coordinates of each row of A."""
        n, T = len(self.T), self.T
        if n <= BATCHED_ORDER:
            return self._divide((T.T @ A.toarray().reshape(-1, n, n) @ T)[:, self._rows, self._cols] / self._halves)
        packed = np.empty((A.shape[0], self.size))
        for k, (start, end) in enumerate(zip(A.indptr, A.indptr[1:], strict=False)):
            i, j = np.divmod(A.indices[start:end], n)
            is_used = np.bincount(i, minlength=n) > 0
            place, used = np.cumsum(is_used) - 1, T[is_used]
            small = np.zeros((len(used), len(used)))
            small[place[i], place[j]] = A.data[start:end]
            packed[k] = self._pack(matmul(used.T, matmul(small, used)))
        return self._divide(packed)

    def _pack(self, M: Array) -> Array:
        return M.ravel().take(self._places[0]) / self._halves

    def _divide(self, packed: Array) -> Array:
        """L⁻¹ times a vector, or times each row, overwriting it."""
        packed /= self._root
        if self._L is None:
            return packed
        return scipy.linalg.solve_triangular(self._L, packed.T, lower=True, check_finite=False).T

    def _matrix(self, u: Array) -> Array:
        if self._L is not None:
            u = scipy.linalg.solve_triangular(self._L, u, lower=True, trans="T", check_finite=False)
        U = np.empty(self.T.size)
        U[self._places[0]] = U[self._places[1]] = u * self._halves / self._root
        return U.reshape(self.T.shape)

    def _whole(self) -> Array:
        K = np.eye(self.size)
        for P in self._terms:
            K += congruence_matrix(P, self._rows, self._cols, self._halves)
        if self._squares is not None:
            B = congruence_matrix(self.T, self._rows, self._cols, self._halves)
            B *= np.sqrt(self._squares[self._rows, self._cols])[:, None]
            K += matmul(B.T, B)
        return K


def congruence_matrix(P: Array, i: Indices, j: Indices, halves: Array) -> Array:
    """The matrix that takes pack(U) to pack(PUPᵀ)."""
    scales = np.sqrt(0.5) / halves
    left, right = P[:, i] * scales, P[:, j]
    M = left[i] * right[j]
    M += left[j] * right[i]
    M *= scales[:, None]
    return M


def regularised_cholesky(M: Array) -> Array:
    """The lower factor of M plus the least multiple of its diagonal that rounding and dependent rows call for."""
    diagonal = np.where(M.diagonal() > 0, M.diagonal(), 1.0)
    for ridge in 1e-15 * 30.0 ** np.arange(10):
        np.fill_diagonal(M, diagonal * (1 + ridge))
        L, failed = lapack.dpotrf(M.T, lower=True)
        if not failed:
            return L
    raise np.linalg.LinAlgError("the Newton matrix is not positive definite")
