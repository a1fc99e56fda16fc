"""A matrix or a pandas frame as a `correlation` problem, and back. pandas itself is never imported."""

import sys
import traceback
import warnings
from typing import Any, cast

import numpy as np

from farkas._errors import NotOptimalError
from farkas._types import CorrelationOptions, Document, Options, Result

_MATRICES = ("fixed", "H", "W")
_MOST_NAMED = 10


def correlation_problem(matrix: Any, options: CorrelationOptions) -> tuple[Document, Options]:
    others: Document = {"explain": True, **options}
    problem = {"kind": "correlation", "C": matrix}
    problem |= {name: others.pop(name, None) for name in ("min_eigenvalue", "missing", "covariance", *_MATRICES)}
    allows_gaps = problem["missing"] is not None or problem["H"] is not None
    if _is_frame(matrix):
        problem |= {
            name: _aligned(problem[name], matrix.columns, name, allows_gaps and name == "C")
            for name in ("C", *_MATRICES)
            if _is_frame(problem[name])
        }
        problem["labels"] = [str(label) for label in matrix.columns]
    return {name: value for name, value in problem.items() if value is not None}, cast(Options, others)


def repaired(matrix: Any, result: Result, return_report: bool) -> Any:
    """The solution, in the form and the order that `matrix` has. It is bare, so its warnings become Python's."""
    if result.status != "optimal":
        no_such = result.status == "primal_infeasible"
        clash = "; ".join(map(str, members)) if len(members := result.conflict or []) <= _MOST_NAMED else ""
        error = NotOptimalError(
            "no correlation matrix has these fixed entries and this floor for its eigenvalues"
            + f": {clash}" * bool(clash)
            if no_such
            else f"the nearest correlation matrix was not reached: the status is {result.status}"
        )
        error.result = result
        raise error
    X = result.solution["covariance" if "covariance" in result.solution else "X"]
    if _is_frame(matrix):
        rows = _places(matrix.index, matrix.columns, "C")
        X = type(matrix)(X[rows], index=matrix.index, columns=matrix.columns)
    if return_report:
        return X, _report(matrix, result)
    for warning in result.warnings:
        warnings.warn(_as_keywords(warning), stacklevel=_outside_the_client())
    return X


def _report(matrix: Any, result: Result) -> Document:
    report = result.solution["report"] | {"warnings": [_as_keywords(warning) for warning in result.warnings]}
    if _is_frame(matrix):
        for change in report["largest_changes"]:
            change |= {side: matrix.columns[change[side]] for side in ("row", "column")}
    return report


def _as_keywords(message: str) -> str:
    return message.replace("covariance=true", "covariance=True")


def _outside_the_client() -> int:
    """The level of the stack, from this function's caller up, at which the user's own code is."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return next((level for level, name in enumerate(modules, 1) if not name.startswith("farkas.")), 1)


def _is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "index")


def _aligned(frame: Any, labels: Any, name: str, allows_gaps: bool) -> Any:
    """The frame's numbers, with rows and columns in the order of `labels`."""
    rows, columns = _places(frame.index, labels, name), _places(frame.columns, labels, name)
    values = frame.to_numpy(float, na_value=np.nan)
    if np.isnan(values).any() and not allows_gaps:
        i, j = np.argwhere(np.isnan(values))[0]
        advice = '; say missing="free" to have the gaps completed' if name == "C" else ""
        raise ValueError(f"{name} has no value in row {frame.index[i]!r}, column {frame.columns[j]!r}{advice}")
    return values[np.ix_(rows.argsort(), columns.argsort())]


def _places(found: Any, labels: Any, name: str) -> Any:
    """Where each of `found` stands in `labels`. pandas' default index says nothing, and goes by position."""
    if len(found) != len(labels):
        raise ValueError(f"{name} must be {len(labels)}×{len(labels)}, but has a side of {len(found)}")
    spelt, wanted = [str(label) for label in found], [str(label) for label in labels]
    if len(set(wanted)) == len(wanted) and set(spelt) == set(wanted):
        place = {label: k for k, label in enumerate(wanted)}
        return np.array([place[label] for label in spelt], int)
    counted = [str(k) for k in range(len(labels))]
    if spelt == wanted or counted in (spelt, wanted):
        return np.arange(len(labels))
    label, column = next(pair for pair in zip(spelt, wanted, strict=True) if pair[0] != pair[1])
    raise ValueError(f"{name} has the label {label!r} where the matrix's columns have {column!r}")
