"""The binary form: a JSON document whose arrays lie raw behind it. docs/api.md gives the layout."""

import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from solvers import InputError

MEDIA_TYPE = "application/vnd.farkas.arrays"
MAGIC = b"FARKAS\x00\x01"
PREAMBLE = struct.Struct("<8sQ")
DTYPES = ("<f8", "<i8", "<i4")
MOST_DIMENSIONS = 3
MOST_REUSE = 8
"""How many times over the arrays may cover the data area: a small body must not stand for a vast problem."""
_NESTED = frozenset((dict, list))


def pack(document: Any) -> bytes:
    """A document that may hold NumPy arrays."""
    area: list[Any] = []
    size = 0

    def refer(value: Any) -> Any:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"{type(value).__name__} has no binary form")
        dtype = value.dtype.str if value.dtype.str in DTYPES else "<i8" if value.dtype.kind in "iub" else "<f8"
        array = np.ascontiguousarray(value, dtype)
        reference = {"$array": {"dtype": dtype, "shape": array.shape, "offset": size}}
        area.extend((array.ravel().data, bytes(-array.nbytes % 8)))
        size += array.nbytes + -array.nbytes % 8
        return reference

    header = orjson.dumps(document, default=refer)
    header += b" " * (-len(header) % 8)
    return b"".join([PREAMBLE.pack(MAGIC, len(header)), header, *area])


def unpack(data: bytes | bytearray, read_json: Callable[[bytes], Any] = orjson.loads) -> Any:
    """The document, with arrays that share the memory of `data`, and so are writable if it is a bytearray."""
    text, area = _parts(data)
    return _Area(area).resolve(read_json(text), "")


def header(data: bytes) -> Any:
    """The document, with references in place of its arrays."""
    return orjson.loads(_parts(data)[0])


def _parts(data: bytes | bytearray) -> tuple[bytes, memoryview]:
    if len(data) < PREAMBLE.size or not data.startswith(MAGIC):
        raise InputError("body", f"is not in the binary form, which starts with {MAGIC!r} and the header's length")
    start = PREAMBLE.size + PREAMBLE.unpack_from(data)[1]
    if start > len(data) or start % 8:
        raise InputError("body", "the header's length must be a multiple of 8 that fits in the body; is it cut short?")
    view = memoryview(data)
    return bytes(view[PREAMBLE.size : start]), view[start:]


class _Area:
    def __init__(self, data: memoryview) -> None:
        self.data = data
        self.allowance = MOST_REUSE * len(data)

    def resolve(self, value: Any, where: str) -> Any:
        if type(value) is dict:
            if "$array" in value:
                return self._array(value, where.lstrip(".") or "body")
            for name, item in value.items():
                if type(item) in _NESTED:
                    value[name] = self.resolve(item, f"{where}.{name[:60]}")
        elif type(value) is list and not _NESTED.isdisjoint(map(type, value)):
            return [self.resolve(item, f"{where}[{k}]") for k, item in enumerate(value)]
        return value

    def _array(self, reference: dict[str, Any], where: str) -> np.ndarray:
        found = reference["$array"]
        if len(reference) > 1 or not isinstance(found, dict) or found.keys() != {"dtype", "shape", "offset"}:
            raise InputError(where, "an array is an object with only `$array`, which holds dtype, shape and offset")
        dtype, shape, offset = found["dtype"], found["shape"], found["offset"]
        if dtype not in DTYPES:
            raise InputError(where, f"the array's dtype must be one of {', '.join(DTYPES)}")
        if not isinstance(shape, list) or not 0 < len(shape) <= MOST_DIMENSIONS or not all(map(_is_count, shape)):
            raise InputError(where, f"the array's shape must list 1 to {MOST_DIMENSIONS} sizes")
        if not _is_count(offset) or offset % 8:
            raise InputError(where, "the array's offset must be a multiple of 8")
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if offset + size > len(self.data) or math.prod(filter(None, shape)) >= 2**48:
            raise InputError(where, f"the array ends past the data area, which has {len(self.data):,} bytes")
        self.allowance -= size
        if self.allowance < 0:
            raise InputError(where, "too many arrays share the same bytes; give each its own")
        return np.frombuffer(self.data[offset : offset + size], dtype).reshape(shape)


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0
