"""A vertex's sensitivity report."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from farkas._cli.tables import number, table
from farkas._types import Result

_MOST_ROWS = 20
_TITLES = (
    "Value",
    "Basis",
    "Slack",
    "Shadow price",
    "Reduced cost",
    "Bound",
    "Cost",
    "Range from",
    "Range to",
    "Unique",
)
_TIES = {
    "variable": "Another plan may be just as good, with other values where `unique` says maybe not.",
    "constraint": "Where `unique` says maybe not, a rise and a fall of the bound may have different prices.",
}


class _Sheet(NamedTuple):
    noun: str
    names: list[str]
    columns: dict[str, Any]
    ranked_by: str


def _sheets(result: Result) -> list[_Sheet]:
    found, basis, report, ranges = result.solution, result.basis, result.sensitivity, result.ranges
    assert basis and report
    variables = {"Value": found["x"], "Basis": basis.columns, "Reduced cost": found["z"], "Cost": report.costs}
    rows = {"Value": report.activities, "Basis": basis.rows, "Slack": report.slacks}
    rows |= {"Shadow price": found["y"], "Bound": report.bounds}
    if ranges:
        variables |= {"Range from": ranges.costs[:, 0], "Range to": ranges.costs[:, 1]}
        rows |= {"Range from": ranges.rows[:, 0], "Range to": ranges.rows[:, 1]}
        for columns, ends, now in ((variables, ranges.costs, report.costs), (rows, ranges.rows, report.bounds)):
            if (is_tied := (ends == now[:, None]).any(axis=1) & np.isfinite(now)).any():
                columns["Unique"] = np.where(is_tied, "maybe not", "yes")
    column_names = found.get("column_names") or [f"x[{k}]" for k in range(len(basis.columns))]
    row_names = found.get("row_names") or [f"row[{k}]" for k in range(len(basis.rows))]
    return [_Sheet("variable", column_names, variables, "Value"), _Sheet("constraint", row_names, rows, "Shadow price")]


def of_sensitivity(result: Result) -> list[str]:
    """A short table whole, and of a long one the largest values or shadow prices."""
    tables = []
    for noun, names, columns, ranked_by in _sheets(result):
        shown, note = np.arange(len(names)), ""
        if len(names) > _MOST_ROWS:
            shown = np.argsort(-np.abs(columns[ranked_by]), kind="stable")[:_MOST_ROWS]
            note = f"\n(the {_MOST_ROWS} of {len(names):,} with the largest {ranked_by.lower()}s; --output saves all)"
        note += f"\n{_TIES[noun]}" * ("Unique" in columns)
        rows = [(names[k], *(_shown(column[k]) for column in columns.values())) for k in shown]
        tables.append(table([(noun, *map(str.lower, columns)), *rows]) + note if rows else "")
    return tables


def _shown(cell: str | float) -> str:
    return cell if isinstance(cell, str) else number(cell)


def sensitivity_rows(result: Result) -> Iterator[Sequence[Any]]:
    """For a spreadsheet, in which an empty end of a range is infinite."""
    yield "Table", "Name", *_TITLES
    for noun, names, columns, _ in _sheets(result):
        cells = [np.asarray(columns[title]).tolist() if title in columns else [""] * len(names) for title in _TITLES]
        for row in zip(names, *cells, strict=True):
            yield f"{noun.title()}s", *("" if cell in (math.inf, -math.inf) else cell for cell in row)
