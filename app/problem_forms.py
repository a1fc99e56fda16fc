"""A problem in the form in which callers send it, so that it can be sent again."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse as sp

from solvers import Problem
from solvers.arrays import Indices, rows_of
from solvers.problems.kinds import ConeSizes, ConicProblem, CorrelationProblem
from solvers.problems.stack import MatrixStack

SINGLE_MATRICES = ("C", "F0")
OMITTED_WHEN_EMPTY = ("exponential", "power")
"""A server without these cones can then take the problem too."""


def problem_form(problem: Problem) -> dict[str, Any]:
    given = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem)}
    given |= _as_sent(problem)
    return {"kind": problem.kind} | {name: _form(name, value) for name, value in given.items() if value is not None}


def _as_sent(problem: Problem) -> dict[str, Any]:
    """The fields that are held in another form than the caller's."""
    if isinstance(problem, ConicProblem):
        P = None if problem.P is None else -problem.P
        maximum = {"sense": "max", "c": 0.0 - problem.c, "P": P, "offset": 0.0 - problem.offset}
        return {"negated": None} | (maximum if problem.negated else {})
    if not isinstance(problem, CorrelationProblem):
        return {}
    C = problem.C if problem.covariance is None else problem.covariance
    C = C if problem.missing is None else np.where(problem.missing, np.nan, C)
    return {"C": C, "missing": None, "covariance": problem.covariance is not None or None}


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
