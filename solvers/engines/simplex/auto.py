"""The simplex method as a solver: pivot to an optimum or a certificate, for as long as that goes well."""

from collections.abc import Callable, Generator
from functools import partial

import numpy as np

from solvers.engines.simplex.answers import AT_THE_END, certificate_at, solution_at
from solvers.engines.simplex.engine import TOLERANCE, Simplex
from solvers.problems.kinds import LinearProblem
from solvers.result import TraceRow
from solvers.run import Candidate, Step, Steps

FINE_TOLERANCE = 1e-12
"""For a second try. A point that misses a bound by more may hide a contradiction, and is not offered."""
PAUSES_PER_ROW, SPACING = 10, 0.05
"""Rows of the trace are so many pauses apart, or this share of all so far: each counts towards the iteration limit."""


def iterate(problem: LinearProblem, simplex: Simplex, most_work: float, sign: float = 1.0) -> Steps:
    """It ends with no answer where the work runs out, or where rounding leaves the verdict in doubt.

    The trace gives the objective times `sign`.
    """

    def row(stage: str) -> TraceRow:
        n = len(problem.c)
        objective = float(problem.c @ (simplex.primal.level[:n] * simplex.program.value_unit[:n])) + problem.offset
        return {"primal_objective": sign * objective, "phase": "simplex", "stage": stage, "pivots": simplex.pivots}

    for tolerance in (TOLERANCE, FINE_TOLERANCE):
        simplex.set_tolerance(tolerance)
        simplex.obstacle = None
        is_optimal = yield from _traced(row, simplex, simplex.optimise(most_work - simplex.work))
        candidates = []
        if is_optimal and _meets_bounds(simplex):
            solutions = (partial(solution_at, simplex, rounding) for rounding in (AT_THE_END, 0.0))
            candidates = [Candidate("optimal", 0.0, solution) for solution in solutions]
        elif simplex.obstacle:
            candidates = [Candidate.exact(*certificate_at(simplex))]
        yield Step(row("vertex" if is_optimal else "stopped"), candidates)
        if not is_optimal:
            return


def _meets_bounds(simplex: Simplex) -> bool:
    level, floor, ceiling, _ = simplex.primal
    return bool((np.maximum(floor - level, level - ceiling) <= FINE_TOLERANCE * (1 + np.abs(level))).all())


def _traced(
    row: Callable[[str], TraceRow], simplex: Simplex, stages: Generator[str, None, bool]
) -> Generator[Step, None, bool]:
    pauses, due = 0, float(PAUSES_PER_ROW)
    while True:
        try:
            stage, pauses = next(stages), pauses + 1
        except StopIteration as end:
            return end.value
        if pauses < due:
            yield Step()
        else:
            due += max(PAUSES_PER_ROW, SPACING * pauses)
            point = solution_at(simplex, 0.0)  # for a solve that a limit stops
            yield Step(row(stage), [Candidate("optimal", 1 / pauses, point.copy)])
