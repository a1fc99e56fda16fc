"""The augmented Lagrangian at one V, and its derivatives along the spheres.

    L = cᵀx − yᵀr + ½σ‖r‖², with r = Bx − b        S = c − Bᵀ(y − σr) − diag(pressures)

The pressures are the spheres' multipliers. Half of L's gradient is SV, and half of its Hessian takes U to the tangent
part of SU + σBᵀB(UVᵀ + VUᵀ)V.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from solvers.arrays import Array
from solvers.engines.low_rank import kernels
from solvers.engines.low_rank.spheres import SparseForm
from solvers.linalg.threads import allowed_threads, on_threads

T = TypeVar("T")

WORTH_A_THREAD = 4e6
"""The multiplications of a product for each thread that shares it. With fewer, waking it costs more than it saves."""


class Lagrangian:
    def __init__(self, form: SparseForm, V: Array, y: Array, sigma: float) -> None:
        self.form, self.V, self.y, self.sigma = form, V, y, sigma
        self._touched = form.rows[form.touched], form.cols[form.touched]
        work = form.start + 4 * np.arange(len(form.start))
        threads = int(np.clip(work[-1] * V.shape[1] // WORTH_A_THREAD, 1, allowed_threads()))
        self._ranges = list(pairwise(np.searchsorted(work, np.linspace(0, work[-1], threads + 1)).tolist()))

        self.r = form.B @ kernels.sampled(*self._touched, V, V) - form.b
        self.next_y = y - sigma * self.r
        self.S = form.c.copy()
        self.S[form.touched] -= form.B.T @ self.next_y
        SV = self.times(V)
        along = np.einsum("ij,ij->i", V, SV)
        self.pressures = form.spheres.totals(along)
        self.objective = float(along.sum() + self.next_y @ (self.r + form.b))
        self.bound = float(along[form.spheres.is_on].sum() + self.next_y @ form.b)
        """The dual objective, which is a bound if S ⪰ 0."""
        self.S[form.diagonal] -= self.pressures
        self.gradient = SV - self.pressures[:, None] * V

        size, trace = abs(self.objective) + abs(self.bound) + min(1 / form.cost, 1), float(np.vdot(V, V))
        self.slope = size / trace
        """An eigenvalue of S counts for its share of this."""
        self.stationarity = float(np.linalg.norm(self.gradient) / np.sqrt(trace) / self.slope)
        self.gap, self.infeasibility = abs(self.objective - self.bound) / size, form.infeasibility(self.r)

    def by_rows(self, work: Callable[..., T], *arguments: object) -> list[T]:
        return on_threads([partial(work, *arguments, *rows) for rows in self._ranges])

    def times(self, U: Array) -> Array:
        """SU."""
        self.by_rows(kernels.add_product, self.form.start, self.form.cols, self.S, U, out := np.empty(U.shape), True)
        return out

    def curvature(self, D: Array, H: Array, along: Array) -> float:
        """Sets H to the Hessian's product with D, before its part along V is removed; returns D•H."""
        form, V = self.form, self.V
        if len(form.b):
            pull = form.B.T @ (2 * self.sigma * (form.B @ kernels.sampled(*self._touched, D, V)))

        def part(low: int, high: int) -> float:
            kernels.add_product(form.start, form.cols, self.S, D, H, True, low, high)
            if len(form.b):
                kernels.add_product(form.touched_start, self._touched[1], pull, V, H, False, low, high)
            return kernels.measure(V, D, H, along, low, high)

        return sum(self.by_rows(part))

    def change_to(self, V: Array) -> float:
        """That of L, from the change in VVᵀ, which keeps the digits that a difference of two values would lose."""
        step, middle = V - self.V, V + self.V
        moved = self.form.B @ kernels.sampled(*self._touched, step, middle)
        return float(np.vdot(self.times(step), middle) + self.sigma * (moved @ moved) / 2)
