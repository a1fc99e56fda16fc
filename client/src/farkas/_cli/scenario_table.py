"""Read a table of scenarios: a row for each, and a column such as `row_upper[timber]` for each number that changes."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from farkas._types import Document

_HEADING = re.compile(r"(\w+)\s*\[(.+)\]|offset|min_eigenvalue", re.DOTALL)
_LABELS = ("name", "scenario")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_NUMBERS = {
    point: re.compile(
        rf"[+-]?(?=\D?\d)([1-9]\d{{0,2}}([ '’{other}]\d{{3}})+|\d*)(\{point}\d*)?([eE][+-]?\d+)?", re.ASCII
    )
    for point, other in (".,", ",.")
}
"""By the decimal mark."""
_INFINITE = re.compile(r"([+-]?)(inf|infinity|∞)", re.IGNORECASE)

_Row = tuple[int, list[str]]


def read_scenarios(path: Path, warn: Callable[[str], object]) -> list[Document]:
    """An empty cell leaves its number as it is. Raises `ValueError`, naming the line and the column."""
    try:
        delimiter, (line, headings), rows = _table(_text(path.expanduser().read_bytes(), warn))
        places = _places(line, headings, rows)
        point = _decimal_mark([cell for _, row in rows for cell in _numeric(row, places)], delimiter)
        scenarios = [_scenario(line, row, headings, places, point) for line, row in rows]
        if _ends_in_total(scenarios):
            warn(f"warning: line {rows[-1][0]} is the total of those above it, and was not solved as a scenario")
            scenarios.pop()
        return scenarios
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path.name}: {error}") from None


def _text(data: bytes, warn: Callable[[str], object]) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook; save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding).rstrip("\x1a\0")
    except UnicodeError:
        warn("warning: the table is not UTF-8, and was read as Western European; if names look wrong, save it as UTF-8")
        return data.decode("cp1252", errors="replace")


def _table(text: str) -> tuple[str, _Row, list[_Row]]:
    """The delimiter is the one that gives the most headings. Titles above them, and empty rows, are passed over."""
    found = []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip().strip("\u200b\ufeff") for cell in row]) for row in reader]
        rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("```")]
        for k, (_, row) in enumerate(rows):
            if count := sum(bool(_HEADING.fullmatch(cell)) for cell in row):
                found.append(((count, sum(cell.lower() in _LABELS for cell in row)), delimiter, rows[k], rows[k + 1 :]))
                break
    if not found:
        raise ValueError("no row of headings was found, such as: name, row_upper[timber], c[chairs], A[timber][chairs]")
    _, delimiter, headings, rows = max(found, key=lambda each: each[0])
    if not rows:
        raise ValueError(f"there is no scenario below the headings in line {headings[0]}")
    return delimiter, headings, rows


def _places(line: int, headings: list[str], rows: list[_Row]) -> list[tuple[str, ...]]:
    """Each column's keys in a scenario; none for a column that is passed over."""
    places: list[tuple[str, ...]] = []
    has_label = any(heading.lower() in _LABELS for heading in headings)
    for k in range(max(len(row) for _, row in [(line, headings), *rows])):
        heading, used = headings[k] if k < len(headings) else "", [at for at, row in rows if any(row[k : k + 1])]
        is_index = not heading and not any(places) and k < len(headings)  # as pandas and R save their rows' names
        if heading.lower() in _LABELS or (is_index and used and not has_label):
            place: tuple[str, ...] = ("name",)
        elif not heading and (is_index or not used):
            place = ()
        elif not heading:
            raise ValueError(f"line {used[0]} has a value in column {k + 1}, which has no heading")
        elif match := _HEADING.fullmatch(heading):
            place = _keys(*match.groups()) if match[1] else (heading,)
        else:
            raise ValueError(f"line {line}: the heading {heading!r} is neither `name` nor like row_upper[timber]")
        if place and place in places:
            raise ValueError(f"line {line}: the heading {heading!r} is there twice")
        places.append(place)
    return places


def _keys(field: str, inner: str) -> tuple[str, ...]:
    """A variable's name may hold brackets, so they part keys only in a matrix."""
    is_matrix = field[0].isupper() or field == "fixed" or re.fullmatch(r"\d+\]\[\d+", inner)
    keys = inner.split("][") if is_matrix else [inner]
    return field, *(unicodedata.normalize("NFC", key.strip()) for key in keys)


def _numeric(row: list[str], places: list[tuple[str, ...]]) -> list[str]:
    return [_plain(cell) for cell, place in zip(row, places, strict=False) if cell and place not in ((), ("name",))]


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """None where the table does not tell whether 1,234 is a thousand times 1.234."""
    shown = {point for cell in cells if len(fitting := _fitting(cell)) == 1 for point in fitting}
    if len(shown) == 1:
        return shown.pop()
    return "." if not shown and delimiter != ";" and not any("," in cell for cell in cells) else None


def _fitting(cell: str) -> list[str]:
    return [point for point, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]


def _number(cell: str, point: str | None) -> float:
    if infinite := _INFINITE.fullmatch(cell):
        return -math.inf if infinite[1] == "-" else math.inf
    points = [each for each in _fitting(cell) if point in (None, each)]
    readings = {float(re.sub(rf"[^\deE+\-\{each}]", "", cell).replace(each, ".")) for each in points}
    if len(readings) > 1:
        raise ValueError(
            "may have a decimal mark or a mark for thousands; write it with no mark for thousands, as 1234,0"
        )
    if not readings:
        raise ValueError("is not a number; leave the cell empty for no change, or write inf for no bound")
    return readings.pop()


def _scenario(
    line: int, row: list[str], headings: list[str], places: list[tuple[str, ...]], point: str | None
) -> Document:
    scenario: Document = {}
    for heading, cell, place in zip(headings, row, places, strict=False):
        if not (cell and place):
            continue
        within: Any = scenario
        for key in place[:-1]:
            if not isinstance(within := within.setdefault(key, {}), dict):
                raise ValueError(f"the heading {heading!r} has more brackets than another of its field")
        try:
            within[place[-1]] = cell if place == ("name",) else _number(_plain(cell), point)
        except ValueError as error:
            raise ValueError(f"line {line}, under {heading}: {cell!r} {error}") from None
    return scenario


def _ends_in_total(scenarios: list[Document]) -> bool:
    """By its name and its numbers both, since a scenario may be called so."""
    *others, last = scenarios
    if not (others and _TOTAL.fullmatch(last.get("name", ""))):
        return False
    above, totals = [dict(_entries(each)) for each in others], list(_entries(last))
    return bool(totals) and all(
        math.isclose(total, sum(each.get(place, 0) for each in above), rel_tol=1e-3) for place, total in totals
    )


def _entries(changes: Document, *place: str) -> Iterator[tuple[tuple[str, ...], float]]:
    for key, value in changes.items():
        if isinstance(value, dict):
            yield from _entries(value, *place, key)
        elif isinstance(value, float):
            yield (*place, key), value
