"""What the readers share: encodings, line numbers and their result."""

import codecs
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from solvers.arrays import Array, Indices
from solvers.errors import InputError, TooLargeError
from solvers.limits import DEFAULT_LIMITS, Limits
from solvers.problems.kinds import Problem, Sense
from solvers.problems.values import INFINITE_BOUND

LARGEST_FILE = 2**31 - 1
"""Places in a file are 32-bit."""

_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or an Excel workbook, and not text",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or one with a password; save it as xlsx or CSV",
    b"\x1f\x8b": "still compressed with gzip; decompress it first",
    b"BZh91AY": "still compressed with bzip2; decompress it first",
    b"\xfd7zXZ": "still compressed with xz; decompress it first",
}
_AMPL = re.compile(rb"[gb]\d+(?: +-?\d+)*\s*(?:#[^\r\n]*)?[\r\n]+ *\d+ +\d+ +\d+")
_NOT_UTF8 = "The names are not in UTF-8, and were read as Windows-1252. If they look wrong, save the file as UTF-8."
NEGATIVE_UPPER = "has a negative upper bound and no lower one, so that is −∞, not 0"
NO_INTEGERS = "integer variables are not supported; say relax=true to treat them as continuous"


@dataclass(frozen=True)
class Reading:
    """How a file is to be read. docs/files.md explains each."""

    limits: Limits = DEFAULT_LIMITS
    relax: bool = False
    sense: Sense | None = None
    min_eigenvalue: float | None = None
    missing: Literal["free"] | None = None
    covariance: bool = False
    labels: bool = False
    sheet: str | None = None
    fixed: bytes | None = None
    """The content of a second file, whose matrix marks the entries to hold."""
    range: str | None = None


class ReadProblem(NamedTuple):
    """A file's problem, and what its sender should know about how it was read."""

    problem: Problem
    warnings: tuple[str, ...] = ()


def plain_text(data: bytes) -> bytes:
    """The content with no byte-order mark, in an encoding that extends ASCII."""
    data = bytes(data)
    for signature, what in _OTHER_FILES.items():
        if data.startswith(signature):
            raise InputError("line 1", f"the file is {what}")
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8)  # a second save can add a second mark
    data = data.rstrip(b"\0\x1a")  # DOS ended its files with Ctrl-Z
    if len(data) > LARGEST_FILE:
        raise TooLargeError("line 1", f"a file of {len(data):,} bytes is past the limit of {LARGEST_FILE:,}")
    if not data or data.isspace():
        raise InputError("line 1", "the file is empty")
    if _AMPL.match(data, 0, 1000):
        raise InputError("line 1", "the file is in AMPL's .nl format, which is not read; write the model as LP or MPS")
    if (place := data.find(b"\0")) >= 0:
        raise InputError(line_at(data, place), "holds a zero byte, so this is not a text file")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _WIDE_ENCODINGS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decoded(text: bytes) -> str:
    """Names are in UTF-8, or else in Windows-1252."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def decoded_names(joined: bytes, warnings: list[str], separator: str = "\n") -> list[str]:
    text = decoded(joined)
    if text.encode() != joined and _NOT_UTF8 not in warnings:
        warnings.append(_NOT_UTF8)
    return text.split(separator)


def line_at(text: bytes, place: int) -> str:
    """The line that holds a byte, as an error names it. Lines end in LF, CRLF or CR."""
    ends = text.count(b"\n", 0, place) + text.count(b"\r", 0, place) - text.count(b"\r\n", 0, place)
    return f"line {ends + 1}"


def last_line(text: bytes) -> str:
    return line_at(text, len(text.rstrip()))


def unlimited(values: Array) -> Array:
    return np.where(np.abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)


def first_repeat(keys: Indices) -> tuple[int, int] | None:
    """The first entry whose key came before, and that earlier entry."""
    if (keys[1:] > keys[:-1]).all():
        return None
    ordered = np.sort(keys)
    if (ordered[1:] != ordered[:-1]).all():
        return None
    by_key = np.argsort(keys, kind="stable")
    later = int(by_key[1:][ordered[1:] == ordered[:-1]].min())
    return later, int((keys == keys[later]).argmax())
