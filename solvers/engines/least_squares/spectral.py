"""Projection onto 0 ⪯ X ⪯ width·I, which clips eigenvalues (Kang 2008, theorem 3.2.10), and its derivative.

For M = Q·diag(λ)·Qᵀ the derivative takes D to Q(Ω∘QᵀDQ)Qᵀ, where Ω holds the divided differences of clipping.
Ω is constant among the eigenvalues below the interval, among those inside it and among those above. The largest of
these groups is left implicit, so every product costs n² times the number of the other eigenvalues.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from solvers.arrays import Array, Mask, largest
from solvers.linalg.dense import matmul

CANCELLATION = 1e3
"""X is formed by subtracting from M only while M is at most this much larger."""


class Face(NamedTuple):
    """Orthonormal bases of the subspace that holds X's range, and of its complement."""

    kept: Array
    removed: Array


@dataclass(frozen=True, eq=False)
class Projection:
    """M with its eigenvalues and vectors. Fewer than n may be given, if all the others lie inside the interval."""

    M: Array
    values: Array
    vectors: Array
    width: Array | float = np.inf
    """One number, or one for each eigenvalue."""
    face: Face | None = None

    @cached_property
    def clipped(self) -> Array:
        return np.clip(self.values, 0, self.width)

    @cached_property
    def matrix(self) -> Array:
        """The projection of M, symmetric up to rounding."""
        if self._is_partial or (self._split[0] and largest(self.values) <= CANCELLATION * largest(self.clipped)):
            X = self._assemble(self.clipped - self.values)
            X += self.M
            return X
        return self._assemble(self.clipped)

    @cached_property
    def potential(self) -> float:
        """½‖M‖² − ½‖M − X‖², the convex function whose gradient is the projection X."""
        if self._is_partial:
            return float(np.vdot(self.M, self.M) - np.sum((self.values - self.clipped) ** 2)) / 2
        return float(self.clipped @ (self.values - self.clipped / 2))

    def multipliers(self) -> tuple[Array, Array | None]:
        """V and U with X − M = V − U. Both are ⪰ 0, V only on the face if there is one; U is None with no width."""
        U = None if np.isinf(self.width).all() else self._assemble(np.maximum(self.values - self.width, 0))
        if self.face is None:
            return self._assemble(np.maximum(-self.values, 0)), U
        return self.matrix - self.M + (0 if U is None else U), U

    def _assemble(self, spectrum: Array) -> Array:
        Q = self.vectors[:, spectrum != 0]
        return matmul(Q * spectrum[spectrum != 0], Q.T)

    @property
    def _is_partial(self) -> bool:
        return self.face is None and len(self.values) < len(self.M)

    @cached_property
    def _split(self) -> tuple[bool, Mask]:
        """Whether the implicit group is the inside one, and the eigenvalues that are not in it."""
        below, above = self.values <= 0, self.values > self.width
        outside = below | above
        if self._is_partial or (self.face is None and np.sum(~outside) > max(below.sum(), above.sum())):
            return True, outside
        return False, self._inside_and_an_end

    @property
    def _inside_and_an_end(self) -> Mask:
        below, above = self.values <= 0, self.values > self.width
        return ~above if above.sum() > below.sum() else ~below

    def derivative(self, basis: Array | None = None) -> "Derivative":
        """The derivative J; with a basis T, that of D ↦ T·J(TᵀDT)·Tᵀ."""
        has_identity, explicit = self._split if basis is None else (False, self._inside_and_an_end)
        values, clipped = self.values, self.clipped
        steps = values[:, None] - values[explicit]
        is_inside = ((values > 0) & (values <= self.width))[explicit]
        weights = np.where(steps == 0, is_inside, (clipped[:, None] - clipped[explicit]) / (steps + (steps == 0)))
        weights = np.clip(weights, 0, 1) - has_identity
        weights[explicit] /= 2
        Q = self.vectors if basis is None else matmul(basis, self.vectors)
        unseen = None
        if self._is_partial:  # the eigenvalues that were not computed are all taken to equal their mean
            mean = max((self.M.trace() - values.sum()) / (len(self.M) - len(values)), 0)
            unseen = -values[explicit] / np.minimum(values[explicit] - mean, -1e-300)
        return Derivative(has_identity, Q, np.ascontiguousarray(Q[:, explicit]), weights, unseen)


@dataclass(frozen=True, eq=False)
class Derivative:
    """J(D) = FSᵀ + SFᵀ, plus D if `has_identity`, where S is the `explicit` eigenvectors and F = `factor(DS)`."""

    has_identity: bool
    vectors: Array
    explicit: Array
    weights: Array
    unseen: Array | None

    def factor(self, product: Array) -> Array:
        rotated = matmul(self.vectors.T, product)
        if self.unseen is None:
            return matmul(self.vectors, self.weights * rotated)
        return matmul(self.vectors, (self.weights - self.unseen) * rotated) + product * self.unseen

    def diagonal_factors(self) -> tuple[Array, Array]:
        """F and S that give, in the same formula, nearly how much each entry of D moves that entry of J(D)."""
        squares = self.vectors**2
        if self.unseen is None:
            return matmul(squares, self.weights), self.explicit**2
        return matmul(squares, self.weights - self.unseen) + self.unseen, self.explicit**2

    def __call__(self, D: Array) -> Array:
        half = matmul(self.factor(matmul(D, self.explicit)), self.explicit.T)
        return half + half.T + D if self.has_identity else half + half.T

    def diagonal(self) -> Array:
        F, S = self.diagonal_factors()
        half = matmul(F, S.T)
        return np.clip(half + half.T + self.has_identity, 0, 1)


def eigh(M: Array) -> tuple[Array, Array]:
    return scipy.linalg.eigh(M.T, driver="evd", check_finite=False)


def project(M: Array, width: float = np.inf, face: Face | None = None) -> Projection:
    if face is None:
        return Projection(M, *eigh(M), width)
    values, vectors = eigh(matmul(face.kept.T, matmul(M, face.kept)))
    return Projection(M, values, matmul(face.kept, vectors), width, face)
