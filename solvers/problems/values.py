"""Turn a caller's numbers, lists and names into checked values."""

import difflib
from collections.abc import Collection, Mapping
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from solvers.arrays import Array, Indices
from solvers.errors import InputError

INFINITE_BOUND = 1e20


def quoted(value: object) -> str:
    """A caller's value, short and with its control characters escaped, for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: object, known: Collection[str]) -> str:
    close = difflib.get_close_matches(str(word)[:60], known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(known)}"


def check_fields(fields: Any, required: Collection[str], optional: Collection[str], prefix: str = "") -> None:
    if not isinstance(fields, Mapping):
        raise InputError(prefix.rstrip("."), "must be an object")
    for name in fields:
        if name not in required and name not in optional:
            raise InputError(
                prefix + quoted(name).strip("'"), f"unknown field; {suggestion(name, [*required, *optional])}"
            )
    for name in required:
        if fields.get(name) is None:
            raise InputError(prefix + name, "this field is required")


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def number(value: Any, where: str) -> float:
    if not is_number(value) or not abs(value) <= np.finfo(float).max.item():
        raise InputError(where, f"must be a finite number, not {quoted(value)}")
    return float(value)


def flag(value: Any, where: str) -> bool:
    if value is not None and not isinstance(value, bool | np.bool_):
        raise InputError(where, f"must be true or false, not {quoted(value)}")
    return bool(value)


def numbers(value: Any, where: str, dimensions: int) -> Array:
    """A list (1) or a list of rows (2) of numbers, not yet known to be finite."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = None
    if (
        array is not None
        and array.ndim == dimensions
        and array.dtype.kind in "fiub"
        and not _hides_a_flag(array, value)
    ):
        return np.require(array, float, ["C", "A", "W"])  # as the kernels were compiled for
    if not isinstance(value, list | tuple):
        raise InputError(where, "must be a list of numbers" if dimensions == 1 else "must be a list of rows, or sparse")
    # The slow way, which finds the entry at fault.
    if dimensions == 1:
        return np.array([x if isinstance(x, float) else number(x, f"{where}[{k}]") for k, x in enumerate(value)])
    rows = [numbers(row, f"{where}[{k}]", 1) for k, row in enumerate(value)]
    for k, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"{where}[{k}]", f"this row has length {len(row)}, but the first has {len(rows[0])}")
    return np.array(rows) if rows else np.zeros((0, 0))


def _hides_a_flag(array: np.ndarray, value: Any) -> bool:
    """Whether a list of numbers, or of rows, holds `true` or `false`, which NumPy has read as 1 or 0."""
    if not isinstance(value, list | tuple) or not (suspect := (array == 0) | (array == 1)).any():
        return False
    rows = [value] if array.ndim == 1 else compress(value, suspect.any(axis=1))
    return any(isinstance(row, list | tuple) and bool in set(map(type, row)) for row in rows)


def flags_as_numbers(mask: Any) -> Any:
    """A dense or sparse matrix that only marks entries may be written with `true` and `false`."""

    def converted(row: Any) -> Any:
        if not isinstance(row, list | tuple):
            return row
        return [int(entry) if isinstance(entry, bool) else entry for entry in row]

    if isinstance(mask, dict) and "values" in mask:
        return mask | {"values": converted(mask["values"])}
    return [converted(row) for row in mask] if isinstance(mask, list | tuple) else mask


def finite(array: Array, where: str) -> Array:
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0]
        raise InputError(where + "".join(f"[{k}]" for k in place), f"must be finite, not {array[tuple(place)]}")
    return array


def check_length(found: int, expected: int | None, where: str, each: str) -> None:
    if expected is not None and found != expected:
        raise InputError(where, f"has length {found}, but needs {expected}: one entry for each {each}")


def vector(value: Any, where: str, length: int | None = None, each: str = "") -> Array:
    array = finite(numbers(value, where, 1), where)
    check_length(len(array), length, where, each)
    return array


def whole_numbers(value: Any, where: str) -> Indices:
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "i":
        return value.astype(np.int64, copy=False)
    array = vector(value, where)
    wrong = (array != np.round(array)) | (np.abs(array) > 2**53)
    if wrong.any():
        k = wrong.argmax()
        raise InputError(f"{where}[{k}]", f"must be a whole number in range, not {array[k]:g}")
    return array.astype(np.int64)


def bound(value: Any, where: str, length: int, each: str, infinity: float) -> Array:
    """A list or one number for all. Null, and a size of 1e20 and up, become `infinity`."""
    if value is None:
        return np.full(length, infinity)
    if is_number(value):
        array = np.full(length, value if abs(value) == np.inf else number(value, where), float)
    else:
        if isinstance(value, list | tuple):
            value = [infinity if entry is None else entry for entry in value]
        array = numbers(value, where, 1)
        check_length(len(array), length, where, each)
    unlimited = np.abs(array) >= INFINITE_BOUND
    wrong = np.isnan(array) | (unlimited & ((array > 0) != (infinity > 0)))
    if wrong.any():
        k = wrong.argmax()
        raise InputError(f"{where}[{k}]", f"no finite value can meet a bound of {array[k]}; use null for no bound")
    return np.where(unlimited, infinity, array)


def names(value: Any, where: str, length: int, each: str) -> tuple[str, ...] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple) or not all(issubclass(kind, str) for kind in set(map(type, value))):
        raise InputError(where, "must be a list of strings")
    check_length(len(value), length, where, each)
    return tuple(value)
