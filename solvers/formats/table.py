"""A CSV file or a sheet as rows of cells, whatever its delimiter."""

import re
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from solvers.arrays import Array, Indices
from solvers.errors import InputError, TooLargeError
from solvers.formats.numerals import CELLS, END, FIRST_CELL, INDENT, NUMBERS, START, TAB, WIDTH, cell_spans, parse_cells
from solvers.formats.reading import decoded, line_at
from solvers.limits import Limits
from solvers.problems.values import quoted

_DELIMITERS = b"\t;|, "  # those that are never part of a number or its padding come first
_DECLARED_DELIMITER = re.compile(rb'"?sep=([\t;|, ])"?[\r\n]', re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]+")
_SAMPLE = 1 << 15
MARGIN = 100
"""Room around the largest matrix, for titles, labels and notes."""


@dataclass(frozen=True, eq=False)
class Table:
    """The rows that are not empty, less `indent` columns on the left that are. `rows` is as `parse_cells` gives it."""

    text: bytes
    delimiter: int
    cells: Array
    rows: Indices
    indent: int = 0
    is_sheet: bool = False
    """Whether the text stands for a workbook's sheet, with a line for each row."""

    @classmethod
    def parse(cls, text: bytes, limits: Limits, is_sheet: bool = False) -> Self:
        most = limits.order + MARGIN
        delimiter = TAB if is_sheet else _delimiter(text)
        cells, rows = _cells(text, delimiter, most)
        if not len(rows):
            raise InputError("line 1", "every cell is empty")
        if len(rows) > most or rows[-1, WIDTH] > most:
            what = "rows" if len(rows) > most else "columns"
            reason = f"there are too many {what}: the limit is a matrix of order {limits.order:,}"
            raise TooLargeError(line_at(text, rows[-1, START]), reason)
        table = cls(text, delimiter, cells, rows, is_sheet=is_sheet)
        table._check_quotes()
        return table

    def indented(self, rows: slice) -> Self:
        """Without the columns on the left that these rows leave empty."""
        return replace(self, indent=int(self.rows[rows, INDENT].min()))

    def with_blank_rows(self) -> Self:
        """With the lines that hold nothing but delimiters, as rows of no width."""
        delimiter, most = bytes([self.delimiter]), int(self.rows[:, CELLS].max()) + 1
        gaps = zip([0, *self.rows[:, END].tolist()], [*self.rows[:, START].tolist(), len(self.text)], strict=True)
        lines = (line for start, end in gaps for line in islice(_LINE.finditer(self.text, start, end), most))
        found = list(islice((line for line in lines if delimiter in line[0] and delimiter != b" "), 2 * most))
        blanks = np.zeros((len(found), self.rows.shape[1]), np.int64)
        for blank, line in zip(blanks, found, strict=True):
            blank[[START, END, CELLS]] = *line.span(), line[0].count(delimiter) + 1
        rows = np.r_[self.rows, blanks]
        return replace(self, rows=rows[rows[:, START].argsort()])

    @property
    def widths(self) -> Indices:
        return np.maximum(self.rows[:, WIDTH] - self.indent, 0)

    @property
    def first_column(self) -> Array:
        return np.where(self.widths > 0, self.cells.take(self.rows[:, FIRST_CELL] + self.indent, mode="clip"), np.nan)

    def values(self, row: int) -> Array:
        first = self.rows[row, FIRST_CELL]
        return self.cells[first + self.indent : first + self.rows[row, WIDTH]]

    def spellings(self, row: int, count: int) -> list[bytes]:
        """A row's first cells as they were typed, without quotes or padding."""
        count = min(self.indent + count, self.rows[row, WIDTH])
        spans = cell_spans(np.frombuffer(self.text, np.uint8), self.rows[row, START], self.delimiter, count)
        return [_unquoted(self.text[start:end].strip()) for start, end in spans[self.indent :].tolist()]

    def spelling(self, row: int, column: int) -> str:
        return "".join(map(decoded, self.spellings(row, column + 1)[column:]))

    def line(self, row: int) -> str:
        line = line_at(self.text, self.rows[row, START])
        return line.replace("line", "row") if self.is_sheet else line

    def place(self, row: int, column: int) -> str:
        if self.is_sheet:
            return f"cell {column_letters(self.indent + column)}{self.line(row).removeprefix('row ')}"
        return f"{self.line(row)}, column {self.indent + column + 1}"

    def error(self, row: int, column: int, reason: str, label: str | None = None) -> InputError:
        """A fault in one cell, whose column may have a label."""
        name = column_letters(self.indent + column) if self.is_sheet else self.indent + column + 1
        where = self.place(row, column) if self.is_sheet else self.line(row)
        return InputError(where, f"column {name}{'' if label is None else f' ({quoted(label)})'} {reason}")

    def dense(self, top: int, order: int, left: int) -> Array:
        """A square of cells, with NaN past each row's end."""
        square = np.full((order, order), np.nan)
        for i in range(order):
            values = self.values(top + i)[left : left + order]
            square[i, : len(values)] = values
        return square

    def _check_quotes(self) -> None:
        """A quote that is never closed swallows the rest of the file into the last row."""
        start, end = self.rows[-1, START], self.rows[-1, END]
        if self.text.count(b'"', start, end) % 2 and self.text.count(b"\n", start, end):
            raise InputError(self.line(-1), "a quote is opened and never closed")


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _unquoted(cell: bytes) -> bytes:
    return cell[1:-1].replace(b'""', b'"') if len(cell) > 1 and cell[:1] == cell[-1:] == b'"' else cell


def _cells(text: bytes, delimiter: int, most: int) -> tuple[Array, Indices]:
    cells = np.empty(min(len(text) + 1, (most + 1) ** 2))  # memory that is never written costs nothing
    return cells, parse_cells(np.frombuffer(text, np.uint8), delimiter, most, cells)


def _delimiter(text: bytes) -> int:
    """The first one that reveals at least half as many numbers as any other, in the middle of the file."""
    if declared := _DECLARED_DELIMITER.match(text):
        return declared[1][0]
    middle = len(text) // 2
    for sample in (text[max(middle - _SAMPLE, 0) : middle + _SAMPLE], text[: 32 * _SAMPLE]):
        numbers = {}
        for delimiter in _DELIMITERS:
            if delimiter in sample:
                _, rows = _cells(sample, delimiter, len(sample))
                if (rows[rows[:, WIDTH] > 1, NUMBERS] > 0).any():
                    numbers[delimiter] = rows[:, NUMBERS].sum()
        if numbers:
            return next(delimiter for delimiter, count in numbers.items() if 2 * count >= max(numbers.values()))
    return ord(",")
