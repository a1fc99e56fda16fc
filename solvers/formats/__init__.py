"""Read problem files: MPS and QPS, LP, sparse SDPA, CBF, CSV and xlsx. docs/files.md says what each reader accepts."""

import re
from collections.abc import Callable
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from solvers.errors import InputError, TooLargeError
from solvers.formats.cbf import read_cbf
from solvers.formats.lp import read_lp
from solvers.formats.matrix import read_csv, read_xlsx
from solvers.formats.mps import read_mps
from solvers.formats.reading import Reading, ReadProblem, plain_text
from solvers.formats.sdpa import read_sdpa
from solvers.formats.workbook import is_workbook
from solvers.limits import DEFAULT_LIMITS, Limits
from solvers.problems.kinds import Sense
from solvers.problems.values import quoted

__all__ = ["Format", "ReadProblem", "read_problem", "warm_up"]

Format: TypeAlias = Literal["mps", "lp", "sdpa", "cbf", "csv", "xlsx"]


class _Reader(NamedTuple):
    read: Callable[[bytes, Reading], ReadProblem]
    options: tuple[str, ...] = ()
    """Those of `Reading` that apply to some formats only."""


_OF_A_MATRIX = ("min_eigenvalue", "missing", "covariance", "labels", "fixed", "range")
READERS = {
    "mps": _Reader(read_mps, ("sense",)),
    "lp": _Reader(read_lp, ("sense",)),
    "sdpa": _Reader(read_sdpa),
    "cbf": _Reader(read_cbf),
    "csv": _Reader(read_csv, _OF_A_MATRIX),
    "xlsx": _Reader(read_xlsx, (*_OF_A_MATRIX, "sheet")),
}

_HEAD = 1 << 20
_LINE = re.compile(rb'(?:[*"][^\r\n]*+|\s)*+(?:([^\r\n]{1,100})[^\r\n]*|$)')  # the start of the next one with content
_MPS_SECTION = re.compile(rb"(?:rows|columns|objsense(?:[ \t]+\w+)?)", re.IGNORECASE)
_SDPA_COUNT = re.compile(rb"[({]?[ \t]*\+?\d+[ \t,)}]*(?:[=*\"].*|(?<=[ \t])[(A-Za-z][^\t,;|]*)?")
_JSON_OBJECT = re.compile(rb'\s*\{\s*"')
_CBF_OPENING = re.compile(rb"(?:#[^\r\n]*+|\s)*+VER[ \t]*[\r\n]", re.IGNORECASE)
_LP_COMMENT = re.compile(rb"\s*\\[ *\\\r\nA-Z]")
_LP_OPENING = re.compile(rb"(?:\\[^\r\n]*+|\s)*+m(?:in|ax)(?:imi[sz]e|imum)?[\s:]", re.IGNORECASE)
_LP_CONTENT = re.compile(rb"[<>]=|[\r\n][ \t]*+(?:subject\s+to|such\s+that|s\.?t\.?|bounds|end)(?:\s|$)", re.IGNORECASE)
_ONE_LINE = "the file has no line ends; with curl, send it by --data-binary @FILE, since -d strips them"


def read_problem(
    data: bytes,
    format: Format | None = None,
    *,
    relax: bool = False,
    limits: Limits = DEFAULT_LIMITS,
    sense: Sense | None = None,
    min_eigenvalue: float | None = None,
    missing: Literal["free"] | None = None,
    covariance: bool = False,
    labels: bool = False,
    sheet: str | None = None,
    fixed: bytes | None = None,
    range: str | None = None,
) -> ReadProblem:
    """The problem in a file's (decompressed) content. Without `format`, the content decides.

    docs/files.md explains the options. Raises `InputError`, naming the line or the cell.
    """
    if format is not None and format not in READERS:
        raise InputError("format", f"{quoted(format)} is not a file format; choose from {', '.join(READERS)}")
    reading = Reading(limits, relax, sense, min_eigenvalue, missing, covariance, labels, sheet, fixed, range)
    if format == "xlsx" or (format is None and is_workbook(data)):
        return _read("xlsx", bytes(data), reading)
    text = plain_text(data)
    detected = format or _detect_format(text)
    try:
        return _read(detected, text, reading)
    except InputError as error:
        if isinstance(error, TooLargeError) or not _has_lost_line_ends(text, detected):
            raise
        raise InputError("line 1", _ONE_LINE) from None


def _read(format: Format, content: bytes, reading: Reading) -> ReadProblem:
    reader = READERS[format]
    for name in ("sense", *READERS["xlsx"].options):
        if name not in reader.options and getattr(reading, name) is not getattr(Reading, name):
            takers = " or ".join(other.upper() for other in READERS if name in READERS[other].options)
            article = "a" if takers.startswith("CSV") else "an"
            raise InputError(
                name, f"applies only to {article} {takers} file, and this one was read as {format.upper()}"
            )
    with np.errstate(over="ignore", invalid="ignore"):
        return reader.read(content, reading)


def _has_lost_line_ends(text: bytes, format: Format) -> bool:
    return b"\n" not in text and b"\r" not in text and (format != "csv" or any(map(text.count, b"0123456789")))


def _detect_format(text: bytes) -> Format:
    if _CBF_OPENING.match(text, 0, _HEAD):
        return "cbf"
    if (_LP_OPENING.match(text, 0, _HEAD) or _LP_COMMENT.match(text, 0, _HEAD)) and _LP_CONTENT.search(text):
        return "lp"
    lines = [(found[1] or b"").strip() for found in islice(_LINE.finditer(text, 0, _HEAD), 10)]
    if any(map(_MPS_SECTION.fullmatch, lines)):
        return "mps"
    # An SDPA file opens with two lines of one count each, and no square matrix does.
    counts = lines[:2]
    if len(counts) == 2 and all(map(_SDPA_COUNT.fullmatch, counts)):
        return "sdpa"
    if _JSON_OBJECT.match(text, 0, _HEAD):
        raise InputError("line 1", "this is JSON, not a problem file; send it to POST /v1/jobs")
    return "csv"


def warm_up() -> None:
    """Load or compile the readers' kernels, so that the first file does not wait for them."""
    read_problem(b"ROWS\n N c\nCOLUMNS\n x c 1\nENDATA\n")
    read_problem(b"min\n x\nst\n x >= 1\nend\n")
    read_problem(b",a,b\na,1,0\nb,0,1\n")
