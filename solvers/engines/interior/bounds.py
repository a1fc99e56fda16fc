"""Keep the bound rows out of the Newton matrix.

Bound row k reads a·xⱼ + e·w = bound. Its equation and that of its slack w are

    a Δxⱼ + e Δw = r,    −h Δw + e Δy = f,

so both can be eliminated, at the price of adding h(a/e)² to xⱼ's own pivot.
"""

import numpy as np

from solvers.arrays import Array, Indices, sums
from solvers.linalg.compiled import kernel
from solvers.restating.form import StandardForm


class BoundRows:
    def __init__(self, form: StandardForm) -> None:
        self.row_count, self.column_count = len(form.b) - form.bound_rows, form.cones.flat.stop - form.bound_rows
        """What remains of the rows, and of the flat columns."""
        self.first_entry = form.A.indptr[self.row_count]
        self.variables = form.A.indices[self.first_entry :: 2].astype(np.int64)
        self._a, self._e = (form.A.data[self.first_entry + k :: 2].copy() for k in (0, 1))

    def fold_hessian(self, hessian: Array) -> Array:
        n = self.column_count
        self._h = hessian[n:]
        return hessian[:n] + sums(self.variables, self._h * (self._a / self._e) ** 2, n)

    def fold(self, dual: Array, primal: Array, size: int) -> Array:
        """The right side for a system of `size` nodes, the flat columns first and the rows last."""
        return _fold(self.variables, self._a, self._e, self._h, dual, primal, size)

    def unfold(self, dual: Array, primal: Array, solution: Array) -> tuple[Array, Array]:
        """The flat part of Δx, and Δy."""
        return _unfold(self.variables, self._a, self._e, self._h, dual, primal, solution)


@kernel
def _fold(variables: Indices, a: Array, e: Array, h: Array, dual: Array, primal: Array, size: int) -> Array:
    n, m, right = len(dual) - len(h), len(primal) - len(h), np.zeros(size)
    for j in range(n):
        right[j] = dual[j]
    for i in range(m):
        right[size - m + i] = primal[i]
    for k in range(len(h)):
        right[variables[k]] -= a[k] * (dual[n + k] + h[k] * primal[m + k] / e[k]) / e[k]
    return right


@kernel
def _unfold(
    variables: Indices, a: Array, e: Array, h: Array, dual: Array, primal: Array, solution: Array
) -> tuple[Array, Array]:
    n, m, dx, dy = len(dual) - len(h), len(primal) - len(h), np.empty(len(dual)), np.empty(len(primal))
    for j in range(n):
        dx[j] = solution[j]
    for i in range(m):
        dy[i] = solution[len(solution) - m + i]
    for k in range(len(h)):
        dx[n + k] = (primal[m + k] - a[k] * dx[variables[k]]) / e[k]
        dy[m + k] = (dual[n + k] + h[k] * dx[n + k]) / e[k]
    return dx, dy
