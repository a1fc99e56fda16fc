"""The model while it is being reduced. Rows and columns keep their numbers, and are only marked as gone.

Undoing needs no such marks. What has not yet been restored has x = 0 and y = 0, and so adds nothing to a sum.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines, lines_of, selected, transposed
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import Model
from solvers.restating.presolve.places import BASIC, LOWER
from solvers.result import Answer, Claim

SUM_ERROR = 4e-15
"""Relative to the terms of a sum, the difference below which two values of it are equal."""


class Data(NamedTuple):
    """What the reductions' kernels see. Rows from `flat_rows` on belong to cones, and are never removed."""

    rows: Lines
    columns: Lines
    c: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    has_row: Mask
    has_column: Mask
    row_length: Indices
    column_length: Indices
    is_quadratic: Mask
    terms: Array
    """The size of all that has been subtracted from each row's bounds."""
    cost_terms: Array
    """And from each cost."""
    allowance: Array
    """A contradiction in a row is forgiven up to this much."""
    is_eased: Mask
    """The rows in which one was."""
    fixed_at: Indices
    """For a variable that a reduction has put at one of its bounds, which."""
    flat_rows: int


class Values(NamedTuple):
    """A solution or a ray of the model as it stood at some step. For a ray, bounds or costs count as 0."""

    x: Array
    y: Array
    z: Array
    weight: float
    """Of the bounds and the costs: 1 for a solution, and 0 for a ray."""
    columns: Indices
    rows: Indices
    """Their places in the basis. These mean something only for a vertex."""
    is_vertex: bool

    @classmethod
    def zero(cls, data: Data, claim: Claim, is_vertex: bool = False) -> Self:
        m, n = len(data.has_row), len(data.c)
        places = np.full(n, BASIC), np.full(m, BASIC)
        return cls(np.zeros(n), np.zeros(m), np.zeros(n), float(claim == "optimal"), *places, is_vertex)


class Merger(NamedTuple):
    """Each kept line's x, or its y if they are rows, now stands for itself plus a multiple of its twin's."""

    field: str
    kept: Indices
    twins: Indices
    ratios: Array


class ContradictionError(Exception):
    def __init__(self, values: Values) -> None:
        self.values = values


class Workspace:
    def __init__(self, model: Model, allowances: Callable[[], Array]) -> None:
        linear, (m, n) = model.linear, model.linear.A.shape
        self.P, self.offset, self._cones = linear.P, linear.offset, model.cones
        self._stack: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self.mergers: list[Merger] = []
        self._allowances: Callable[[], Array] | None = allowances
        rows = lines_of(linear.A)
        columns = transposed(rows, n)
        self.data = Data(
            rows=rows,
            columns=columns,
            c=linear.c.copy(),
            lower=linear.lower.copy(),
            upper=linear.upper.copy(),
            row_lower=linear.row_lower.copy(),
            row_upper=linear.row_upper.copy(),
            has_row=np.ones(m, bool),
            has_column=np.ones(n, bool),
            row_length=rows.lengths,
            column_length=columns.lengths,
            is_quadratic=np.zeros(n, bool) if linear.P is None else np.diff(linear.P.indptr) > 0,
            terms=np.zeros(m),
            cost_terms=np.abs(linear.c),
            allowance=np.zeros(m),
            is_eased=np.zeros(m, bool),
            fixed_at=np.full(n, LOWER),
            flat_rows=model.flat_rows,
        )

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.data.has_row) + np.count_nonzero(self.data.has_column))

    @property
    def nonzeros(self) -> int:
        return len(self.data.rows.crossing)

    def push(self, undo: Callable[..., None], *record: Any) -> None:
        """To undo a step, `undo(values, *record)` will be called."""
        self._stack.append((undo, record))

    def undo(self, values: Values) -> Answer:
        for undo, record in reversed(self._stack):
            undo(values, *record)
        return {"x": values.x, "y": values.y, "z": values.z}

    def set_rows(self, rows: Lines) -> None:
        """Replace the matrix by one with no entries in the rows and columns that are gone."""
        columns = transposed(rows, len(self.data.c))
        rows = transposed(columns, len(rows.start) - 1)  # which sorts them
        self.data = self.data._replace(
            rows=rows, columns=columns, row_length=rows.lengths, column_length=columns.lengths
        )

    def contradict(self, multipliers: dict[int, float]) -> None:
        """These rows cannot be met. The first time, that may be rounding: then return, for the caller to try again."""
        if self._allowances:
            self.data.allowance[:] = self._allowances()[: len(self.data.allowance)]
            self._allowances = None
            return
        values, (start, index, value) = Values.zero(self.data, "primal_infeasible"), self.data.rows
        for row, multiplier in multipliers.items():
            own = slice(start[row], start[row + 1])
            values.y[row] = multiplier
            values.z[index[own]] -= multiplier * value[own]
        if len(multipliers) > 1:  # parallel rows, which cancel
            values.z[:] = 0
        raise ContradictionError(values)

    def remaining(self) -> Model:
        data = self.data
        rows, columns = data.has_row, data.has_column

        def submatrix(lines: Lines, kept: Mask) -> sp.csr_array:
            start, index, value = selected(lines, kept, columns)
            return sp.csr_array((value, index, start), shape=(len(start) - 1, np.count_nonzero(columns)))

        P = self.P if self.P is None or columns.all() else submatrix(lines_of(self.P), columns)
        linear = LinearProblem(
            c=data.c[columns],
            A=submatrix(data.rows, rows),
            row_lower=data.row_lower[rows],
            row_upper=data.row_upper[rows],
            lower=data.lower[columns],
            upper=data.upper[columns],
            P=P if P is not None and P.nnz else None,
            offset=self.offset,
        )
        return Model(linear, self._cones)


@exact_kernel
def drop(lines: Lines, has_line: Mask, crossing_length: Indices, line: int) -> None:
    """Mark a row or a column as gone."""
    has_line[line] = False
    for e in range(lines.start[line], lines.start[line + 1]):
        crossing_length[lines.crossing[e]] -= 1


@exact_kernel
def less(bound: float, taken: float, terms: float) -> float:
    """What is left of a bound once `taken` is gone. What is mere rounding beside the `terms` counts as 0."""
    return 0.0 if abs(bound - taken) <= SUM_ERROR * terms else bound - taken


@exact_kernel
def are_equal(least: float, most: float, terms: float) -> bool:
    """Whether two bounds leave no more room than rounding does."""
    return most - least <= SUM_ERROR * (min(abs(least), abs(most)) + terms) < np.inf


@exact_kernel
def weighted(bound: float, weight: float) -> float:
    """A bound as a solution sees it, or a ray."""
    return bound * weight if np.isfinite(bound) else bound


@exact_kernel
def clamped(value: float, lower: float, upper: float, noise: float) -> float:
    """The nearest value within the bounds; a bound itself, if it is no further than `noise`."""
    return lower if value <= lower + noise else upper if value >= upper - noise else value
