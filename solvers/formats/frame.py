"""What stands around a matrix: its labels, and numbers that are no part of it."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.errors import InputError
from solvers.formats import labels as labelling
from solvers.formats.areas import column_letters
from solvers.formats.block import Block, are_adjacent, is_one
from solvers.formats.numerals import CELLS, NUMBERS, START, TEXT, TEXTS
from solvers.formats.search import FARTHEST_LABEL
from solvers.formats.table import no_number
from solvers.problems.values import quoted

MOST_COLUMNS_BESIDE = 3
"""More columns of numbers on the right are likelier to be those of rows that were lost."""


class Labels(NamedTuple):
    """A row or a column of them."""

    line: int
    names: list[str]


class Frame(NamedTuple):
    block: Block
    above: Labels | None
    left: Labels | None

    def error(self, i: int, j: int, reason: str) -> InputError:
        """A fault in entry (i, j)."""
        return self.block.table.error(*self.block.cell(i, j), reason, self.above and self.above.names[j])

    @property
    def is_all_there_is(self) -> bool:
        """Whether the table holds nothing but the matrix and its labels."""
        table, n, top, left = self.block.table, self.block.order, bool(self.above), bool(self.left)
        grid = table.with_blank_rows().rows
        has_margin = min(len(grid) - top, grid[:, CELLS].max() - left) > n  # which could be an asset with no values
        return max(len(table.rows) - top, table.widths.max() - left) <= n and not has_margin


def framed(block: Block, are_labels_declared: bool, warnings: list[str]) -> Frame:
    if are_labels_declared:
        return _with_declared_labels(block, warnings)
    frame = _with_labels(block, warnings)
    return _with_labels(whole, warnings) if (whole := _whole_file(frame)) else frame


def labels_of(frame: Frame) -> list[str] | None:
    block, above, left = frame
    if not above or not left:
        return above.names if above else left.names if left else None
    if labels := labelling.agreed(above.names, left.names):
        return labels
    if not set(above.names) & set(left.names) and not block.is_triangle:  # such as tickers above, and names on the left
        return left.names
    k = next((k for k in range(block.order) if left.names[k] != above.names[k]), 0)
    raise InputError(
        block.table.line(block.rows[k]),
        f"row {k + 1} is labelled {quoted(left.names[k])}, but column {k + 1} is {quoted(above.names[k])}; "
        "rows and columns must have the same labels in the same order",
    )


def _cells(block: Block, axis: int, line: int) -> Array:
    """Those of a row (axis 0) or a column that lie along the block."""
    table = block.table.everywhere
    return table.at(block.rows, line) if axis else table.at(line, block.columns)


def _read(block: Block, axis: int, line: int, warnings: list[str]) -> Labels:
    table = block.table
    if axis:
        cells = [b"".join(table.spellings(row, line + 1)[line:]) for row in block.rows]
    else:
        spellings = dict(enumerate(table.spellings(line, block.columns[-1] + 2)))
        cells = [spellings.get(column, b"") for column in block.columns.tolist()]
    return Labels(line, labelling.spelt(cells, warnings))


def _header(block: Block, row: int, warnings: list[str]) -> Labels:
    """R leaves out the corner above the rows' labels, and NumPy starts its header with a hash."""
    table, n, left = block.table, block.order, block.columns[0]
    first, count = table.spellings(row, 1), table.rows[row, CELLS]
    if (
        left == 1
        and count == n == table.widths[row]
        and table.rows[row, NUMBERS] + table.rows[row, TEXTS] > 0
        and first != [b""]
    ):
        block = replace(block, columns=block.columns - 1)
    elif left == 0 and first == [b"#"] and count > n:
        block = replace(block, columns=block.columns + 1)
    header = _read(block, 0, row, warnings)
    header.names[0] = header.names[0].removeprefix("# ") if left == 0 else header.names[0]
    return header


def _with_labels(block: Block, warnings: list[str]) -> Frame:
    """Of the full lines of labels above and on the left, the nearest two that agree, with names before numbers."""
    above, left = (_label_lines(block, axis, warnings) for axis in (0, 1))
    pairs = [(a, b) for a, b in product(above, left) if labelling.agreed(a.names, b.names)]
    pairs.sort(key=lambda pair: sum(labelling.is_default_index(each.names) for each in pair))
    if pairs:
        return Frame(block, *pairs[0])
    return Frame(block, next(iter(above), None), next(iter(left), None))


def _label_lines(block: Block, axis: int, warnings: list[str]) -> list[Labels]:
    """Past numbers and group headings, but not past a gap: what lies beyond that belongs to another table."""
    found: list[Labels] = []
    first, gaps = int((block.rows, block.columns)[axis][0]), 0
    for line in range(first - 1, max(first - FARTHEST_LABEL, -1), -1):
        cells = _cells(block, axis, line)
        gaps += int(np.isnan(cells).all() if axis else np.diff(block.table.numbering[line : line + 2])[0] - 1)
        if gaps > (0 if found else 1):
            break
        labels = _read(block, axis, line, warnings) if axis else _header(block, line, warnings)
        if all(labels.names) and labelling.could_be_labels(cells[~np.isnan(cells)]):
            _refuse_false_labels(block, axis, labels, is_nearest=not found and not gaps)
            found += [labels] * (len(set(labels.names)) > 1 or block.order == 1)
    return found


