"""A sheet of an xlsx workbook, as a table.

openpyxl streams a sheet, and keeps errors such as #DIV/0!. The quicker calamine blanks them, and sets memory aside for
the whole rectangle between a sheet's corners, so that two cells can abort the process.
"""

import datetime
import io
import warnings as python_warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import openpyxl

from solvers.errors import InputError, TooLargeError
from solvers.formats.numerals import NUMBERS
from solvers.formats.reading import LARGEST_FILE
from solvers.formats.table import MARGIN, Table, column_letters
from solvers.limits import Limits
from solvers.problems.values import quoted, suggestion

ZIP_MAGIC = b"PK\x03\x04"
_LAST_ROW = 2**20
"""Excel's own limit."""
_LONGEST_TEXT = 1000
_MOST_EXPANSION = 1000
"""As much as zip's own. Every cell may share one long string, which must not multiply the file's size further."""


def is_workbook(data: bytes) -> bool:
    """A zip of a workbook holds the same names among its bytes, so only the list of members tells."""
    if not data.startswith(ZIP_MAGIC):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def sheet_table(data: bytes, name: str | None, limits: Limits, warnings: list[str]) -> Table:
    """The sheet of that name, or else the first visible one that has numbers in it."""
    with _as_input_error(), closing(_open(data)) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name is not None and name not in sheets:
            known = [quoted(title)[1:-1] for title in list(sheets)[:5]]
            raise InputError("sheet", f"the workbook has no sheet {quoted(name)}; {suggestion(name, known)}")
        titles = [name] if name is not None else [title for title in sheets if sheets[title].sheet_state == "visible"]
        tables = ((title, _table(sheets[title], limits, _MOST_EXPANSION * len(data))) for title in titles)
        passed = None
        for title, table in tables:
            if table is not None and table.rows[:, NUMBERS].any():
                if len(titles) > 1:
                    warnings.append(f"Of {len(titles)} sheets, {quoted(title)} was read. Say sheet=NAME for another.")
                return table
            passed = passed or table
    if passed is None:
        raise InputError("workbook", "every cell is empty; a formula has no value until a spreadsheet has saved it")
    return passed


@contextmanager
def _as_input_error() -> Iterator[None]:
    """A damaged workbook makes openpyxl raise nearly anything, and a harmless extension makes it warn."""
    try:
        with python_warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError("workbook", f"is damaged, or is not xlsx ({quoted(str(error))}); save it again") from None


def _open(data: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
    if size > LARGEST_FILE:
        raise TooLargeError("workbook", f"it unpacks to {size:,} bytes, past the limit of {LARGEST_FILE:,}")
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)


def _table(sheet: Any, limits: Limits, most_bytes: int) -> Table | None:
    """None for an empty sheet."""
    most, lines, filled, size = limits.order + MARGIN, [], 0, 0
    sheet.reset_dimensions()  # what a sheet says of its size is often wrong
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        is_filled = row.count(None) < len(row)
        filled += is_filled
        if filled > most or number > _LAST_ROW:
            raise TooLargeError(
                f"row {number}", f"there are too many rows: the limit is a matrix of order {limits.order:,}"
            )
        if row[most:].count(None) < len(row[most:]):
            column = next(k for k in range(most, len(row)) if row[k] is not None)
            reason = f"there are too many columns: the limit is a matrix of order {limits.order:,}"
            raise TooLargeError(f"cell {column_letters(column)}{number}", reason)
        lines.append("\t".join(map(_spelling, row[:most])) if is_filled or number <= most else "")
        if (size := size + len(lines[-1])) > min(most_bytes, LARGEST_FILE):
            raise TooLargeError(f"row {number}", "the sheet holds too much text to be a matrix")
    text = "\n".join(lines).encode(errors="replace")
    return Table.parse(text, limits, is_sheet=True) if text.strip(b'\t\n" ') else None


def _spelling(value: Any) -> str:
    if value is None:
        return ""
    if type(value) in (float, int):
        return repr(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    words = " ".join(str(value)[:_LONGEST_TEXT].replace("\0", "").split())  # a line break would shift the rows' numbers
    return '"' + words.replace('"', '""') + '"'
