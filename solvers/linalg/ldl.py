"""Sparse LDLᵀ of a quasidefinite matrix: one symbolic analysis, then any number of factorisations."""

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg import ldl_kernels, supernodes
from solvers.linalg.ordering import fill_reducing_order
from solvers.linalg.precise import ldl_kernels as precise_kernels

NOISE = 1e-15
"""A pivot below this share of the terms that were summed into it is rounding error."""


class SparseLDL:
    """For the symmetric matrix with entries at (`rows`, `cols`), each standing for its mirror image too.

    `signs` gives each pivot's sign, ±1. There is no pivoting, so the caller regularises and refines.
    The last `dense_tail` nodes of `order` form a dense block, which `tail` lets the caller add to in place.
    """

    def __init__(
        self, rows: Indices, cols: Indices, signs: Array, order: Indices | None = None, dense_tail: int = 0
    ) -> None:
        size = len(signs)
        rows, cols = np.asarray(rows, np.int64), np.asarray(cols, np.int64)
        order = fill_reducing_order(rows, cols, size) if order is None else order
        tail = order[size - dense_tail :]  # joining its first node to the others fills it
        linked = np.concatenate([rows, tail]), np.concatenate([cols, np.repeat(tail[:1], dense_tail)])
        self._position, self._nodes = supernodes.analyse(*linked, order)
        self._slots = supernodes.locate(rows, cols, self._position, self._nodes)
        self._signs = np.empty(size)
        self._signs[self._position] = signs
        self._dense_tail = dense_tail
        heights, widths = (ends[1:] - ends[:-1] for ends in (self._nodes.row_start, self._nodes.first))
        self._work = np.empty(2 * ldl_kernels.STRIP * int(heights[widths > 1].max(initial=0)))
        self._panels = np.empty(self._nodes.panel_start[-1])
        self._pivots = np.empty(size)
        self._precise: Array | None = None
        middles = heights - (widths - 1) / 2
        self.nonzeros = float(widths @ middles)
        self.multiplications = float(widths @ (middles**2 + widths**2 / 12)) / 2

    def assemble(self, values: Array) -> None:
        """Set the matrix; repeated entries add up."""
        self._panels.fill(0)
        np.add.at(self._panels, self._slots, values)

    def tail(self) -> tuple[Array, int]:
        """A flat view of the dense block and its stride: entry (i, j), for i ≤ j, is at i·stride + j."""
        stride = int(self._nodes.first[-1] - self._nodes.first[-2])
        return self._panels[len(self._panels) - (self._dense_tail - 1) * stride - self._dense_tail :], stride

    def decompose(self, noise: float = NOISE, boost: float = 0.0) -> int:
        """Factor what was assembled. Returns how many pivots were too small or of the wrong sign, and were replaced."""
        self._precise = None
        return ldl_kernels.factor(self._nodes, self._panels, self._pivots, self._signs, noise, boost, self._work)

    def decompose_precisely(self) -> None:
        """Factor in double-double, which takes many times longer."""
        self._precise = np.stack([self._panels, np.zeros_like(self._panels)])
        precise_kernels.factor(self._nodes, self._precise, self._signs)

    def factor(self, values: Array, noise: float = NOISE) -> int:
        self.assemble(values)
        return self.decompose(noise)

    def solve(self, right: Array) -> Array:
        if self._precise is None:
            return ldl_kernels.solve(self._nodes, self._panels, self._pivots, self._position, right)
        pair = np.stack([right, np.zeros_like(right)])
        return precise_kernels.solve(self._nodes, self._precise, self._position, pair)[0]
