"""A square block of a table's cells, and what shows it to be a matrix."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.formats.areas import Area
from solvers.formats.numerals import FIRST_CELL, WIDTH
from solvers.formats.table import Table

SAMPLE = 40
"""So many rows show what kind of block it is. Every cell of the one that is taken is checked later."""
ALIKE = 1e-3
"""Numbers so near each other were meant to be equal."""


def is_one(cells: Array) -> Mask:
    return np.abs(cells - 1) <= 10 * ALIKE


def compared(first: Array, second: Array) -> tuple[Mask, Mask]:
    """Where both hold numbers that agree, and where ones that differ."""
    are_given = np.isfinite(first) & np.isfinite(second)
    agree = are_given & (np.abs(first - second) <= ALIKE * np.abs(first))
    return agree, are_given & ~agree


@dataclass(frozen=True, eq=False)
class Block:
    """Its rows and columns are the table's, in order. Spacers may lie between them."""

    table: Table
    rows: Indices
    columns: Indices
    is_flush_left: bool = False
    """Whether it is an upper triangle with each row written from its diagonal on."""

    @property
    def order(self) -> int:
        return len(self.rows)

    @property
    def area(self) -> Area:
        top, bottom = self.table.numbering[self.rows[[0, -1]]].tolist()
        return Area(top, int(self.columns[0]), bottom, int(self.columns[-1]), self.table.title)

    def covers(self, rows: Indices, columns: Indices) -> Mask:
        is_across = (self.columns[0] <= columns) & (columns <= self.columns[-1])
        return is_across & (self.rows[0] <= rows) & (rows <= self.rows[-1])

    def overlaps(self, other: Self) -> bool:
        return bool(np.isin(self.rows, other.rows).any() and np.isin(self.columns, other.columns).any())

    def part(self, span: slice) -> Self:
        return replace(self, rows=self.rows[span], columns=self.columns[span])

    def cell(self, i: int, j: int) -> tuple[int, int]:
        """The row and the column that hold entry (i, j)."""
        return int(self.rows[i]), int(self.columns[j - i * self.is_flush_left])

    def entries(self) -> Array:
        """A plain file's are a view of its cells, which may take most of the memory."""
        table, n, (top, left) = self.table, self.order, self.cell(0, 0)
        widths = table.rows[self.rows, WIDTH]
        is_solid = self.rows[-1] - top == self.columns[-1] - left == n - 1 and not self.is_flush_left
        if is_solid and (widths == widths[0]).all() and widths[0] >= left + n:
            first = table.rows[top, FIRST_CELL]
            return table.cells[first : first + n * widths[0]].reshape(n, -1)[:, left : left + n]
        entries = np.full((n, n), np.nan)
        for i, row in enumerate(self.rows):
            skipped = i * self.is_flush_left
            entries[i, skipped:] = table.at(row, self.columns[: n - skipped])
        return entries

    @cached_property
    def sample(self) -> Array:
        return self.part(slice(SAMPLE)).entries()

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The sample's entries below the diagonal, and their mirrors."""
        below = np.tri(len(self.sample), k=-1, dtype=bool)
        return self.sample[below], self.sample.T[below]

    @property
    def is_triangle(self) -> bool:
        """Whether hardly an entry has a mirror to vouch for it."""
        return 2 * int(np.isfinite(np.add(*self.pairs)).sum()) < max(np.isfinite(self.pairs).sum(axis=1).max(), 1)

    @property
    def has_unit_diagonal(self) -> bool:
        """For the most part, as a correlation matrix has even where it has a slip."""
        diagonal = self.sample.diagonal()
        return int(is_one(diagonal).sum()) >= max(2, 0.7 * np.isfinite(diagonal).sum())

    @property
    def lacks_diagonal(self) -> bool:
        return not np.isfinite(self.sample.diagonal()).any()

    @property
    def is_matrix(self) -> bool:
        """Whether it was meant for a symmetric matrix. It may still have faults, which must not hide it."""
        (lower, upper), diagonal = self.pairs, self.sample.diagonal()
        agree, differ = (int(each.sum()) for each in compared(lower, upper))
        if self.has_unit_diagonal:
            return agree >= differ or 2 * int((np.fmax(np.abs(lower), np.abs(upper)) > 1).sum()) < len(lower)
        if self.lacks_diagonal:
            return agree > 2 * differ or (self.is_triangle and bool(np.isfinite(self.pairs).any()))
        if 2 * int((np.isfinite(diagonal) & (diagonal > 0)).sum()) <= len(diagonal):
            return False
        given = sorted(int((np.isfinite(side) & (side != 0)).sum()) for side in self.pairs)
        return agree > 2 * differ or (self.order > 2 and given[0] == 0 and 2 * given[1] > len(lower))

    def beside(self, axis: int, way: int, most: int) -> list[int]:
        """The rows (axis 0) or the columns of numbers that follow on from one of its sides, with no gap."""
        table, lines = self.table, []
        edge = (self.rows, self.columns)[axis][0 if way < 0 else -1]
        for line in range(edge + way, edge + way * (most + 1), way):
            cells = table.at(self.rows, line) if axis else table.at(line, self.columns)
            if 2 * np.isfinite(cells).sum() <= self.order or not (axis or are_adjacent(table, line, line - way)):
                break
            lines.append(line)
        return lines


def are_adjacent(table: Table, row: int, other: int) -> bool:
    """Whether both rows exist, with no empty one between them."""
    numbering = table.numbering
    return 0 <= min(row, other) <= max(row, other) < len(numbering) and abs(numbering[row] - numbering[other]) == 1
