"""A problem in the form in which callers send it, so that it can be sent again."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from solvers import Problem
from solvers.arrays import Indices, rows_of
from solvers.problems.kinds import ConeSizes
from solvers.problems.sent import sent_fields
from solvers.problems.stack import MatrixStack

SINGLE_MATRICES = ("C", "F0")
OMITTED_WHEN_EMPTY = ("exponential", "power")
"""A server without these cones can then take the problem too."""


def problem_form(problem: Problem) -> dict[str, Any]:
    return {name: _form(name, value) for name, value in sent_fields(problem).items()}


def _form(name: str, value: Any) -> Any:
    if isinstance(value, MatrixStack):
        return _matrices(value)[0] if name in SINGLE_MATRICES else _matrices(value)
    if isinstance(value, ConeSizes):
        return {part: sizes for part, sizes in vars(value).items() if sizes or part not in OMITTED_WHEN_EMPTY}
    if sp.issparse(value):
        return _sparse(value.shape, rows_of(value), value.indices, value.data)
    if isinstance(value, np.ndarray) and value.dtype == bool:
        rows, cols = map(np.ascontiguousarray, np.nonzero(value))
        return _sparse(value.shape, rows, cols, np.ones(len(rows)))
    return value


def _matrices(stack: MatrixStack) -> list[dict[str, Any]]:
    cuts = np.searchsorted(stack.which, np.arange(1, stack.count))
    parts = zip(*(np.split(each, cuts) for each in (stack.rows, stack.cols, stack.values)), strict=True)
    return [_sparse((stack.order, stack.order), *part) | {"symmetric": True} for part in parts][: stack.count]


def _sparse(shape: tuple[int, ...], rows: Indices, cols: Indices, values: np.ndarray) -> dict[str, Any]:
    return {"shape": shape, "rows": rows, "cols": cols, "values": values}
