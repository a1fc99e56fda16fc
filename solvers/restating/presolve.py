"""A light presolve for `lp` and `qp`: fixed variables, and rows that are empty, single, idle or forcing.

Such rows leave a problem with no interior, which costs an interior-point method accuracy as well as time.
Presolve never claims anything: where it meets a contradiction it leaves the rows in, and the engine finds the proof.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, Sparse, compressed, peaks, rows_of, starts_of
from solvers.linalg.products import product, transposed_product
from solvers.problems.kinds import LinearProblem
from solvers.restating import presolve_kernels
from solvers.result import Answer

NOISE = 2e-15


@dataclass(frozen=True)
class Reduction:
    """The smaller problem, always a minimisation, and the way back from it."""

    original: LinearProblem
    problem: LinearProblem
    kept_rows: Mask
    kept_columns: Mask
    fixed_values: Array
    history: presolve_kernels.History

    def solution(self, x: Array, y: Array) -> Answer:
        original, full = self.original, self.fixed_values.copy()
        full[self.kept_columns] = x
        gradient = original.c if original.P is None else original.c + original.P @ full
        y, z = self._multipliers(original.sign * gradient, y)
        return {"x": full, "y": original.sign * y + 0.0, "z": original.sign * z + 0.0}

    def contradiction(self, y: Array) -> Answer:
        y, z = self._multipliers(np.zeros(len(self.original.c)), y)
        return {"y": y, "z": z}

    def direction(self, x: Array) -> Answer:
        full = np.zeros(len(self.original.c))
        full[self.kept_columns] = x
        return {"x": full}

    def _multipliers(self, gradient: Array, kept: Array) -> tuple[Array, Array]:
        original, A = self.original, self.original.A
        y = np.zeros(A.shape[0])
        y[self.kept_rows] = _pressing(kept, self.problem.row_lower, self.problem.row_upper)
        z = gradient - transposed_product(A, y)[0]

        if len(self.history.rows):
            presolve_kernels.restore_rows(*_entries(A), self.history, y, z)
            z = np.where(
                z == 0, 0.0, gradient - transposed_product(A, y)[0]
            )  # afresh, with no more rounding than a check will have
        return y, _pressing(z, original.lower, original.upper)


def _entries(A: Sparse) -> tuple[Indices, Indices, Array]:
    """Always of the same types, so that the kernels are compiled once."""
    return A.indptr.astype(np.int64), A.indices.astype(np.int64), A.data


def _pressing(prices: Array, lower: Array, upper: Array) -> Array:
    """The multipliers, less any that press on an absent bound."""
    return np.where(np.isfinite(np.where(prices > 0, lower, upper)), prices, 0.0)


def without_noise(problem: LinearProblem) -> LinearProblem | None:
    """The problem less A's entries that are a rounded 0 beside both their row and their column, if it has any."""
    A, rows = problem.A, rows_of(problem.A)
    sizes = np.abs(A.data)
    if len(sizes) == 0 or sizes.min() >= NOISE * sizes.max():
        return None
    beside = np.minimum(peaks(rows, sizes, A.shape[0])[rows], peaks(A.indices, sizes, A.shape[1])[A.indices])
    kept = sizes >= NOISE * beside
    return None if kept.all() else replace(problem, A=compressed(rows[kept], A.indices[kept], A.data[kept], A.shape))


def presolve(problem: LinearProblem) -> Reduction:
    A, sign = problem.A, problem.sign
    lower, upper = problem.lower.copy(), problem.upper.copy()
    rows, removed, set_lower, set_upper = presolve_kernels.remove_rows(
        *_entries(A), problem.row_lower, problem.row_upper, lower, upper
    )
    columns = lower != upper
    fixed = np.where(columns, 0.0, lower)
    taken, terms = product(A, fixed)
    gradient = problem.c if problem.P is None else problem.c + problem.P @ fixed
    P = None if problem.P is None else _submatrix(problem.P, columns, columns)
    small = LinearProblem(
        c=sign * gradient[columns],
        A=_submatrix(A, rows, columns),
        row_lower=remainder(problem.row_lower, taken, terms)[rows],
        row_upper=remainder(problem.row_upper, taken, terms)[rows],
        lower=lower[columns],
        upper=upper[columns],
        P=sign * P if P is not None and P.nnz else None,
        offset=sign * (problem.offset + float((problem.c + gradient) @ fixed) / 2),
    )
    return Reduction(problem, small, rows, columns, fixed, presolve_kernels.History(removed, set_lower, set_upper))


def remainder(bounds: Array, taken: Array, terms: Array) -> Array:
    """What is left of the bounds once `taken`, a sum of `terms`, is gone. Mere rounding error counts as 0."""
    left = bounds - taken
    return np.where(np.abs(left) <= presolve_kernels.ROUNDING * terms, 0.0, left)


def _submatrix(matrix: Sparse, rows: Mask, columns: Mask) -> Sparse:
    if rows.all() and columns.all():
        return matrix
    row_of: Indices = rows_of(matrix)
    kept = rows[row_of] & columns[matrix.indices]
    starts = starts_of(np.bincount(row_of[kept], minlength=len(rows))[rows])
    shape = (len(starts) - 1, int(columns.sum()))
    return sp.csr_array((matrix.data[kept], (np.cumsum(columns) - 1)[matrix.indices[kept]], starts), shape=shape)
