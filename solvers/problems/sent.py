"""A problem's fields as its caller sent them, where it is held in another form."""

import dataclasses
from typing import Any

import numpy as np

from solvers.problems.kinds import ConicProblem, CorrelationProblem, Problem


def sent_fields(problem: Problem) -> dict[str, Any]:
    """Those that it has. Matrices stay in the types that hold them."""
    held = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem)}
    return {"kind": problem.kind} | {
        name: value for name, value in (held | _undone(problem)).items() if value is not None
    }


def _undone(problem: Problem) -> dict[str, Any]:
    if isinstance(problem, ConicProblem):
        if not problem.negated:
            return {"negated": None}
        P = None if problem.P is None else -problem.P
        return {"negated": None, "sense": "max", "c": 0.0 - problem.c, "P": P, "offset": 0.0 - problem.offset}
    if not isinstance(problem, CorrelationProblem):
        return {}
    C = problem.C if problem.covariance is None else problem.covariance
    C = C if problem.missing is None else np.where(problem.missing, np.nan, C)
    return {"C": C, "missing": None, "covariance": problem.covariance is not None or None}