def _refuse_false_labels(block: Block, axis: int, labels: Labels, is_nearest: bool) -> None:
    """A first row or column that was meant for numbers must not pass for labels, or an asset would vanish."""
    names = labels.names
    is_monotonous = len(set(names)) == 1 and block.order > 1
    is_unreadable = all(labelling.is_valueless(name) for name in names) or is_monotonous
    for k, name in enumerate(names if is_nearest else []):
        if is_unreadable or labelling.is_spreadsheet_error(name):
            row, column = (block.rows[k], labels.line) if axis else (labels.line, block.columns[k])
            raise block.table.error(
                row, column, f"{no_number(name)}; if the first row and column hold labels, say labels=true"
            )


def _with_declared_labels(block: Block, warnings: list[str]) -> Frame:
    """The row and the column before the block, or else its own first ones."""
    top, left = block.cell(0, 0)
    if np.isnan([_cells(block, 0, top - 1), _cells(block, 1, left - 1)]).all(axis=1).any() and block.order > 1:
        block = block.part(slice(1, None))
        top, left = top + 1, left + 1
    if not (top and left):
        raise InputError(block.table.line(top), "there is no row and no column of labels before the matrix")
    return Frame(block, _header(block, top - 1, warnings), _read(block, 1, left - 1, warnings))


def _whole_file(frame: Frame) -> Block | None:
    """A text file whose cells form a square is all matrix, even where a row and its column are empty."""
    block, above, left = frame
    if block.table.is_sheet or block.table.area or block.is_flush_left or (above and left):
        return None
    table = block.table.with_blank_rows()
    top, first = int(bool(above)), int(bool(left))
    n = len(table.rows) - top
    if n <= block.order or (table.rows[:, CELLS] != first + n).any() or (above and above.line) or (left and left.line):
        return None
    whole = Block(table, top + np.arange(n), first + np.arange(n))
    row = int(table.rows[:, START].searchsorted(block.table.rows[block.rows[0], START]))
    is_centred = row - top == block.columns[0] - first
    is_named = all(all(_read(whole, axis, 0, []).names) for axis, labels in enumerate((above, left)) if labels)
    is_bare = table.rows[top:, TEXTS].sum() <= first * n
    return (
        whole
        if is_named and is_bare and (is_centred or (whole.lacks_diagonal and not block.has_unit_diagonal))
        else None
    )


def check_neighbours(frame: Frame) -> list[str]:
    """Refuse numbers that touch the matrix, unless a heading shows them to be something else. Returns the headings."""
    block, above, left = frame
    table, n = block.table, block.order
    is_delimited = not block.is_triangle or bool(above and left)
    headings = []
    for axis, way in product((0, 1), (-1, 1)):
        lines = block.beside(axis, way, MOST_COLUMNS_BESIDE + 1)
        if not lines or (way < 0 and (labels := (above, left)[axis]) and labels.line == lines[0]):
            continue
        heading = _heading(frame, axis, lines[0])
        if way < 0 and labelling.could_be_labels(_cells(block, axis, lines[0])):
            continue
        if not (heading and is_delimited) or (axis and way > 0 and len(lines) > MOST_COLUMNS_BESIDE):
            rows, columns = (n + sum(len(block.beside(k, way, len(table.cells))) for way in (-1, 1)) for k in (0, 1))
            start, end = (
                (block.rows[0], block.rows[-1])
                if axis
                else (min(lines[-1], block.rows[0]), max(lines[-1], block.rows[-1]))
            )
            raise InputError(
                table.line(end),
                f"the matrix that starts on {table.line(start)} has {rows:,} rows and {columns:,} columns, but must be "
                f"square; to take only its symmetric part, say range={block.area}",
            )
        name = f"column {column_letters(lines[0])}" if axis else f"row {table.numbering[lines[0]]}"
        headings.append(f"{name} ({quoted(heading)})")
    _check_lengths(frame)
    return headings


def _heading(frame: Frame, axis: int, line: int) -> str | None:
    """The nearest word before a row or a column of numbers."""
    block = frame.block
    if axis and not frame.above:
        return None
    places = (
        [(frame.above.line, line)]
        if axis and frame.above
        else [(line, block.columns[0] - k) for k in range(1, FARTHEST_LABEL)]
    )
    words = (block.table.spelling(*place) for place in places if block.table.everywhere.at(*place) == TEXT)
    return next((word for word in words if not (labelling.is_valueless(word) or labelling.is_number_like(word))), None)


def _check_lengths(frame: Frame) -> None:
    """A row with a value too many has shifted, and a label too many has lost its row. Only mirrors would show that."""
    block, above, left = frame
    table, n = block.table, block.order
    lengths = np.arange(n, 0, -1) if block.is_flush_left else np.full(n, n)
    beyond = np.isfinite(table.at(block.rows, block.columns[lengths - 1] + 1))
    is_vouched_for = not block.is_triangle and is_one(table.at(block.rows, block.columns)).all()
    if 0 < 2 * beyond.sum() <= n and not is_vouched_for:
        k = int(beyond.argmax())
        raise InputError(
            table.line(block.rows[k]), f"has more than {lengths[k]} values, which is all that the matrix has room for"
        )
    if not above or (left and not block.is_triangle) or table.spellings(above.line, 1) == [b"#"]:
        return
    for column in (block.columns[0] - 1, block.columns[-1] + 1):
        is_corner = column < block.columns[0] and (left or not are_adjacent(table, above.line, block.rows[0]))
        if table.at(above.line, column) == TEXT and np.isnan(table.at(block.rows, column)).all() and not is_corner:
            raise InputError(table.line(above.line), f"has {n + 1} labels for {n} columns")
