"""The main loop: follow the central path until it leads no further."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.point import Point
from solvers.engines.interior.protocol import System
from solvers.engines.interior.stepper import Stepper
from solvers.result import TraceRow
from solvers.run import Candidate, Run, Step

PROGRESS = 0.7
"""A measure has improved when it falls to this share of its record."""
PATIENCE = 10
FAR_GAP = 0.1
"""A relative gap stays near 1 while the objective has orders of magnitude to fall. Then the gap itself is watched."""
FRUITLESS_FALL = 1e-12
"""Where μ has fallen this far and no error has followed, none will."""


@dataclass(frozen=True, kw_only=True)
class PathStep(Step):
    """With what is needed to polish its point. The first candidate is the solution, and any others are rays."""

    gauge: Gauge
    system: System
    point: Point


def follow_path(gauge: Gauge, system: System, start: Point, run: Run, phase: str) -> Iterator[PathStep]:
    stepper, watch = Stepper(system, start), StallWatch(run, 2 if gauge.form.cones.layout.blocks else 5)
    row, candidates = gauge.read(stepper.point, stepper.residuals)
    yield PathStep(None, candidates, gauge=gauge, system=system, point=start)
    while not watch.has_stalled(row, candidates, stepper):
        try:
            length = stepper.advance(_error(run, candidates) <= run.options.acceptable)
        except (np.linalg.LinAlgError, ArithmeticError):
            return
        row, candidates = gauge.read(stepper.point, stepper.residuals)
        row |= {"step": length, "mu": stepper.mu, "phase": phase, "arithmetic": system.arithmetic}
        if stepper.is_homogeneous:
            row |= {"tau": stepper.point.tau, "kappa": stepper.point.kappa}
        yield PathStep(row, candidates, gauge=gauge, system=system, point=stepper.point)


def _error(run: Run, candidates: list[Candidate]) -> float:
    """The least that a check has found, or before any check the estimate."""
    return checked.verdict.worst if (checked := run.checked("optimal")) else candidates[0].estimate


class StallWatch:
    """Patient at first, when progress may show only in μ or a residual; not once an acceptable answer is in hand."""

    def __init__(self, run: Run, final_patience: int) -> None:
        self._final_patience = final_patience
        self._run, self._records, self._idle, self._fruitful_mu = run, dict[str, float](), 0, 0.0

    def _improves(self, measures: dict[str, Any]) -> bool:
        better = {name: size for name, size in measures.items() if size < PROGRESS * self._records.get(name, math.inf)}
        self._records |= better
        return bool(better)

    def has_stalled(self, row: TraceRow, candidates: list[Candidate], stepper: Stepper) -> bool:
        options, mu = self._run.options, stepper.mu
        errors: dict[str, float] = {each.claim: each.estimate for each in candidates}
        if errors["optimal"] <= options.tolerance and (checked := self._run.checked("optimal")):
            errors["checked"] = checked.verdict.worst
            del errors["optimal"]
        if errors.get("optimal", 0.0) > FAR_GAP:
            errors["distance"] = stepper.distance
        if self._improves(errors):
            self._idle, self._fruitful_mu = 0, mu
            return False
        self._idle += 1
        is_near = min(self._records.get(name, math.inf) for name in ("optimal", "checked")) <= options.acceptable
        if is_near and self._idle >= self._final_patience and self._run.proven():
            return True
        if self._improves({"mu": mu, "primal": row["primal_residual"], "dual": row["dual_residual"]}):
            self._idle = min(self._idle, self._final_patience - 1)
        return self._idle >= PATIENCE or not mu >= FRUITLESS_FALL * self._fruitful_mu
