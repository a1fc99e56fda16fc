"""What goes to the service, and what comes back."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypedDict

from farkas._explanations import Basis, Bound, Change, FixedEntry, Ranges, Sensitivity, built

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
    vertex: bool | None
    ranges: bool | None
    explain: bool | None
    factored: bool | None
    prove: bool | None
    hold: Mapping[str, Sequence[str | int]] | None
    parameters: Mapping[str, Any] | None
    idempotency_key: str | None


Changes: TypeAlias = Mapping[str, Any]
"""For each numeric field, a whole new value, or a mapping that sets entries by name or by index."""


class StudyOptions(SolverOptions, total=False):
    """Each scenario is a set of changes, and may have a `name`. `keep` lists the fields that its solution has."""

    scenarios: Iterable[Changes] | None
    keep: Sequence[str] | None


class CorrelationOptions(SolverOptions, total=False):
    min_eigenvalue: float | None
    missing: Literal["free"] | None
    covariance: bool | None
    fixed: Any
    H: Any
    W: Any


class Options(StudyOptions, total=False):
    """These say how to read a file."""

    format: Format | None
    relax: bool | None
    sense: Literal["min", "max"] | None
    min_eigenvalue: float | None
    missing: Literal["free"] | None
    covariance: bool | None
    labels: bool | None
    sheet: str | None
    range: str | None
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
    sense: Literal["min", "max"] | None = None
    """Whether the objective was minimised or maximised, for the kinds that have the choice."""
    proof: Document = field(default_factory=dict)
    """With `prove=True`: `lower` and `upper`, and the exact points `primal` and `dual` that prove them."""

    @property
    def basis(self) -> Basis | None:
        """With `vertex=True` or `ranges=True`."""
        return built(Basis, self.solution["basis"]) if "basis" in self.solution else None

    @property
    def sensitivity(self) -> Sensitivity | None:
        """With `vertex=True` or `ranges=True`."""
        return built(Sensitivity, self.solution["sensitivity"]) if "sensitivity" in self.solution else None

    @property
    def ranges(self) -> Ranges | None:
        """With `ranges=True`."""
        return built(Ranges, self.solution["ranges"]) if "ranges" in self.solution else None

    @property
    def conflict(self) -> list[Bound] | list[FixedEntry] | None:
        """With `explain=True`: a few bounds, or a correlation matrix's fixed entries, that cannot all hold."""
        if (members := self.certificate.get("conflict")) is None:
            return None
        if "Y" in self.certificate:
            return [built(FixedEntry, member) for member in members]
        return [built(Bound, member) for member in members]

    @property
    def repair(self) -> list[Change] | None:
        """With `explain=True`: the least changes of bounds that make an `lp` or a `qp` feasible."""
        return [built(Change, each) for each in self.certificate["repair"]] if "repair" in self.certificate else None


@dataclass(frozen=True, eq=False)
class Scenario:
    """One of a study's. It has a `result`, or else an `error` that says why not."""

    index: int
    name: str | None
    result: Result | None
    error: str | None


@dataclass(frozen=True)
class Verdict:
    """Whether an answer passes the service's final check."""

    valid: bool
    errors: dict[str, float | None]
