"""Text for a terminal."""

import unicodedata
from collections.abc import Sequence

from farkas._types import Document
from farkas._wording import printable


def number(value: float, fewest: int = 6) -> str:
    """So many digits, or more where those would not reach the units and two decimals."""
    digits = len(f"{abs(value):.0f}") + 2 if abs(value) < 1e15 else 0
    return f"{value:z.{min(max(digits, fewest), 15)}g}"


def names_for(answer: Document, field: str) -> list[str] | None:
    """`z` belongs to an LP's variables, and to a conic problem's rows."""
    return answer.get("column_names" if field == "x" or (field == "z" and "y" in answer) else "row_names")


def table(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    padded = ([cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)] for row in cells)
    return "\n".join("  ".join(row).rstrip() for row in padded)


def _width(text: str) -> int:
    return sum(
        1 + (unicodedata.east_asian_width(letter) in "WF") - bool(unicodedata.combining(letter)) for letter in text
    )
