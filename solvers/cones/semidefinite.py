"""Semidefinite cones, each block stored whole and by rows, laid end to end."""

import numpy as np

from solvers.arrays import Array, Indices, starts_of
from solvers.cones import semidefinite_kernels as kernels
from solvers.cones.triangles import triangle_size, unpack
from solvers.linalg.dense import is_positive_definite, smallest_eigenvalue
from solvers.problems.stack import BlockLayout

ROUGH, FINE = 0.1, 0.01
"""The relative accuracy of a step length that only guides the corrector, and of one that is taken."""


class SemidefiniteCones:
    def __init__(self, orders: tuple[int, ...]) -> None:
        self.layout, self.degree = BlockLayout(orders), sum(orders)
        self.rows = np.array([triangle_size(order) for order in orders], np.int64)

    def centre(self) -> Array:
        identity, lines = np.zeros(self.layout.size), np.arange(self.degree)
        identity[self.layout.positions(lines, lines)] = 1
        return identity

    def outside(self, v: Array, dual: bool) -> Array:
        blocks = map(unpack, np.split(v, starts_of(self.rows)[1:-1]), self.layout.blocks)
        return np.array([0.0 if is_positive_definite(X) else max(-smallest_eigenvalue(X), 0.0) for X in blocks])

    def project(self, v: Array) -> None:
        kernels.project(self.layout.orders, v)


class SemidefiniteScaling:
    """The HKM direction: complementarity is ΔX + sym(X ΔS S⁻¹) = R. It needs no eigenvalues, and keeps S sparse."""

    def __init__(self, layout: BlockLayout, x: Array, s: Array) -> None:
        self.orders, self.x, self.s = layout.orders, x, s
        self._x_root, self._s_root = x.copy(), s.copy()
        if not (kernels.cholesky(self.orders, self._x_root) and kernels.cholesky(self.orders, self._s_root)):
            raise np.linalg.LinAlgError("a block is not positive definite")
        self.s_inverse = self._s_root.copy()
        kernels.invert(self.orders, self.s_inverse)
        self.sides = x, self.s_inverse

    def target(self, mu: float, dx: Array, ds: Array) -> Array:
        return mu * self.s_inverse - symmetric_product(self.orders, dx, ds, self.s_inverse)

    def steps(self, dx: Array, ds: Array, rough: bool) -> tuple[float, float]:
        accuracy = ROUGH if rough else FINE
        return (
            kernels.longest_step(self.orders, self.x, self._x_root, dx, accuracy),
            kernels.longest_step(self.orders, self.s, self._s_root, ds, accuracy),
        )


def symmetric_product(orders: Indices, U: Array, V: Array, Z: Array) -> Array:
    """sym(U V Z), block by block."""
    result, work = np.empty(len(U)), np.empty(int(orders.max()) ** 2)
    kernels.symmetric_product(orders, U, V, Z, result, work)
    return result
