"""Tell labels from cells that should have been numbers, and match the rows' labels with the columns'."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from solvers.arrays import Array
from solvers.formats.numerals import TEXT
from solvers.formats.reading import decoded_names

_ERROR = re.compile(r"#+|#(n/a|nv|[\w/.¡¿ ]+[!?])|err:\d+|[-+]?1\.#\w+", re.IGNORECASE)
_PLACEHOLDER = re.compile(
    r"[-‐-―−.?]*|[-+]?(nan(\(ind\))?|inf(inity)?|∞)|na|n/a|n\.a\.|<na>|null|none|missing", re.IGNORECASE
)
# What could be a correlation with something around it, such as <0.01, 0.45 (0.02) or 0.9a, and unlike 10Y or 1.5Y.
_NUMBER_LIKE = re.compile(r"\W{0,3}(0?[.,]\d.*|[01]([.,]0*)?\W*|\d+([.,]\d+)?\s*%\W*)", re.DOTALL)


def is_spreadsheet_error(cell: str) -> bool:
    """Such as #DIV/0!, in any of Excel's languages."""
    return bool(_ERROR.fullmatch(cell.strip()))


def is_valueless(cell: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(cell.strip())) or is_spreadsheet_error(cell)


def is_number_like(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell.strip()))


def could_be_labels(cells: Array) -> bool:
    """Labels may be numbers, such as an index or maturities, but then not ones that could be correlations."""
    if not np.isfinite(cells).all():
        return bool((cells == TEXT).any())
    counted = np.array_equal(cells, cells[:1] + np.arange(len(cells))) and cells[:1].tolist() in ([0], [1])
    return counted or (len(np.unique(cells)) == len(cells) and np.abs(cells).max(initial=0) >= 2)


def spelt(cells: Sequence[bytes], warnings: list[str]) -> list[str]:
    names = decoded_names(b"\0".join(cells), warnings, "\0") if cells else []
    return [unicodedata.normalize("NFC", name.strip()) for name in names]


def agreed(columns: list[str], rows: list[str]) -> list[str] | None:
    """The labels that both sides stand for. A default index gives way to the other side."""
    n = len(rows)
    folded = [label.casefold() for label in rows]
    if columns == rows or (folded == [label.casefold() for label in columns] and len(set(folded)) == n):
        return rows
    if is_default_index(rows) and sorted(rows) != sorted(columns):
        return columns
    if is_default_index(columns) and set(rows) != set(columns):
        return rows
    return None


def is_default_index(labels: list[str]) -> bool:
    """As pandas, R and journals number the rows and columns that have no names."""
    styles = (("{}", 0), ("{}", 1), ("V{}", 1), ("X{}", 1), ("({})", 1), ("[{}]", 1), ("{}.", 1))
    return any(labels == [style.format(first + k) for k in range(len(labels))] for style, first in styles)
