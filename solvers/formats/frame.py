"""Find a square matrix in a table, among titles, labels and notes."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.errors import InputError
from solvers.formats.labels import is_valueless
from solvers.formats.numerals import CELLS, INDENT, NOT_AVAILABLE, NUMBERS, START, TEXT, TEXTS
from solvers.formats.reading import decoded
from solvers.formats.table import Table


class Frame(NamedTuple):
    """Where the matrix lies: its first row, its order, the row of its column labels, and its first column (0 or 1)."""

    table: Table
    top: int
    order: int
    header: int | None
    left: int

    def place(self, i: int, j: int) -> str:
        return self.table.place(self.top + i, self.left + j)

    def error(self, i: int, j: int, reason: str) -> InputError:
        """A fault in entry (i, j)."""
        table, header = self.table, self.header
        label = None if header is None else table.spelling(header, table.widths[header] - self.order + j)
        return table.error(self.top + i, self.left + j, reason, label)


def locate(table: Table, warnings: list[str]) -> Frame:
    with_numbers = np.flatnonzero(table.rows[:, NUMBERS])
    if not len(with_numbers):
        raise InputError(table.line(0), "found no numbers; expected a square matrix, or an MPS, LP, SDPA or CBF file")
    whole = table.with_blank_rows()
    try:
        frame = _among_words(table.indented(slice(with_numbers[0], with_numbers[-1] + 1)))
    except InputError:
        if larger := _with_empty_assets(whole, warnings):
            return larger
        raise
    if _is_bounded_by_labels(frame):
        return frame
    if larger := _with_empty_assets(whole, warnings):
        return larger
    _refuse_empty_neighbour(frame, whole)
    return frame


def _is_bounded_by_labels(frame: Frame) -> bool:
    table, _, order, header, left = frame
    if header is None or _has_no_values(table, header, left):
        return False
    return bool(table.rows[header, INDENT] >= table.indent and table.widths[header] <= order + left)


def labelled_on_both_sides(table: Table) -> Frame:
    """Where the caller has said so: the first of the widest rows holds labels, and so does the first column."""
    table = table.indented(slice(None))
    header = int((table.widths >= table.widths.max() - 1).argmax())
    order = int(table.widths.max()) - 1
    if order < 1 or header + order >= len(table.rows) or table.rows[header + order + 1 :, NUMBERS].any():
        raise _not_square(table, min(header + 1, len(table.rows) - 1), len(table.rows), 1)
    return Frame(table, header + 1, order, header, 1)


def _rows_of_numbers(table: Table) -> Mask:
    """Rows that are mostly numbers, a label in front aside."""
    texts = table.rows[:, TEXTS] - (table.first_column == TEXT)
    return table.rows[:, NUMBERS] > texts


def _has_no_values(table: Table, row: int, left: int = 0) -> bool:
    """Whether a row holds only blanks, placeholders such as NA, and a spreadsheet's errors."""
    if not 0 <= row < len(table.rows) or np.isfinite(table.values(row)[left:]).any():
        return False
    return all(is_valueless(decoded(cell)) for cell in table.spellings(row, table.widths[row])[left:])


def _with_empty_assets(table: Table, warnings: list[str]) -> Frame | None:
    """A matrix in which some row and its column hold no number at all, as for an asset whose price never moved.

    They could pass for labels or for a margin, but they show in the grid, which is square only with them.
    """
    numeric = np.flatnonzero(_rows_of_numbers(table))
    if not len(numeric):
        return None
    top, end, cells = int(numeric[0]), int(numeric[-1]) + 1, table.rows[:, CELLS]
    left = int(table.first_column[top] == TEXT and not is_valueless(table.spelling(top, 0)))
    order = int(cells[top]) - left
    if len(numeric) >= order or end - top > order or (cells[top:end] != cells[top]).any():
        return None

    def is_empty(row: int) -> bool:
        return _has_no_values(table, row, left) and cells[row] == cells[top] and table.widths[row] >= left

    leading = min(int(np.isfinite(np.r_[table.values(row)[left:], 0]).argmax()) for row in numeric.tolist())
    for first in (top - leading, top - 1, top):  # the last two, for a triangle with no diagonal
        added = [*range(first, top), *range(end, first + order)]
        if end > first + order or not all(map(is_empty, added)):
            continue
        square = table.dense(first, order, left)
        is_labelled = first > 0 and table.widths[first - 1] >= order and not is_empty(first - 1)
        frame = Frame(table, first, order, first - 1 if is_labelled else None, left)
        if _is_a_bare_triangle(square):
            return frame
        if not np.array_equal(np.isfinite(square).any(axis=0), np.isfinite(square).any(axis=1)):
            continue
        is_blank = bool(added) and not table.widths[added].any() and not is_labelled
        if not (is_blank and (table.is_sheet or is_empty(first - 1) or is_empty(first + order))):
            return frame
        warnings.append(
            f"The empty {table.line(added[0])} and its column were taken for a margin, and the matrix for "
            f"{end - top}×{end - top}. If they stand for an asset, add labels."
        )
        break
    return None


def _is_a_bare_triangle(square: Array) -> bool:
    """Correlations with no diagonal, rather than a smaller matrix that has one and lies off centre."""
    given = np.isfinite(square)
    is_shifted = (square.diagonal(1) == 1).all() or (square.diagonal(-1) == 1).all()
    return not (given.diagonal().any() or is_shifted or (np.abs(square[given]) > 1).any())


