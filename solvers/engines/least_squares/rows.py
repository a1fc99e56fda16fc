"""The linear constraints as an operator that never forms a dense matrix where the constraints are few entries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse
from solvers.engines.least_squares.spectral import Derivative
from solvers.linalg.dense import matmul
from solvers.problems.stack import MatrixStack

SPARSE_SHARE = 1 / 100
"""Below this share of the entries, gathering them one by one beats a product in BLAS."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Y ↦ (Aₖ•TYTᵀ), for symmetric Aₖ and an optional `basis` T.

    `i` and `j` list the places in the upper triangle that any Aₖ uses. Row k of `weights` holds Aₖ's values there,
    doubled off the diagonal.
    """

    order: int
    i: Indices
    j: Indices
    weights: Sparse
    basis: Array | None = None

    @classmethod
    def of(cls, stack: MatrixStack, basis: Array | None = None) -> Self:
        places, column = np.unique(stack.rows * stack.order + stack.cols, return_inverse=True)
        weights = sp.csr_array((stack.weights, (stack.which, column)), shape=(stack.count, len(places)))
        return cls(stack.order, *np.divmod(places, stack.order), weights, basis)

    @cached_property
    def _transposed(self) -> Sparse:
        return self.weights.T.tocsr()

    @cached_property
    def _squares(self) -> Sparse:
        """The squared Frobenius norm that each place adds to each Aₖ."""
        return sp.csr_array(self.weights.power(2) * np.where(self.i == self.j, 1, 0.5))

    @cached_property
    def _is_diagonal(self) -> bool:
        return np.array_equal(self.i, self.j)

    @property
    def _is_sparse(self) -> bool:
        return self._is_diagonal or len(self.i) < SPARSE_SHARE * self.order**2

    def __call__(self, Y: Array) -> Array:
        if self.basis is None:
            return self.weights @ Y[self.i, self.j]
        return self.weights @ self._entries(matmul(self.basis, Y), self.basis)

    def adjoint(self, y: Array) -> Array:
        if self.basis is None:
            return self._spread(self._transposed @ y)
        return matmul(self.basis.T, self._times(self._transposed @ y, self.basis))

    def through(self, derivative: Derivative, y: Array) -> Array:
        """A(J(A*y)), for a derivative that was taken in this basis."""
        spread, S = self._transposed @ y, derivative.explicit
        entries = 2 * self._entries(derivative.factor(self._times(spread, S)), S)
        if derivative.has_identity:
            entries += np.where(self.i == self.j, spread, spread / 2)
        return self.weights @ entries

    def diagonal_through(self, derivative: Derivative) -> Array:
        """An estimate of the diagonal of `through`, exact where each Aₖ is one diagonal entry."""
        return self._squares @ np.maximum(
            2 * self._entries(*derivative.diagonal_factors()) + derivative.has_identity, 0
        )

    def normal_diagonal(self, chosen: Array) -> Array:
        """An estimate, entry by entry, of the diagonal of A*·diag(chosen)·A."""
        D = self._spread(self._squares.T @ chosen)
        return D if self.basis is None else matmul(self.basis.T**2, matmul(D, self.basis**2))

    def gram(self) -> Sparse:
        """The matrix AA*."""
        if self.basis is None:
            return sp.csr_array((self.weights * np.where(self.i == self.j, 1, 0.5)) @ self._transposed)
        K, i, j = matmul(self.basis, self.basis.T), self.i, self.j
        if len(i) ** 2 <= self.weights.shape[0] * self.order**2:
            pairs = (K[np.ix_(i, i)] * K[np.ix_(j, j)] + K[np.ix_(i, j)] * K[np.ix_(j, i)]) / 2
            return sp.csr_array(self.weights @ (self.weights @ pairs).T)
        return sp.csr_array(np.array([self(self.adjoint(unit)) for unit in np.eye(self.weights.shape[0])]))

    def _spread(self, entries: Array) -> Array:
        """The symmetric matrix that shares each number between its place and the mirror image."""
        M = np.zeros((self.order, self.order))
        M[self.i, self.j] = entries / 2
        M[self.j, self.i] += entries / 2
        return M

    def _times(self, entries: Array, B: Array) -> Array:
        """`_spread(entries) @ B`."""
        if self._is_diagonal:
            return np.bincount(self.i, entries, self.order)[:, None] * B
        if not self._is_sparse:
            return matmul(self._spread(entries), B)
        half = sp.csr_array((entries / 2, (self.i, self.j)), shape=(self.order, self.order))
        return half @ B + half.T @ B

    def _entries(self, F: Array, S: Array) -> Array:
        """The symmetric part of FSᵀ at the places."""
        if self._is_diagonal:
            return np.einsum("ik,ik->i", F, S)[self.i]
        if self._is_sparse:
            return (np.einsum("ik,ik->i", F[self.i], S[self.j]) + np.einsum("ik,ik->i", F[self.j], S[self.i])) / 2
        product = matmul(F, S.T)
        return (product[self.i, self.j] + product[self.j, self.i]) / 2
