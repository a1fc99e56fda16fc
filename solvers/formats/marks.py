"""A second matrix, which marks the entries of the first that are to be held fixed."""

import re
from dataclasses import replace

import numpy as np

from solvers.arrays import Array, Mask
from solvers.errors import InputError
from solvers.formats.labels import is_default_index, spelt
from solvers.formats.numerals import CELLS, NOT_AVAILABLE, NUMBERS, TEXT
from solvers.formats.reading import plain_text
from solvers.formats.table import Table
from solvers.formats.workbook import Workbook, is_workbook
from solvers.limits import Limits
from solvers.problems.values import quoted

_TRUTH = re.compile(rb'(?<![^\s,;|"])(true|false)(?![^\s,;|"])', re.IGNORECASE)


def read_marks(data: bytes, order: int, labels: list[str] | None, limits: Limits) -> Mask:
    """With labels, it may list the rows and columns in any order, and only those that have a mark."""
    try:
        table = _table(data, limits)
        marks = _bare(table.with_blank_rows(), order)
        if marks is None:
            marks = _labelled(table.indented(slice(None)), order, labels)
    except InputError as error:
        raise type(error)(f"fixed, {error.where}", error.reason) from None
    return marks | marks.T


def _table(data: bytes, limits: Limits) -> Table:
    is_sheet = is_workbook(data)
    text = _first_marked_sheet(Workbook(data, limits)) if is_sheet else plain_text(data)
    return Table.parse(_TRUTH.sub(lambda word: b"1" if len(word[0]) == 4 else b"0", text), limits, is_sheet)


def _first_marked_sheet(book: Workbook) -> bytes:
    tables = filter(None, map(book.table, book.visible))
    texts = (table.text for table in tables if table.rows[:, NUMBERS].any() or _TRUTH.search(table.text))
    if (text := next(texts, None)) is None:
        raise InputError("workbook", "no sheet has a mark; mark an entry with 1 or TRUE")
    return text


def _marks(table: Table, row: int, left: int, count: int) -> Mask:
    values: Array = table.values(row)[left:]
    wrong = (values != 0) & (values != 1) & (values != NOT_AVAILABLE) & ~np.isnan(values)
    if wrong.any():
        column = left + int(wrong.argmax())
        advice = "mark an entry with 1 or TRUE, and put the value to hold in the first matrix"
        raise table.error(row, column, f"holds {quoted(table.spelling(row, column))}; {advice}")
    if len(values) > count:
        raise InputError(table.line(row), f"has {len(values)} values for {count} columns")
    return np.r_[values == 1, np.zeros(count - len(values), bool)]


def _bare(table: Table, order: int) -> Mask | None:
    """Marks by their places. None if the table is of another shape, or has words along its top or its left."""
    if table.widths[order:].any() or table.widths.max() > order or TEXT in np.r_[table.values(0), table.first_column]:
        return None
    if len(table.rows) < order or table.rows[:, CELLS].max() < order:
        return None
    return np.array([_marks(table, row, 0, order) for row in range(order)])


def _labelled(table: Table, order: int, labels: list[str] | None) -> Mask:
    if titles := int((table.widths > 1).argmax()) if (table.widths > 1).any() and table.first_column[0] == TEXT else 0:
        has_header = TEXT in table.values(titles)[1:] or np.isnan(table.first_column[titles])
        table = replace(table, rows=table.rows[titles:]) if has_header else table
    first = spelt(table.spellings(0, table.widths[0]), [])
    has_header = (
        TEXT in table.values(0)[1:]
        or not first[0]
        or first == labels
        or (len(first) == order and is_default_index(first))
    )
    body = range(has_header, len(table.rows))
    down = spelt([b"".join(table.spellings(row, 1)) for row in body], [])
    left = int(TEXT in table.first_column[has_header:] or (has_header and (not first[0] or table.widths.max() > order)))
    if not (has_header or left) or not down:
        raise _wrong_shape(table, order)
    columns = first[int(bool(left) and first[0] not in down) :] if has_header else down
    across = _places(table, columns, [0] * len(columns), order, labels)
    marks = np.zeros((order, order), bool)
    rows = _places(table, down, list(body), order, labels) if left else across
    if len(rows) != len(body):
        raise _wrong_shape(table, order)
    for row, i in zip(body, rows, strict=True):
        marks[i, across] |= _marks(table, row, left, len(across))
    return marks


def _places(table: Table, names: list[str], rows: list[int], order: int, labels: list[str] | None) -> list[int]:
    """Where each name, which stands on one of `rows`, is in the first matrix."""
    place = {label: k for k, label in enumerate(labels or ())}
    is_named = len(place) == order and all(name in place for name in names)
    if not is_named and len(names) == order and (labels in (None, names) or is_default_index(names)):
        return list(range(order))
    if labels is None or len(place) < order:
        raise _wrong_shape(table, order)
    for name, row in zip(names, rows, strict=True):
        if name not in place:
            raise InputError(table.line(row), f"the label {quoted(name)} is not among the first matrix's")
    return [place[name] for name in names]


def _wrong_shape(table: Table, order: int) -> InputError:
    return InputError(table.line(0), f"must be {order}×{order} like the first matrix, or else have its labels")