def _refuse_empty_neighbour(frame: Frame, whole: Table) -> None:
    """Next to a ragged triangle, a row of no values that is one cell longer than any is the triangle's own."""
    rows = frame.table.rows[frame.top : frame.top + frame.order]
    if frame.header is None and rows[0, CELLS] != rows[-1, CELLS]:
        first, last = whole.rows[:, START].searchsorted(rows[[0, -1], START])
        row = int(first - 1 if rows[0, CELLS] > rows[-1, CELLS] else last + 1)
        if _has_no_values(whole, row, frame.left) and whole.rows[row, CELLS] == rows[:, CELLS].max() + 1:
            raise InputError(whole.line(row), "has the length of a row of the triangle, but no values")


def _look_like_labels(cells: Array) -> bool:
    """Labels may be numbers, such as an index or maturities, but then not ones that could be correlations."""
    if not np.isfinite(cells).all():
        return bool((cells == TEXT).any())
    counted = np.array_equal(cells, cells[:1] + np.arange(len(cells))) and cells[:1].tolist() in ([0], [1])
    return counted or (len(np.unique(cells)) == len(cells) and np.abs(cells).max(initial=0) >= 2)


def _block(table: Table) -> tuple[int, int]:
    """The rows of numbers, and those next to them that carry on a triangle, whatever they hold."""
    numeric = np.flatnonzero(_rows_of_numbers(table))
    numeric = numeric if len(numeric) else np.flatnonzero(table.rows[:, NUMBERS])
    top, end = int(numeric[0]), int(numeric[-1]) + 1
    widths, has_labels = table.widths, table.first_column[end - 1] == TEXT and table.first_column[top] == TEXT
    spans = table.rows[:, INDENT] - table.indent  # the blanks before an upper triangle's row

    def carries_on(sizes: Indices, row: int, step: int) -> bool:
        run = sizes[min(top, row) : max(end, row + 1)]
        return 0 <= row < len(sizes) and len(run) > 2 and bool((np.diff(run) == step).all())

    while carries_on(widths, end, 1) or (carries_on(spans, end, 1) and widths[end] == widths[top]):
        end += 1
    if carries_on(widths, end, -1) and widths[top] == end + 1 - top + has_labels:
        end += 1
    if carries_on(widths, top - 1, 1) and widths[end - 1] == end - top + 1 + has_labels:
        top -= int(has_labels or not _look_like_labels(table.first_column[top:end]))
    return top, end


def _opens_with_labels(table: Table, top: int, end: int, width: int) -> bool:
    """Whether the first row of numbers is one too many for the matrix, and holds labels or a title with a year."""
    first, count, (corner, below) = table.values(top), end - top, table.first_column[top : top + 2]
    if corner == TEXT and len(first) < width <= count and abs(first[-1]) > 1:
        return True
    if count == width + 1:
        return len(first) == width and _look_like_labels(first)
    # R leaves the corner out. A row of values whose last is missing is as short, but keeps its delimiter.
    lacks_corner = len(first) == width - 1 > 1 and (
        corner == below or table.rows[top, CELLS] < table.rows[end - 1, CELLS]
    )
    has_free_corner = len(first) == width and not np.isfinite(corner)
    return count == width and (lacks_corner or has_free_corner) and _look_like_labels(first[1 - width :])


def _among_words(table: Table) -> Frame:
    widths, first_column = table.widths, table.first_column
    top, end = _block(table)
    width = int(widths[top:end][table.rows[top:end, NUMBERS] > 0].max(initial=widths[end - 1]))

    # Lines such as "As of,2024" may stand above the labels.
    wordy = np.flatnonzero((table.rows[top:end, NUMBERS] == 0) & (widths[top:end] >= max(width - 1, 2))) + top
    if len(wordy) and (widths[top : wordy[0]] < width).all() and end - wordy[0] >= width:
        top = int(wordy[0]) + 1

    header = None
    if end - top > 1 and _opens_with_labels(table, top, end, width):
        header, top = top, top + 1
    elif len(above := np.flatnonzero(widths[:top] >= min(width, 2))):
        header = int(above[-1])

    count = end - top
    left = int(
        2 * np.isinf(first_column[top:end]).sum() > count > (first_column[top:end] == NOT_AVAILABLE).sum() + 1
        or (first_column[top:end] == TEXT).all()
        or (width == count + 1 and _look_like_labels(first_column[top:end]))
    )
    order = max(width - left, 1)
    if header is not None and widths[header] < order:
        header = None  # a title with a delimiter in it
    if header is not None and left:
        # A row may hold its label alone: the tip of a triangle with no diagonal, or a row of missing values.
        named = widths[header] - 1
        if count < named and order <= named and header + named < len(widths):
            top, end, order = header + 1, max(end, header + 1 + named), int(named)
    if end - top != order or widths[top:end].max() > left + order:
        raise _not_square(table, top, end, left)
    return Frame(table, top, order, header, left)


def _not_square(table: Table, top: int, end: int, left: int) -> InputError:
    widths = table.widths[top:end] - left
    count = end - top
    for triangle in (np.arange(1, count + 1), np.arange(count, 0, -1)):
        if count > 2 and (widths != triangle).sum() == 1:
            k = int((widths != triangle).argmax())
            return InputError(table.line(top + k), f"has {widths[k]} values, but the triangle needs {triangle[k]}")
    if 0 < 2 * (widths > count).sum() < count:
        k = int((widths > count).argmax())
        return InputError(table.line(top + k), f"has {widths[k]} values, but the matrix has {count} rows")
    return InputError(
        table.line(end - 1),
        f"the matrix that starts on {table.line(top)} has {count:,} rows and {widths.max():,} columns, but must be "
        "square; if these are observations, compute their correlations first",
    )
