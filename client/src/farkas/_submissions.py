"""Turn a problem or a file into the call that submits it."""

import bz2
import gzip
import io
import json
import lzma
import os
import re
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import httpx

from farkas import _binary
from farkas._calls import Call
from farkas._types import Changes, Document, Options, Result, Source

_FORMATS = {f".{name}": name for name in ("mps", "lp", "cbf", "csv", "xlsx", "json")}
_FORMATS |= {".qps": "mps", ".dat-s": "sdpa", ".tsv": "csv"}
_PACKED = re.compile(r"\.(gz|bz2|xz|zip)$")
_FILE_OPTIONS = ("format", "relax", "labels", "sheet", "range", "fixed")
_PROBLEM_OPTIONS = ("sense", "min_eigenvalue", "missing", "covariance")
"""What says how to read a file, and is a field of a problem too."""
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (ValueError, OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_JSON_START = re.compile(rb'[\x80-\xff\s]*\{\s*"')  # past any byte-order mark
_BINARY = {"Content-Type": _binary.MEDIA_TYPE}


def submission(source: Source, options: Options) -> Call:
    given: Document = {name: value for name, value in options.items() if value is not None}
    key = _repeat_key(given)
    if isinstance(source, Mapping):
        request: Document = {"problem": source}
    else:
        content, file_name = (source, "") if isinstance(source, bytes) else _read(Path(source))
        suffix = Path(_PACKED.sub("", file_name.lower())).suffix
        format = given.pop("format", None) or _FORMATS.get(suffix) or ("json" if _is_json(content) else None)
        if format != "json":
            if "scenarios" in given:
                raise ValueError(
                    "for a study of a file, submit the file, and give the scenarios to the job's `what_if`"
                )
            return _upload(content, {"format": format, "name": file_name or None} | given, key)
        request = {"name": file_name or None} | _json_request(content, file_name or "the file")

    for name in _FILE_OPTIONS:
        if given.pop(name, None):
            raise ValueError(f"`{name}` is an option for files such as MPS and CSV, and not for JSON")
    stated = {name: value for name in _PROBLEM_OPTIONS if (value := given.pop(name, None))}
    if stated and isinstance(request.get("problem"), Mapping):
        request["problem"] = {**request["problem"], **stated}
    return _with_options(request, given, key)


def from_base(base: str, changes: Changes | None, options: Mapping[str, Any]) -> Call:
    given = {name: value for name, value in options.items() if value is not None}
    return _with_options({"base": base, "changes": _with_text_keys(changes)}, given, _repeat_key(given))


def _repeat_key(given: Document) -> dict[str, str]:
    return {"Idempotency-Key": given.pop("idempotency_key", None) or uuid.uuid4().hex}


def _with_text_keys(value: Any) -> Any:
    """JSON takes no NumPy integer for a key. A pandas series sets entries by its labels, and not by its order."""
    if hasattr(value, "to_dict") and getattr(value, "ndim", 0) == 1:
        value = value.to_dict()
    if isinstance(value, Mapping) and not hasattr(value, "tocoo"):
        return {str(key): _with_text_keys(item) for key, item in value.items()}
    return value


def _with_options(request: Document, given: Document, key: dict[str, str]) -> Call:
    if "scenarios" in given:
        request["scenarios"] = list(map(_with_text_keys, given.pop("scenarios")))
    request |= {name: given.pop(name) for name in ("name", "callback") if name in given}
    if given:
        request["options"] = {**(request.get("options") or {}), **given}
    return Call("POST", "/v1/jobs", body=_binary.pack(request), headers=key | _BINARY)


def _upload(content: bytes, query: Document, key: dict[str, str]) -> Call:
    for name in query.keys() & {"parameters", "hold"}:
        query[name] = json.dumps(dict(query[name]), default=lambda value: value.tolist())
    if (fixed := query.pop("fixed", None)) is None:
        return Call("POST", "/v1/jobs/upload", query, content, key | {"Content-Type": "application/octet-stream"})
    if not isinstance(fixed, bytes | str | os.PathLike):
        raise TypeError("with a file, `fixed` is a second file's path or content")
    marks = fixed if isinstance(fixed, bytes) else _read(Path(fixed))[0]
    form = httpx.Request("POST", "/", files={"file": content, "fixed": marks})
    return Call("POST", "/v1/jobs/upload", query, form.read(), key | {"Content-Type": form.headers["Content-Type"]})


def verification(problem: Mapping[str, Any], result: Result | Mapping[str, Any], tolerance: float | None) -> Call:
    if isinstance(result, Result):
        answer = {"solution": result.solution} if result.solution else {"certificate": result.certificate}
        result = {"status": result.status, "objective": result.objective} | answer
    request = {"problem": problem, "result": result} | ({} if tolerance is None else {"tolerance": tolerance})
    return Call("POST", "/v1/verify", body=_binary.pack(request), headers=_BINARY)


def _read(path: Path) -> tuple[bytes, str]:
    return path.expanduser().read_bytes(), path.name.encode(errors="replace").decode()


def _opened(content: bytes) -> IO[bytes]:
    """Decompressed, or taken from a zip that has one file."""
    file = io.BytesIO(content)
    if content.startswith(b"PK\x03\x04") and len(members := (archive := zipfile.ZipFile(file)).namelist()) == 1:
        return archive.open(members[0])
    return next((opener(file) for mark, opener in _OPENERS.items() if content.startswith(mark)), file)


def _is_json(content: bytes) -> bool:
    try:
        head = _opened(content).read(4096)
    except _DAMAGE:
        return False
    return bool(_JSON_START.match(head.replace(b"\0", b"")))


def _json_request(content: bytes, name: str) -> Document:
    """A JSON file holds a whole request, or the problem alone."""
    try:
        document = json.loads(_opened(content).read(), object_pairs_hook=_once_each)
    except _DAMAGE as error:
        raise ValueError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("options") or {}, dict):
        raise ValueError(f"{name} must hold an object with a `problem`, and perhaps an object of `options`")
    return {"problem": document} if "kind" in document else document


def _once_each(pairs: list[tuple[str, Any]]) -> Document:
    fields: Document = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"the field {name!r} is given twice")
        fields[name] = value
    return fields
