"""Keep the bound rows out of the Newton matrix.

Bound row k reads a·xⱼ + e·w = bound. Its equation and that of its slack w are

    a Δxⱼ + e Δw = r,    −h Δw + e Δy = f,

so both can be eliminated, at the price of adding h(a/e)² to xⱼ's own pivot. Any flat column has Δs = h(target − Δx).
An empty `dual` or `target` stands for 0.
"""

from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import kernel
from solvers.restating.form import StandardForm


class BoundRows(NamedTuple):
    variables: Indices
    a: Array
    e: Array

    @classmethod
    def of(cls, form: StandardForm) -> Self:
        first = form.A.indptr[len(form.b) - form.bound_rows]
        return cls(
            form.A.indices[first::2].astype(np.uint32), form.A.data[first::2].copy(), form.A.data[first + 1 :: 2].copy()
        )


@kernel
def fold_pivots(bounds: BoundRows, h: Array, shift: float, pivots: Array) -> None:
    """Set the pivots of the flat columns that remain."""
    n = len(h) - len(bounds.a)
    for j in range(n):
        pivots[j] = -h[j] - shift
    for k in range(len(bounds.a)):
        pivots[bounds.variables[k]] -= h[n + k] * (bounds.a[k] / bounds.e[k]) ** 2


@kernel
def fold(bounds: BoundRows, h: Array, primal: Array, dual: Array, target: Array, right: Array) -> None:
    """Set the right side of the flat columns, which come first, and of the rows, which come last."""
    variables, a, e = bounds
    n, m, has_dual, has_target = len(h) - len(a), len(primal) - len(a), len(dual) > 0, len(target) > 0
    for j in range(n):
        right[j] = (dual[j] if has_dual else 0.0) - (h[j] * target[j] if has_target else 0.0)
    last = right[len(right) - m :]
    for i in range(m):
        last[i] = primal[i]
    for k in range(len(a)):
        wanted = primal[m + k] / e[k] - (target[n + k] if has_target else 0.0)
        right[variables[k]] -= a[k] * ((dual[n + k] if has_dual else 0.0) + h[n + k] * wanted) / e[k]


@kernel
def unfold(
    bounds: BoundRows, h: Array, primal: Array, dual: Array, target: Array, solution: Array, dx: Array, ds: Array
) -> Array:
    """Set the flat parts of Δx and Δs, and return Δy."""
    variables, a, e = bounds
    n, m, has_dual, has_target = len(h) - len(a), len(primal) - len(a), len(dual) > 0, len(target) > 0
    dy, last = np.empty(len(primal)), solution[len(solution) - m :]
    for j in range(n):
        dx[j], ds[j] = solution[j], h[j] * ((target[j] if has_target else 0.0) - solution[j])
    for i in range(m):
        dy[i] = last[i]
    for k in range(len(a)):
        dx[n + k] = (primal[m + k] - a[k] * solution[variables[k]]) / e[k]
        ds[n + k] = h[n + k] * ((target[n + k] if has_target else 0.0) - dx[n + k])
        dy[m + k] = ((dual[n + k] if has_dual else 0.0) - ds[n + k]) / e[k]
    return dy
