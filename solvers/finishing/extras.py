"""What the options `vertex`, `ranges` and `explain` add to an answer."""

from collections.abc import Callable
from typing import Any, NamedTuple

from solvers.finishing.auxiliary import Findings
from solvers.finishing.conflict import find_conflict
from solvers.finishing.conic_conflict import find_conic_conflict
from solvers.finishing.correlation_conflict import find_correlation_conflict
from solvers.finishing.ranges import find_ranges
from solvers.finishing.ray import find_sparse_ray
from solvers.finishing.repair import find_repair
from solvers.finishing.vertex import find_vertex
from solvers.options import Options
from solvers.problems.kinds import Kind
from solvers.result import Status
from solvers.run import Checked, Run

FIELDS = ("basis", "ranges", "sensitivity", "conflict", "repair")
"""Those that they add."""
ONLY_FOR_LP = "`vertex` and `ranges` are for linear programs, and do nothing for this {kind}"


class Extra(NamedTuple):
    name: str
    """For the warning that there is none."""
    find: Callable[[Any, Checked, Run], Findings]
    adds: str | None = None
    """The field that it adds, unless it only gives better numbers."""
    needs: str | None = None
    """A field that an earlier one must have added."""


_VERTEX = Extra("vertex", find_vertex, "basis")
_RANGES = Extra("ranges", find_ranges, "ranges", needs="basis")
_CLASH = [Extra("irreducible conflict", find_conflict, "conflict"), Extra("repair", find_repair, "repair")]
_RAY = [Extra("sparse direction", find_sparse_ray)]
_EXPLANATIONS: dict[tuple[Kind, Status], list[Extra]] = {
    ("lp", "primal_infeasible"): _CLASH,
    ("qp", "primal_infeasible"): _CLASH,
    ("lp", "dual_infeasible"): _RAY,
    ("qp", "dual_infeasible"): _RAY,
    ("conic", "primal_infeasible"): [Extra("small conflict", find_conic_conflict)],
    ("correlation", "primal_infeasible"): [Extra("small conflict", find_correlation_conflict, "conflict")],
}


def extras_for(kind: Kind, status: Status, options: Options) -> list[Extra]:
    """In the order that they are found. An `approximate` point may be near enough to lead to an optimal vertex."""
    if kind == "lp" and status in ("optimal", "approximate"):
        return [_VERTEX, _RANGES] if options.ranges else [_VERTEX] * options.vertex
    return _EXPLANATIONS.get((kind, status), []) if options.explain else []
