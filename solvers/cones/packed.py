"""Semidefinite cones as a `conic` problem has them, each as a packed triangle."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Mask, Sparse, starts_of
from solvers.cones import semidefinite_kernels as kernels
from solvers.cones.protocol import UNEVEN
from solvers.cones.semidefinite import SemidefiniteCones
from solvers.cones.triangles import triangle_entries, triangle_size, unpacking

LARGEST_MIXED = 12
"""Up to this order, balancing may mix a block's rows, which makes its data dense. A larger one's are only scaled."""
LEAST_EIGENVALUE = 1e-12
"""An eigenvalue of a matrix with a unit diagonal."""


class PackedCones:
    """The same cones as a `conic` problem has them, each as a packed triangle."""

    def __init__(self, orders: tuple[int, ...]) -> None:
        self._whole, self.degree = SemidefiniteCones(orders), sum(orders)
        self.rows = np.array([triangle_size(order) for order in orders], np.int64)

    @cached_property
    def unpacking(self) -> Sparse:
        return unpacking(0, self._whole.layout.blocks)

    def centre(self) -> Array:
        return self._whole.centre() @ self.unpacking

    def outside(self, v: Array, dual: bool) -> Array:
        return self._whole.outside(self.unpacking @ v, dual)

    def contains(self, v: Array, room: Array, dual: bool) -> Mask:
        return self._whole.contains(self.unpacking @ v, self.unpacking @ room, dual)

    def evened(self, sizes: Array) -> Array:
        units, places = np.empty(len(sizes)), self.unpacking.indices
        units[places] = self._whole.evened(sizes[places])
        return units

    def balancing(self, terms: Sparse) -> list[Sparse]:
        """TSTᵀ does as well as S."""
        starts = starts_of(self.rows)
        maps = [_balancing(terms[starts[k] : starts[k + 1]], n) for k, n in enumerate(self._whole.layout.blocks)]
        if all(each is None for each in maps):
            return []
        blocks = [sp.eye_array(size) if each is None else each for each, size in zip(maps, self.rows, strict=True)]
        return [sp.block_diag(blocks, format="csr")]

    def project(self, v: Array) -> None:
        kernels.project(self._whole.layout.orders, v)


def _balancing(terms: Sparse, n: int) -> Sparse | None:
    """For the T that takes the size of the terms to I. Those that are semidefinite count whole, and others by their
    diagonals."""
    i, j, _ = triangle_entries(n)
    sizes = abs(terms).sum(axis=1)[i == j]
    d = np.where(sizes > 0, sizes, sizes.max() or 1.0) ** -0.5
    if n > LARGEST_MIXED:
        return sp.diags_array(d[i] * d[j], format="csr") if (d.max() / d.min()) ** 2 > UNEVEN else None
    unpack = unpacking(0, (n,))
    matrices = (unpack @ terms[:, np.unique(terms.indices)]).T.toarray().reshape(-1, n, n) * np.outer(d, d)
    matrices *= np.sign(np.trace(matrices, axis1=1, axis2=2))[:, None, None]
    spectra = np.linalg.eigvalsh(matrices)
    size = matrices[spectra[:, 0] >= -LEAST_EIGENVALUE * spectra[:, -1]].sum(axis=0)
    np.fill_diagonal(size, 1 + LEAST_EIGENVALUE)
    T = np.linalg.inv(np.linalg.cholesky(size)) * d
    return sp.csr_array(unpack.T @ np.kron(T, T) @ unpack) if np.linalg.cond(T) ** 2 > UNEVEN else None
