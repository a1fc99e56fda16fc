"""The crossover: from an optimum of an `lp` to an optimal vertex, with its basis."""

from collections.abc import Generator

import numpy as np

from solvers.arrays import Array
from solvers.engines.simplex.engine import Simplex
from solvers.engines.simplex.starts import at_optimum
from solvers.finishing.auxiliary import Findings, Work
from solvers.problems.kinds import LinearProblem
from solvers.result import Answer, TraceRow
from solvers.run import Checked, Run, Step
from solvers.verify import check
from solvers.verify.basis import is_basic_solution

TOLERANCES = (1e-9, 1e-11, 1e-13)
"""The simplex method's, in its own units. The next is tried where the caller's units call for it."""
ROUNDING = 1e-12
"""A scaled value or price this near to the end of its interval is reported as being there."""
PAUSES_PER_ROW = 25


def find_vertex(problem: LinearProblem, known: Checked, run: Run) -> Findings:
    yield Step()
    simplex = at_optimum(problem, known.answer["x"], known.answer["y"], known.answer["z"])
    found = yield from _traced(problem, simplex, cross_over(problem, simplex, run.options.tolerance))
    if found and found.verdict.worst <= run.options.acceptable:
        errors, objective = found.verdict.errors, found.verdict.objective
        row: TraceRow = {"primal_objective": objective, "dual_objective": objective, "gap": errors["gap"]}
        row |= {"primal_residual": errors["primal"], "dual_residual": errors["dual"]}
        yield found
        yield Step(row | {"phase": "crossover", "stage": "vertex", "pivots": simplex.pivots})


def cross_over(problem: LinearProblem, simplex: Simplex, aim: float) -> Generator[str, None, Checked | None]:
    """The best vertex that it reaches, by the final check, which it tries to bring within `aim`."""
    yield from simplex.push()
    best = None
    for tolerance in TOLERANCES:
        simplex.set_tolerance(tolerance)
        if not (yield from simplex.optimise()):
            break
        for rounding in (ROUNDING, 0.0):
            solution = _solution(problem, simplex, rounding)
            verdict = check(problem, "optimal", solution)
            if is_basic_solution(problem, solution) and (best is None or verdict.worst < best.verdict.worst):
                best = Checked("optimal", solution, verdict)
            if best and best.verdict.worst <= aim:
                return best
    return best


def _traced(
    problem: LinearProblem, simplex: Simplex, stages: Generator[str, None, Checked | None]
) -> Work[Checked | None]:
    """A row as each stage starts, and now and then while it lasts."""
    n, last, pauses = len(problem.c), "", 0
    while True:
        try:
            stage = next(stages)
        except StopIteration as end:
            return end.value
        pauses, last = pauses + 1 if stage == last else 0, stage
        if pauses % PAUSES_PER_ROW:
            yield Step()
            continue
        objective = float(problem.c @ (simplex.primal.level[:n] * simplex.program.value_unit[:n])) + problem.offset
        yield Step({"primal_objective": objective, "phase": "crossover", "stage": stage, "pivots": simplex.pivots})


def _solution(problem: LinearProblem, simplex: Simplex, rounding: float) -> Answer:
    n, program, (level, floor, ceiling, _) = len(problem.c), simplex.program, simplex.primal
    prices = np.clip(simplex.dual.level, simplex.dual.floor, simplex.dual.ceiling)
    prices[np.abs(prices) < rounding / 100] = 0.0
    is_upper = (level == ceiling) & ((level > floor) | (prices < 0))
    places = np.select([simplex.is_basic, is_upper, level == floor], ["basic", "upper", "lower"], "free").tolist()
    x = _snapped(_snapped(level, floor, rounding), ceiling, rounding)[:n] * program.value_unit[:n] + 0.0
    prices = prices * program.price_unit + 0.0
    return {"x": x, "y": prices[n:], "z": prices[:n], "basis": {"rows": places[n:], "columns": places[:n]}}


def _snapped(levels: Array, bounds: Array, rounding: float) -> Array:
    return np.where(np.abs(levels - bounds) < rounding, bounds, levels)
