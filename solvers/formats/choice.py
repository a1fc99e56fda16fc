"""Choose among the matrices of a CSV file or a workbook, and say which cells were taken."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.errors import InputError, TooLargeError
from solvers.formats.areas import Area
from solvers.formats.block import Block
from solvers.formats.frame import Frame, check_neighbours, framed
from solvers.formats.numerals import NUMBERS, START
from solvers.formats.reading import Reading
from solvers.formats.search import matrices_in, sole_square
from solvers.formats.table import UNCALCULATED, Table, no_number
from solvers.formats.workbook import Workbook
from solvers.problems.values import quoted

MOST_SHEETS = 200
SPARE_BYTES = 3_000_000
"""Once a matrix is in hand, so much more of a workbook is searched for others: about a second's worth."""
MOST_NAMED = 8


@dataclass
class _Search:
    reading: Reading
    area: Area | None
    tables: list[Table] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    """The titles of the sheets that were not searched."""

    def add(self, table: Table) -> None:
        self.tables.append(table := replace(table, area=self.area))
        self.blocks += matrices_in(table)

    @property
    def fitting(self) -> list[Block]:
        """The correlation matrices, or the others if a covariance matrix is wanted."""
        return [
            each for each in self.blocks if (each.has_unit_diagonal or each.lacks_diagonal) != self.reading.covariance
        ]

    def frame(self, warnings: list[str]) -> Frame:
        squares: Iterator[Block] = filter(None, map(sole_square, self.tables))
        block = next(iter(self.fitting or self.blocks), None) or max(squares, key=lambda each: each.order, default=None)
        if block is None or (block not in self.blocks and any(map(_uncalculated, self.tables))):
            raise self._refusal()
        self.reading.limits.check_order(block.order, block.table.line(block.rows[0]))
        frame = framed(block, self.reading.labels, warnings)
        left_out = check_neighbours(frame)
        if not self.area and (len(self.tables) > 1 or self.passed_over or not frame.is_all_there_is):
            warnings.append(self._account(frame.block, [each for each in self.blocks if each is not block], left_out))
        return frame

    def _account(self, block: Block, others: list[Block], left_out: list[str]) -> str:
        left_out = left_out + ["its empty rows and columns"] * int(np.ptp(block.columns) >= block.order)
        without = f", without {' and '.join(left_out)}" if left_out else ""
        sentences = [f"The {block.order}×{block.order} matrix in {block.area} was read{without}."]
        if others:
            more = f", or one of {len(others) - MOST_NAMED:,} more" if len(others) > MOST_NAMED else ""
            sentences.append(
                f"For another, say {' or '.join(f'range={each.area}' for each in others[:MOST_NAMED])}{more}."
            )
        if error := next(filter(None, map(_uncalculated, self.tables)), None):
            sentences.append(f"Formulas that were never calculated were passed over, the first in {error.where}.")
        if self.passed_over:
            more = f" and {len(self.passed_over) - 1:,} more" if len(self.passed_over) > 1 else ""
            sentences.append(f"The sheet {quoted(self.passed_over[0])}{more} went unsearched; say sheet=NAME for one.")
        return " ".join(sentences)

    def _refusal(self) -> InputError:
        if error := next(filter(None, map(_uncalculated, self.tables)), None):
            return error
        if self.area:
            return InputError("range", f"there is no square, symmetric block of numbers in {self.area}")
        if self.passed_over:
            return InputError("workbook", f"its first {MOST_SHEETS} sheets hold no matrix; say sheet=NAME for another")
        if not self.tables:
            return InputError("workbook", "every cell is empty")
        table = max(self.tables, key=lambda each: each.rows[:, NUMBERS].sum())
        counts = table.rows[:, NUMBERS]
        if not counts.any():
            return InputError(
                table.line(0), "found no numbers; expected a square matrix, or an MPS, LP, SDPA or CBF file"
            )
        width = int(np.bincount(counts[counts > 0], counts[counts > 0]).argmax())
        rows = np.flatnonzero(2 * counts > width)
        reason = "found no square, symmetric block of numbers"
        if min(len(rows), width) > 1 and len(rows) != width:
            reason += f": those from {table.line(rows[0])} on fill {len(rows):,} rows and {width:,} columns"
        if min(len(rows), width) > 1 and max(len(rows), width) > 2 * min(len(rows), width):
            reason += "; if these are observations, compute their correlations first"
        return InputError(table.line(rows[-1]), reason)


def frame_in_text(text: bytes, reading: Reading, warnings: list[str]) -> Frame:
    search = _Search(reading, None if reading.range is None else Area.parse(reading.range))
    search.add(Table.parse(text, reading.limits))
    return search.frame(warnings)


def frame_in_workbook(data: bytes, reading: Reading, warnings: list[str]) -> Frame:
    book = Workbook(data, reading.limits)
    area = None if reading.range is None else book.area(reading.range)
    titles = book.visible if reading.sheet is None else [book.title(reading.sheet, "sheet")]
    if area and area.sheet is not None:
        named = [book.title(area.sheet, "range")]
        if reading.sheet is not None and named != titles:
            raise InputError("range", f"lies in the sheet {quoted(named[0])}, but `sheet` names another")
        titles = named
    search, spare, too_large = _Search(reading, area), SPARE_BYTES, None
    for k, title in enumerate(titles):
        if k >= MOST_SHEETS or (search.fitting and book.size(title) > spare):
            search.passed_over.append(title)
            continue
        spare -= book.size(title) if search.fitting else 0
        try:
            table = book.table(title, area.bottom) if area else book.table(title)
        except TooLargeError as error:  # such as a long history of returns
            table, too_large = None, too_large or error
            search.passed_over.append(title)
        if table:
            search.add(table)
    if too_large and not search.blocks:
        raise too_large
    if area and len({block.table.title for block in search.blocks}) > 1:
        search.area = None  # the cells alone leave a choice, of which the caller must be told
    return search.frame(warnings)


def _uncalculated(table: Table) -> InputError | None:
    """The fault of the first formula that has no value."""
    if not table.is_sheet or (place := table.text.find(UNCALCULATED.encode())) < 0:
        return None
    row = int(table.rows[:, START].searchsorted(place, "right")) - 1
    return table.error(row, table.text.count(b"\t", table.rows[row, START], place), no_number(UNCALCULATED))
