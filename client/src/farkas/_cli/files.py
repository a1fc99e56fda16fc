"""A result as JSON, CSV or xlsx."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from farkas._blocks import Block
from farkas._cli.sensitivity import sensitivity_rows
from farkas._cli.tables import names_for
from farkas._cli.workbook import write_workbook
from farkas._sync import Job
from farkas._types import Document, Result

# A spreadsheet set to other separators would also start a cell after one of those, or after a line break.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"\ufeff]*[=+\-@＝＋－＠])|^(?=[\t\r])')
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_NOT_WRITTEN = re.compile(r"\.(xls[mb]?|ods|parquet|feather|np[yz]|mat|pkl|h5|mps|lp|gz|bz2|xz|zip)", re.IGNORECASE)
"""Names that promise a format, and so must not get JSON."""


def document(result: Result) -> Document:
    """As the HTTP API gives it, and the job's ID."""
    return {name: value for name, value in vars(result).items() if value != {} or name == "errors"}


def as_json(value: Any) -> str:
    def listed(array: Any) -> Any:
        return np.ma.masked_invalid(array).tolist()  # null for what is not finite

    return json.dumps(value, default=listed, allow_nan=False)


def check_writable(path: Path, *sources: str | None) -> None:
    """Before the solve, and without touching a file that is there."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"cannot write to {path}; give a file in a folder that exists and is writable")
    if _NOT_WRITTEN.fullmatch(path.suffix):
        raise ValueError(f"--output cannot write {path.suffix}; give a name that ends in .json, .csv, .tsv or .xlsx")
    if path.exists() and any(source and source != "-" and path.samefile(source) for source in sources):
        raise ValueError(f"the output would overwrite the problem in {path}; give it another name")


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", *_DELIMITERS)


def save(result: Result, job: Job, path: Path) -> None:
    """A proof comes with its problem, so that the file can be checked alone."""
    answer, kind = result.solution or result.certificate, job.kind
    rows = _matrix_rows(answer) if kind in ("correlation", "sdls") and "X" in answer else _entry_rows(answer)
    if result.sensitivity:
        rows = sensitivity_rows(result)
    labels = answer.get("labels") or answer.get("column_names", []) + answer.get("row_names", [])
    if not save_table(rows, labels, path):
        problem = {"problem": job._client._run(job._problem())} if result.proof else {}
        path.write_text(as_json(problem | document(result)) + "\n")


def save_table(rows: Iterable[Sequence[Any]], texts: Sequence[str], path: Path) -> bool:
    """False if the file's name is not that of a table. `texts` are the caller's own words in it."""
    if (suffix := path.suffix.lower()) == ".xlsx":
        write_workbook(whole := io.BytesIO(), rows)  # so that a result that does not fit leaves no broken file
        path.write_bytes(whole.getbuffer())
    elif suffix in _DELIMITERS:
        # Excel needs the byte-order mark to see UTF-8.
        with path.open("w", newline="", encoding="utf-8" if "".join(texts).isascii() else "utf-8-sig") as file:
            csv.writer(file, delimiter=_DELIMITERS[suffix]).writerows(map(defused, row) for row in rows)
    return is_table(path)


def defused(cell: Any) -> Any:
    """A spreadsheet would run a name that looks like a formula."""
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def _matrix_rows(answer: Document) -> Iterator[Sequence[Any]]:
    labels = answer.get("labels", [])
    if labels:
        yield ["", *labels]
    for k, row in enumerate(answer["covariance" if "covariance" in answer else "X"]):
        yield [*labels[k : k + 1], *row.tolist()]


def _entry_rows(answer: Document) -> Iterator[Sequence[Any]]:
    yield "field", "index", "name", "value"
    for field, value in answer.items():
        if isinstance(value, list) and not (value and isinstance(value[0], np.ndarray | Block)):
            continue
        names = names_for(answer, field)
        blocks = (
            {f"{field}[{k}]": block for k, block in enumerate(value)} if isinstance(value, list) else {field: value}
        )
        for title, block in blocks.items():
            if isinstance(block, Block) and "factor" in block:
                title, block = f"{title}.factor", block["factor"]
            for place, entry in _entries(block):
                name = names[place[0]] if names else ""
                yield title, " ".join(map(str, place)), name, float(entry) if math.isfinite(entry) else ""


def _entries(block: Any) -> Iterator[tuple[tuple[int, ...], Any]]:
    if isinstance(block, Block):
        return zip(zip(block["rows"], block["cols"], strict=True), block["values"], strict=True)
    return np.ndenumerate(block)
