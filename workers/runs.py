"""Arrays as runs of equal steps. What a caller left unsaid is mostly such runs: zeros, default bounds, an identity."""

from collections.abc import Callable
from typing import Any

import numpy as np

SHORTEST = 1000
"""Entries. A shorter array is left as it is."""
LEAST_MEAN_RUN = 4


def folded(document: Any) -> Any:
    """The very same object if none of its arrays would shrink."""
    return _changed(document, lambda value: _as_runs(value) if isinstance(value, np.ndarray) else value)


def unfolded(document: Any) -> Any:
    return _changed(document, lambda value: _from_runs(**value["$runs"]) if _is_runs(value) else value)


def _is_runs(value: Any) -> bool:
    return isinstance(value, dict) and "$runs" in value


def _changed(value: Any, change: Callable[[Any], Any]) -> Any:
    if (replaced := change(value)) is not value:
        return replaced
    if isinstance(value, dict):
        items = list(value.values())
        new_items = _changed(items, change)
        return value if new_items is items else dict(zip(value, new_items, strict=True))
    if isinstance(value, list) and not {dict, list, np.ndarray}.isdisjoint(map(type, value)):
        new = [_changed(item, change) for item in value]
        return value if all(a is b for a, b in zip(new, value, strict=True)) else new
    return value


def _as_runs(array: np.ndarray) -> Any:
    """The steps are those of the entries' bits, taken as integers that wrap round, so nothing is rounded."""
    if array.size < SHORTEST:
        return array
    bits = array.reshape(-1).view(f"<i{array.itemsize}")
    steps = bits.copy()
    steps[1:] -= bits[:-1]
    begins = np.concatenate([[True], steps[1:] != steps[:-1]])
    if np.count_nonzero(begins) * LEAST_MEAN_RUN > array.size:
        return array
    starts = begins.nonzero()[0]
    lengths = np.concatenate([starts[1:], [array.size]]) - starts
    return {"$runs": {"dtype": array.dtype.str, "shape": array.shape, "steps": steps[starts], "lengths": lengths}}


def _from_runs(dtype: str, shape: list[int], steps: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    bits = steps.repeat(lengths)
    return np.cumsum(bits, dtype=bits.dtype, out=bits).view(dtype).reshape(shape)
