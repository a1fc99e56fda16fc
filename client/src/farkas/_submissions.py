"""Turn a problem or a file into the call that submits it."""

import gzip
import json
import re
import uuid
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from farkas import _binary
from farkas._calls import Call
from farkas._types import Document, Options, Result, Source

_FORMATS = {".mps": "mps", ".qps": "mps", ".dat-s": "sdpa", ".csv": "csv", ".tsv": "csv", ".json": "json"}
_FILE_OPTIONS = ("format", "relax", "min_eigenvalue")
_GZIP = b"\x1f\x8b"
_JSON_START = re.compile(rb'[\x80-\xff\s]*\{\s*"')  # past any byte-order mark
_BINARY = {"Content-Type": _binary.MEDIA_TYPE}


def submission(source: Source, options: Options) -> Call:
    given: Document = {name: value for name, value in options.items() if value is not None}
    key = {"Idempotency-Key": given.pop("idempotency_key", None) or uuid.uuid4().hex}
    if isinstance(source, Mapping):
        request: Document = {"problem": source}
    else:
        content, file_name = (source, "") if isinstance(source, bytes) else _read(Path(source))
        suffix = Path(file_name.lower().removesuffix(".gz")).suffix
        format = given.pop("format", None) or _FORMATS.get(suffix) or ("json" if _is_json(content) else None)
        if format != "json":
            query: Document = {"format": format, "name": file_name or None} | given
            if "parameters" in query:
                query["parameters"] = json.dumps(dict(query["parameters"]), default=lambda value: value.tolist())
            return Call("POST", "/v1/jobs/upload", query, content, key | {"Content-Type": "application/octet-stream"})
        request = {"name": file_name or None} | _json_request(content, file_name or "the file")

    for name in _FILE_OPTIONS:
        if given.pop(name, None):
            raise ValueError(f"`{name}` is an option for MPS, SDPA and CSV files only")
    request |= {name: given.pop(name) for name in ("name", "callback") if name in given}
    if given:
        request["options"] = {**(request.get("options") or {}), **given}
    return Call("POST", "/v1/jobs", body=_binary.pack(request), headers=key | _BINARY)


def verification(problem: Mapping[str, Any], result: Result | Mapping[str, Any], tolerance: float | None) -> Call:
    if isinstance(result, Result):
        answer = {"solution": result.solution} if result.solution else {"certificate": result.certificate}
        result = {"status": result.status, "objective": result.objective} | answer
    request = {"problem": problem, "result": result} | ({} if tolerance is None else {"tolerance": tolerance})
    return Call("POST", "/v1/verify", body=_binary.pack(request), headers=_BINARY)


def _read(path: Path) -> tuple[bytes, str]:
    return path.expanduser().read_bytes(), path.name.encode(errors="replace").decode()


def _is_json(content: bytes) -> bool:
    head = content[:4096]
    try:
        head = zlib.decompressobj(31).decompress(head, 4096) if head.startswith(_GZIP) else head
    except zlib.error:
        return False
    return bool(_JSON_START.match(head.replace(b"\0", b"")))


def _json_request(content: bytes, name: str) -> Document:
    """A JSON file holds a whole request, or the problem alone."""
    try:
        text = gzip.decompress(content) if content.startswith(_GZIP) else content
        document = json.loads(text, object_pairs_hook=_once_each)
    except (ValueError, OSError, EOFError, RecursionError, zlib.error) as error:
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
