"""Cells as a spreadsheet names them: B2:F6, or 'Stress test'!B2:F6."""

import re
from typing import NamedTuple, Self

from solvers.errors import InputError
from solvers.problems.values import quoted

_CELL = r"\$?([A-Z]{1,3})\$?([1-9][0-9]{0,6})"
_AREA = re.compile(rf"=?(?:(?:'((?:[^']|'')+)'|([^!]+))!)?{_CELL} *: *{_CELL}", re.IGNORECASE | re.ASCII)


class Area(NamedTuple):
    """A rectangle, with both of its ends. Rows are counted from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int
    sheet: str | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (found := _AREA.fullmatch(text.strip())):
            raise InputError("range", f"{quoted(text)} names no cells; write them as B2:F6, or as Sheet2!B2:F6")
        in_quotes, bare, *corners = found.groups()
        (left, right), (top, bottom) = sorted(map(_column, corners[::2])), sorted(map(int, corners[1::2]))
        return cls(top, left, bottom, right, in_quotes.replace("''", "'") if in_quotes else bare)

    def __str__(self) -> str:
        cells = f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"
        if self.sheet is None:
            return cells
        return (
            self.sheet if re.fullmatch(r"\w+", self.sheet) else "'" + self.sheet.replace("'", "''") + "'"
        ) + f"!{cells}"


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _column(letters: str) -> int:
    return ord(letters[-1].upper()) - ord("A") + (26 * (_column(letters[:-1]) + 1) if letters[:-1] else 0)
