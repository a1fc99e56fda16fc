"""The sheets of an xlsx workbook, as tables.

openpyxl streams a sheet, and keeps errors such as #DIV/0!. The quicker calamine blanks them, and sets memory aside for
the whole rectangle between a sheet's corners, so that two cells can abort the process. openpyxl's parsers are used
without its `load_workbook`, which visits every sheet, pads each row out to its last empty cell, and shows a formula or
its value but never both.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from solvers.errors import InputError, TooLargeError
from solvers.formats.areas import Area, column_letters
from solvers.formats.reading import LARGEST_FILE
from solvers.formats.table import MARGIN, UNCALCULATED, Table
from solvers.limits import Limits
from solvers.problems.values import quoted, suggestion

ZIP_MAGIC = b"PK\x03\x04"
_LAST_ROW = 2**20
"""Excel's own limit."""
_LONGEST_TEXT = 1000
_MOST_EXPANSION = 1000
"""As much as zip's own. Every cell may share one long string, which must not multiply the file's size further."""
_ASKS_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")
_DOUBTFUL_ZERO = "\0"


def is_workbook(data: bytes) -> bool:
    """A zip of a workbook holds the same names among its bytes, so only the list of members tells."""
    if not data.startswith(ZIP_MAGIC):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


class Workbook:
    """A sheet is read only when it is asked for."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._limits, self._room = limits, min(_MOST_EXPANSION * len(data), LARGEST_FILE)
        with _as_input_error():
            reader = self._reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
            self._sizes = {part.filename: part.file_size for part in reader.archive.infolist()}
            if (size := sum(self._sizes.values())) > LARGEST_FILE:
                raise TooLargeError("workbook", f"it unpacks to {size:,} bytes, past the limit of {LARGEST_FILE:,}")
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            apply_stylesheet(reader.archive, reader.wb)
            sheets = [(sheet, link.target) for sheet, link in reader.parser.find_sheets() if "chart" not in link.Type]
            self._parts = {sheet.name: part for sheet, part in sheets if part in self._sizes}
            self._names = {name.name.casefold(): name.value for name in reader.parser.defined_names.definedName}
            settings = reader.archive.read(reader.parser.workbook_part_name)
        self._is_uncalculated = bool(_ASKS_TO_BE_CALCULATED.search(settings))
        titles: dict[str, str] = {}  # by part, since any number of sheets can point to the same one
        for sheet, part in sheets:
            if sheet.state == "visible" and sheet.name in self._parts:
                titles.setdefault(part, sheet.name)
        self.visible = list(titles.values())

    def area(self, text: str) -> Area:
        """The cells, or those for which the workbook has that name."""
        return Area.parse(self._names.get(text.strip().casefold()) or text)

    def title(self, name: str, option: str) -> str:
        """Of the sheet that an option names. As in a spreadsheet, the case does not matter."""
        if title := next((title for title in self._parts if title.casefold() == name.casefold()), None):
            return title
        known = [quoted(title)[1:-1] for title in list(self._parts)[:5]]
        raise InputError(option, f"the workbook has no sheet {quoted(name)}; {suggestion(name, known)}")

    def size(self, title: str) -> int:
        """The bytes that a sheet unpacks to, to which the time to read it is proportional."""
        return self._sizes[self._parts[title]]

    def table(self, title: str, last_row: int = _LAST_ROW) -> Table | None:
        """None for an empty sheet."""
        with _as_input_error(), self._reader.archive.open(self._parts[title]) as source:
            parser = _Parser(source, self._reader)
            text = "".join(self._lines(parser, last_row))
        # A writer that cannot calculate stores 0 for every formula, and asks the spreadsheet to do it.
        is_blind = self._is_uncalculated and not parser.has_calculated
        content = text.replace(_DOUBTFUL_ZERO, UNCALCULATED if is_blind else "0").encode(errors="replace")
        if not content.strip(b'\t\n" '):
            return None
        table = Table.parse(content, self._limits, is_sheet=True)
        return replace(table, title=title if len(self._parts) > 1 else None)

    def _lines(self, parser: "_Parser", last_row: int) -> Iterator[str]:
        most, filled, reached = self._limits.order + MARGIN, 0, 1
        too_many = f"the limit is a matrix of order {self._limits.order:,}"
        for number, cells in parser.parse():
            given = ((cell["column"], _spelling(cell["value"])) for cell in cells if cell["value"] is not None)
            spellings = {column: spelling for column, spelling in given if spelling != '""'}  # spaces look empty too
            if number > last_row:
                return
            if not spellings:
                continue
            if number < reached + bool(filled):
                raise ValueError(f"row {number} is out of order")
            if (filled := filled + 1) > most:
                raise TooLargeError(f"row {number}", f"there are too many rows: {too_many}")
            if (width := max(spellings)) > most:
                raise TooLargeError(
                    f"cell {column_letters(width - 1)}{number}", f"there are too many columns: {too_many}"
                )
            line = [""] * width
            for column, spelling in spellings.items():
                line[column - 1] = spelling
            text, reached = "\n" * (number - reached) + "\t".join(line), number
            self._room -= len(text)
            if self._room < 0:
                raise TooLargeError(f"row {number}", "the workbook holds too much text to be a matrix")
            yield text


class _Parser(WorkSheetParser):
    """Tells a formula's value from what stands in for one."""

    def __init__(self, source: Any, reader: Any) -> None:
        book = reader.wb
        super().__init__(source, reader.shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        self.has_calculated = False

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is None or (cell["value"] is None and element.get("t") == "str"):
            return cell
        if cell["value"] is None or (cell["value"] == 0 and cell["data_type"] == "n"):
            return cell | {"value": UNCALCULATED if cell["value"] is None else _DOUBTFUL_ZERO}
        self.has_calculated = True
        return cell


@contextmanager
def _as_input_error() -> Iterator[None]:
    """A damaged workbook makes openpyxl raise nearly anything, and a harmless extension makes it warn."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError("workbook", f"is damaged, or is not xlsx ({quoted(str(error))}); save it again") from None


def _spelling(value: Any) -> str:
    if type(value) in (float, int):
        return repr(value)
    if value in (UNCALCULATED, _DOUBTFUL_ZERO):
        return value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    words = " ".join(str(value)[:_LONGEST_TEXT].replace("\0", "").split())  # a line break would shift the rows' numbers
    return '"' + words.replace('"', '""') + '"'
