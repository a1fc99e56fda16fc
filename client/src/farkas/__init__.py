"""The client of Farkas, a service for convex optimisation in which every answer carries its proof.

    with farkas.Client() as client:
        result = client.solve({"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": [1]})

The public interface is the names below, `Farkas` in each of `farkas.cvxpy`, `.pulp`, `.pyomo` and `.linopy`, and
`check` and `NotProvenError` in `farkas.checker`.
"""

import importlib
from typing import TYPE_CHECKING

from farkas._async import AsyncClient, AsyncJob
from farkas._errors import (
    FarkasError,
    JobCancelledError,
    JobFailedError,
    NotOptimalError,
    RequestError,
    UnreachableError,
)
from farkas._explanations import Basis, Bound, Change, FixedEntry, Ranges, Sensitivity
from farkas._sync import Client, Job, nearest_correlation
from farkas._types import Result, Scenario, Verdict

__all__ = [
    "AsyncClient",
    "AsyncJob",
    "Basis",
    "Bound",
    "Change",
    "Client",
    "FarkasError",
    "FixedEntry",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "NotOptimalError",
    "Ranges",
    "RequestError",
    "Result",
    "Scenario",
    "Sensitivity",
    "UnreachableError",
    "Verdict",
    "linprog",
    "nearest_correlation",
]

if TYPE_CHECKING:
    from farkas import cvxpy as cvxpy
    from farkas import linopy as linopy
    from farkas import pulp as pulp
    from farkas import pyomo as pyomo
    from farkas._linprog import linprog
else:

    def __getattr__(name: str) -> object:
        if name in ("cvxpy", "linopy", "pulp", "pyomo"):  # optional, and slow to import
            return importlib.import_module(f"farkas.{name}")
        if name == "linprog":  # SciPy would slow the command's start
            return importlib.import_module("farkas._linprog").linprog
        raise AttributeError(f"module 'farkas' has no attribute {name!r}")
