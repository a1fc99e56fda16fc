"""Semidefinite cones, each block stored whole and by rows, laid end to end."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.cones import semidefinite_kernels as kernels
from solvers.cones.triangles import unpacking
from solvers.problems.stack import BlockLayout

ROUGH, FINE = 0.1, 0.01
"""The relative accuracy of a step length that only guides the corrector, and of one that is taken."""
ILL_CONDITIONED = 1e11
"""From here on, the rounding of a product with S⁻¹ would swamp X's small eigenvalues, and stop the primal steps."""


class SemidefiniteCones:
    def __init__(self, orders: tuple[int, ...]) -> None:
        self.layout, self.degree = BlockLayout(orders), sum(orders)
        self.rows = self.layout.orders**2

    @cached_property
    def _diagonal(self) -> Indices:
        return self.layout.positions(np.arange(self.degree), np.arange(self.degree))

    def centre(self) -> Array:
        identity = np.zeros(self.layout.size)
        identity[self._diagonal] = 1
        return identity

    def outside(self, v: Array, dual: bool) -> Array:
        return kernels.negativity(self.layout.orders, np.array(v))

    def contains(self, v: Array, room: Array, dual: bool) -> Mask:
        moved, diagonal = np.where(np.abs(v) <= room, 0.0, v), (v + room)[self._diagonal]
        moved[self._diagonal] = diagonal
        # With a unit diagonal. Beside a diagonal entry of 0, any other becomes infinite.
        np.divide(moved, self.layout.outer(np.sqrt(np.abs(diagonal))), out=moved, where=moved != 0)
        moved[self._diagonal[diagonal == 0]] = 1
        return self.outside(moved, dual) == 0

    def evened(self, sizes: Array) -> Array:
        """Entry (i, j) gets the geometric mean of the diagonal entries i and j."""
        return self.layout.outer(np.sqrt(sizes[self._diagonal]))

    def project(self, v: Array) -> None:
        unpack = unpacking(0, self.layout.blocks)
        kernels.project(self.layout.orders, triangles := v @ unpack)
        v[:] = unpack @ triangles


class Theta(NamedTuple):
    """ΘV = sym(X V Z), block by block. With the Cholesky factors of X and Z⁻¹, it is computed through those."""

    orders: Indices
    X: Array
    Z: Array
    roots: tuple[Array, Array] | None = None

    def times(self, V: Array, instead_of_X: Array | None = None) -> Array:
        result = np.empty(len(V))
        if self.roots:
            kernels.graded_product(self.orders, *self.roots, V[:0] if instead_of_X is None else instead_of_X, V, result)
        else:
            left, work = self.X if instead_of_X is None else instead_of_X, np.empty(int(self.orders.max()) ** 2)
            kernels.symmetric_product(self.orders, left, V, self.Z, result, work)
        return result


class SemidefiniteScaling:
    """The HKM direction: complementarity is ΔX + sym(X ΔS S⁻¹) = R. It needs no eigenvalues, and keeps S sparse."""

    def __init__(self, layout: BlockLayout, x: Array, s: Array) -> None:
        self.orders, self.x, self.s = layout.orders, x, s
        self._x_root, self._s_root = x.copy(), s.copy()
        if not (kernels.cholesky(self.orders, self._x_root) and kernels.cholesky(self.orders, self._s_root)):
            raise np.linalg.LinAlgError("a block is not positive definite")
        self.s_inverse = self._s_root.copy()
        kernels.invert(self.orders, self.s_inverse)
        is_graded = kernels.condition(self.orders, s, self.s_inverse) > ILL_CONDITIONED
        self.theta = Theta(self.orders, x, self.s_inverse, (self._x_root, self._s_root) if is_graded else None)

    def target(self, mu: float, dx: Array, ds: Array) -> Array:
        return mu * self.s_inverse - self.theta.times(ds, dx)

    def steps(self, dx: Array, ds: Array, rough: bool) -> tuple[float, float]:
        accuracy = ROUGH if rough else FINE
        return (
            kernels.longest_step(self.orders, self.x, self._x_root, dx, accuracy),
            kernels.longest_step(self.orders, self.s, self._s_root, ds, accuracy),
        )
