"""A linear program as the simplex method sees it: scaled by powers of 2, which changes no digit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.arrays import Array, Indices, Sparse, rows_of
from solvers.linalg.basis.storage import entries, lean_kernel, widened
from solvers.linalg.equilibration import equilibrate
from solvers.linalg.lines import Lines, transposed
from solvers.linalg.precise.arithmetic import fused
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import bounds_of


@dataclass(frozen=True)
class Program:
    """min costᵀv with [A −I]v = 0 and lower ≤ v ≤ upper, where v is the variables and then the rows' values."""

    columns: Lines
    rows: Lines
    cost: Array
    lower: Array
    upper: Array
    value_unit: Array
    """The caller's value is this times ours."""
    price_unit: Array
    """Likewise for a cost or a reduced cost. It is negative for a maximisation."""

    @classmethod
    def of(cls, problem: LinearProblem, values: Array | None = None) -> Self:
        """The typical size of `values`, or else of the bounds, becomes 1, and so does that of the costs."""
        A, m = problem.A, problem.A.shape[0]
        row_scale, column_scale = (_power_of_two(scale) for scale in equilibrate(*_nonzeros(A), A.shape))
        unit = np.concatenate([column_scale, 1 / row_scale])
        lower, upper = bounds_of(problem)
        cost = np.concatenate([problem.c, np.zeros(m)])
        value_unit = unit * _typical(np.concatenate([lower / unit, upper / unit]) if values is None else values / unit)
        price_unit = problem.sign * _typical(cost * unit) / unit
        lines = _lines(A, value_unit)
        return cls(*lines, cost / price_unit, lower / value_unit, upper / value_unit, value_unit, price_unit)

    def for_changed(self, problem: LinearProblem, has_same_matrix: bool) -> "Program":
        """For a problem of the same size, with the same scaling of its rows and columns."""
        lines = (self.columns, self.rows) if has_same_matrix else _lines(problem.A, self.value_unit)
        (lower, upper), unit = bounds_of(problem), self.value_unit
        cost = np.concatenate([problem.c, np.zeros(self.height)]) / self.price_unit
        size = _typical(cost)
        return Program(*lines, cost / size, lower / unit, upper / unit, unit, self.price_unit * size)

    @property
    def height(self) -> int:
        return len(self.rows.start) - 1


def _nonzeros(A: Sparse) -> tuple[Indices, Indices, Array]:
    if A.data.all():
        return rows_of(A), A.indices, A.data
    kept = A.data != 0
    return rows_of(A)[kept], A.indices[kept], A.data[kept]


def _lines(A: Sparse, unit: Array) -> tuple[Lines, Lines]:
    """The columns and the rows of [A −I], for values in these units."""
    (i, j, entry), (m, n) = _nonzeros(A), A.shape
    scaled = Lines(np.searchsorted(i, np.arange(m + 1)), j.astype(np.uint32), entry * unit[j] / unit[n:][i])
    columns = widened(transposed(scaled, n), m, m)
    columns.start[n:] = len(entry) + np.arange(m + 1)
    columns.crossing[len(entry) :], columns.value[len(entry) :] = np.arange(m), -1.0
    return columns, transposed(columns, m)


def _power_of_two(sizes: Array) -> Array:
    return np.exp2(np.round(np.log2(sizes)))


def _typical(values: Array) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(_power_of_two(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2])) if len(sizes) else 1.0


def remainder(start: Array, matrix: Lines, vector: Array) -> Array:
    """start − matrix·vector for a matrix by rows, summed in twice the precision."""
    result = start.copy()
    subtract_products(result, matrix, vector)
    return result


@lean_kernel
def subtract_products(totals: Array, matrix: Lines, vector: Array) -> None:
    """Ogita, Rump and Oishi's Dot2, from "Accurate sum and dot product" (2005)."""
    for line in range(len(totals)):
        total, lost = totals[line], 0.0
        for k in entries(matrix, line):
            a, b = -matrix.value[k], vector[matrix.crossing[k]]
            term = a * b
            before, total = total, total + term
            added = total - before
            lost += fused(a, b, -term) + ((before - (total - added)) + (term - added))
        totals[line] = total + lost
