"""A CSV file or a sheet as rows of cells, whatever its delimiter."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array, Indices
from solvers.errors import InputError, TooLargeError
from solvers.formats.areas import Area, column_letters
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
UNCALCULATED = "#FORMULA!"
"""How a sheet's text spells a formula that has no value yet."""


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
    title: str | None = None
    """The sheet's, where the workbook has others."""
    area: Area | None = None
    """The caller's choice of cells. To `at`, all others are empty."""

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

    @cached_property
    def numbering(self) -> Indices:
        """Each row's number as a spreadsheet shows it, which counts the empty ones too."""
        edges = pairwise([0, *self.rows[:, [START, END]].ravel().tolist()])
        gaps = (self.text[start:end].replace(b"\r\n", b"\n") for start, end in islice(edges, 0, None, 2))
        return 1 + np.cumsum([gap.count(b"\n") + gap.count(b"\r") for gap in gaps])

    @cached_property
    def _spans(self) -> tuple[Indices, Indices]:
        """Each row's first cell and its width, and then those of an empty row that stands for all beyond the table."""
        widths = self.rows[:, WIDTH]
        if area := self.area:
            is_inside = (area.top <= self.numbering) & (self.numbering <= area.bottom)
            widths = np.minimum(widths, area.right + 1) * is_inside
        return np.append(self.rows[:, FIRST_CELL], 0), np.append(widths, 0)

    def has(self, row: int, column: int) -> bool:
        """Whether the place lies in one of the rows, and among the caller's cells."""
        if not (0 <= row < len(self.rows) and column >= 0):
            return False
        area = self.area
        return not area or (area.top <= self.numbering[row] <= area.bottom and area.left <= column <= area.right)

    def at(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        """The cells in these places, which are broadcast, and may lie outside the table."""
        (firsts, widths), columns = self._spans, np.asarray(columns)
        rows = np.maximum(np.minimum(rows, len(self.rows)), -1)
        is_inside = (columns >= (self.area.left if self.area else 0)) & (columns < widths[rows])
        return np.where(is_inside, self.cells.take(firsts[rows] + columns, mode="clip"), np.nan)

    @cached_property
    def everywhere(self) -> Self:
        """Without the caller's choice of cells, outside of which the labels may lie."""
        return replace(self, area=None) if self.area else self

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
        return f"{self._sheet}row {self.numbering[row]}" if self.is_sheet else line_at(self.text, self.rows[row, START])

    def place(self, row: int, column: int) -> str:
        if self.is_sheet:
            return f"cell {column_letters(self.indent + column)}{self.numbering[row]}"
        return f"{self.line(row)}, column {self.indent + column + 1}"

    def error(self, row: int, column: int, reason: str, label: str | None = None) -> InputError:
        """A fault in one cell, whose column may have a label."""
        name = column_letters(self.indent + column) if self.is_sheet else self.indent + column + 1
        where = self._sheet + self.place(row, column) if self.is_sheet else self.line(row)
        return InputError(where, f"column {name}{'' if label is None else f' ({quoted(label)})'} {reason}")

    @property
    def _sheet(self) -> str:
        return "" if self.title is None else f"sheet {quoted(self.title)}, "

    def _check_quotes(self) -> None:
        """A quote that is never closed swallows the rest of the file into the last row."""
        start, end = self.rows[-1, START], self.rows[-1, END]
        if self.text.count(b'"', start, end) % 2 and self.text.count(b"\n", start, end):
            raise InputError(self.line(-1), "a quote is opened and never closed")


def no_number(spelling: str) -> str:
    """What is wrong with a cell that should hold a number."""
    if spelling == UNCALCULATED:
        return "holds a formula that was never calculated; open the workbook in a spreadsheet, recalculate and save it"
    return f"holds {quoted(spelling)}, which is not a finite number" if spelling else "has no value"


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
