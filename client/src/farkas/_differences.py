"""The `changes` that lead from one `conic` problem to another, for a model whose parameters have moved."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from farkas._types import Document

_FEW = 0.1
"""Where a larger share of a field's entries differ, its whole value is the shorter message."""


def differences(old: Document, new: Document) -> Document | None:
    """None where they differ in more than their numbers."""
    cones, others = old["cones"], new["cones"]
    has_same_cones = cones.keys() == others.keys() and all(np.array_equal(cones[part], others[part]) for part in cones)
    if old["A"].shape != new["A"].shape or not has_same_cones:
        return None
    found = {name: _of_vector(np.asarray(old[name]), np.asarray(new[name])) for name in ("c", "b")}
    found["A"] = _of_matrix(old["A"], new["A"])
    if "P" in old or "P" in new:
        zero = sp.csr_array((len(new["c"]),) * 2)
        found["P"] = _of_matrix(old.get("P", zero), new.get("P", zero))
    return {name: change for name, change in found.items() if not isinstance(change, dict) or change}


def _of_vector(old: np.ndarray, new: np.ndarray) -> Any:
    places = np.flatnonzero(old != new)
    return (
        dict(zip(places.tolist(), new[places].tolist(), strict=True)) if len(places) <= _FEW * len(new) else new.copy()
    )


def _of_matrix(old: Any, new: Any) -> Any:
    new = sp.csr_array(new, copy=True)
    rows, cols = (sp.csr_array(old) != new).nonzero()
    if len(rows) > _FEW * new.nnz:
        return new
    entries: dict[int, dict[int, float]] = {}
    for row, col, value in zip(
        rows.tolist(), cols.tolist(), np.ravel(new[rows, cols]) if len(rows) else (), strict=True
    ):
        entries.setdefault(row, {})[col] = float(value)
    return entries
