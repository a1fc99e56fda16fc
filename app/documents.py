"""Read a request's document, from JSON or the binary form. Whatever could be read in two ways is refused."""

import codecs
import json
import re
from functools import partial
from typing import Any

import numpy as np
import orjson

from solvers import InputError, TooLargeError
from solvers.problems.values import quoted
from workers import binary

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:'))
_STRING = re.compile(rb'"[^"]*"')
_NESTING = np.zeros(256, np.int8)
_NESTING[list(b"[{")], _NESTING[list(b"]}")] = 1, -1
_NOT_FINITE = re.compile(r"-?(NaN|Infinity|\d{300}|[\d.]+[eE]\+?\d{3})")


def read_document(data: bytes, most_nesting: int, most_containers: int) -> Any:
    if data.startswith(binary.MAGIC[:6]):
        return binary.unpack(data, partial(_read_json, most_nesting=most_nesting, most_containers=most_containers))
    return _read_json(data, most_nesting, most_containers)


def _read_json(data: bytes, most_nesting: int, most_containers: int) -> Any:
    data = _as_utf8(data)
    structure = _structure(data)
    containers = structure.count(b"[") + structure.count(b"{")
    if containers > most_containers:
        raise TooLargeError("body", f"the JSON has more than {most_containers:,} arrays and objects")
    if containers > most_nesting and _depth(structure) > most_nesting:
        raise InputError("body", f"the JSON is nested past the limit of {most_nesting} levels")
    try:
        document = orjson.loads(data)
    except orjson.JSONDecodeError as error:
        if not _NOT_FINITE.match(error.doc, error.pos):
            raise _malformed(error) from None
        return _read_slowly(data)
    return document if _count_fields(document) == structure.count(b":") else _read_slowly(data)


def _as_utf8(data: bytes) -> bytes:
    encoding = json.detect_encoding(data)
    try:
        return data.removeprefix(codecs.BOM_UTF8) if encoding.startswith("utf-8") else data.decode(encoding).encode()
    except UnicodeError:
        raise InputError("body", "is not JSON in UTF-8") from None


def _structure(data: bytes) -> bytes:
    """The brackets and colons that are not within strings."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    return _STRING.sub(b"", data.translate(None, _NOT_STRUCTURE))


def _depth(structure: bytes) -> int:
    return int(_NESTING[np.frombuffer(structure, np.uint8)].cumsum(dtype=np.int32).max())


def _count_fields(value: Any) -> int:
    """May be too low for a list that starts with a number, or with a list of them, which is not looked through."""
    if type(value) is dict:
        return len(value) + sum(map(_count_fields, value.values()))
    first = value
    while type(first) is list and first:
        first = first[0]
    return sum(map(_count_fields, value)) if type(first) is dict else 0


def _read_slowly(data: bytes) -> Any:
    """Finds a repeated field, and lets NaN and infinity through to a check that can name their place."""
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats, parse_int=_whole_number)
        json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise _malformed(error) from None
    except UnicodeError:
        raise InputError("body", "is not JSON in UTF-8") from None
    return document


def _whole_number(digits: str) -> int | float:
    return int(digits) if len(digits) < 19 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {}
    for name, value in pairs:
        if name in fields:
            raise InputError(quoted(name).strip("'"), "this field is given twice in one object; keep one")
        fields[name] = value
    return fields


def _malformed(error: json.JSONDecodeError) -> InputError:
    is_object = error.doc[:1000].lstrip().startswith("{")
    hint = "" if is_object or not error.doc else "; send a file such as MPS, LP or CSV to /v1/jobs/upload"
    return InputError(f"line {error.lineno}, column {error.colno}", f"not valid JSON: {error.msg}{hint}")
