"""What goes to the service, and what comes back."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

Document: TypeAlias = dict[str, Any]
State: TypeAlias = Literal["queued", "running", "finished", "failed", "cancelled"]
Status: TypeAlias = Literal[
    "optimal", "primal_infeasible", "dual_infeasible", "approximate", "iteration_limit", "time_limit"
]
Format: TypeAlias = Literal["mps", "lp", "sdpa", "cbf", "csv", "xlsx", "json"]
Source: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | bytes
"""A problem's fields, a file's path, or a file's content."""


class SolverOptions(TypedDict, total=False):
    """None stands for the default."""

    name: str | None
    callback: str | None
    method: str | None
    tolerance: float | None
    acceptable_tolerance: float | None
    time_limit: float | None
    iteration_limit: int | None
    parameters: Mapping[str, Any] | None
    idempotency_key: str | None


class CorrelationOptions(SolverOptions, total=False):
    min_eigenvalue: float | None
    missing: Literal["free"] | None
    covariance: bool | None
    fixed: Any
    H: Any
    W: Any


class Options(SolverOptions, total=False):
    """These say how to read a file."""

    format: Format | None
    relax: bool | None
    sense: Literal["min", "max"] | None
    min_eigenvalue: float | None
    missing: Literal["free"] | None
    covariance: bool | None
    labels: bool | None
    sheet: str | None
    fixed: str | os.PathLike[str] | bytes | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A status, with the numbers that prove it and their `errors`.

    The two infeasible statuses fill `certificate` and the others `solution`, with arrays by name; the other is empty.
    """

    status: Status
    objective: float | None
    method: str
    iterations: int
    seconds: float
    errors: dict[str, float | None]
    warnings: list[str]
    solution: Document
    certificate: Document
    job_id: str


@dataclass(frozen=True)
class Verdict:
    """Whether an answer passes the service's final check."""

    valid: bool
    errors: dict[str, float | None]
