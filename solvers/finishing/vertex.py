"""The crossover: from an optimum of an `lp` to an optimal vertex, with its basis."""

from collections.abc import Generator
from functools import partial

import numpy as np

from solvers.engines.simplex.answers import AT_THE_END, solution_at
from solvers.engines.simplex.engine import Simplex
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_basis, at_optimum
from solvers.finishing.auxiliary import Findings, T, Work, adding
from solvers.finishing.sensitivity import sensitivity
from solvers.options import Options
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import model_of
from solvers.restating.presolve import presolve
from solvers.restating.presolve.places import BASIC, FREE, LOWER, UPPER
from solvers.result import Answer, TraceRow
from solvers.run import Checked, Run, Step
from solvers.verify import Verdict, check
from solvers.verify.basis import is_basic_solution
from solvers.verify.common_form import side_rounding

TOLERANCES = (1e-9, 1e-11, 1e-13)
"""The simplex method's, in its own units. The next is tried where the caller's units call for it."""
PAUSES_PER_ROW = 25
WORDS = {BASIC: "basic", LOWER: "lower", UPPER: "upper", FREE: "free"}


def find_vertex(problem: LinearProblem, known: Checked, run: Run) -> Findings:
    trace = _Trace()
    if reached := (yield from cross_over(problem, known.answer, run.options, trace)):
        found, _ = reached
        yield adding(found, sensitivity=sensitivity(problem, found.answer))
        yield trace.last_step(found.verdict)


def cross_over(
    problem: LinearProblem, optimum: Answer, options: Options, trace: "_Trace | None" = None
) -> Work[tuple[Checked, Simplex] | None]:
    """The pushes are made on the presolved problem. Its basis comes back, and simplex steps mend what is left."""
    trace = trace or _Trace()
    for start in (_through_presolve, _directly):
        yield Step()
        if simplex := (yield from start(problem, optimum, trace)):
            found = yield from trace.follow(problem, simplex, _finish(problem, simplex, options.tolerance))
            if found and found.verdict.worst <= options.acceptable:
                return found, simplex
    return None


class _Trace:
    """A row as each stage starts, and now and then while it lasts."""

    def __init__(self) -> None:
        self._pivots = 0

    def follow(
        self, problem: LinearProblem, simplex: Simplex, stages: Generator[str, None, T], sign: float = 1
    ) -> Work[T]:
        n, earlier, last, pauses = len(problem.c), self._pivots - simplex.pivots, "", 0
        while True:
            try:
                stage = next(stages)
            except StopIteration as end:
                return end.value
            pauses, last = pauses + 1 if stage == last else 0, stage
            self._pivots = earlier + simplex.pivots
            if pauses % PAUSES_PER_ROW:
                yield Step()
                continue
            x = simplex.primal.level[:n] * simplex.program.value_unit[:n]
            yield self._step(stage, {"primal_objective": sign * (float(problem.c @ x) + problem.offset)})

    def last_step(self, verdict: Verdict) -> Step:
        errors, objective = verdict.errors, verdict.objective
        row: TraceRow = {"primal_objective": objective, "dual_objective": objective, "gap": errors["gap"]}
        return self._step("vertex", row | {"primal_residual": errors["primal"], "dual_residual": errors["dual"]})

    def _step(self, stage: str, row: TraceRow) -> Step:
        return Step(row | {"phase": "crossover", "stage": stage, "pivots": self._pivots})


def _through_presolve(problem: LinearProblem, optimum: Answer, trace: _Trace) -> Work[Simplex | None]:
    presolved = presolve(model_of(problem), partial(side_rounding, problem))
    small = presolved.model.linear
    yield Step()
    simplex = at_optimum(small, **presolved.reduce(optimum["x"], problem.sign * optimum["y"]))
    yield from trace.follow(small, simplex, simplex.push(), problem.sign)
    if not (yield from trace.follow(small, simplex, simplex.optimise(), problem.sign)):
        return None
    vertex = presolved.restore("optimal", _vertex(small, simplex, AT_THE_END))
    places, values = vertex["places"], np.concatenate([vertex["x"], problem.A @ vertex["x"]])
    return at_basis(Program.of(problem, np.where(places == BASIC, values, 0.0)), places == BASIC, values)


def _directly(problem: LinearProblem, optimum: Answer, trace: _Trace) -> Work[Simplex | None]:
    simplex = at_optimum(problem, optimum["x"], optimum["y"], optimum["z"])
    yield from trace.follow(problem, simplex, simplex.push())
    return simplex


def _finish(problem: LinearProblem, simplex: Simplex, aim: float) -> Generator[str, None, Checked | None]:
    """The best vertex that it reaches, by the final check, which it tries to bring within `aim`."""
    best = None
    for tolerance in TOLERANCES:
        simplex.set_tolerance(tolerance)
        if not (yield from simplex.optimise()):
            break
        for rounding in (AT_THE_END, 0.0):
            solution = _with_basis(_vertex(problem, simplex, rounding))
            verdict = check(problem, "optimal", solution)
            if is_basic_solution(problem, solution) and (best is None or verdict.worst < best.verdict.worst):
                best = Checked("optimal", solution, verdict)
            if best and best.verdict.worst <= aim:
                return best
    return best


def _vertex(problem: LinearProblem, simplex: Simplex, rounding: float) -> Answer:
    (level, floor, ceiling, _), solution = simplex.primal, solution_at(simplex, rounding)
    is_upper = (level == ceiling) & ((level > floor) | (problem.sign * np.append(solution["z"], solution["y"]) < 0))
    return solution | {"places": np.select([simplex.is_basic, is_upper, level == floor], [BASIC, UPPER, LOWER], FREE)}


def _with_basis(vertex: Answer) -> Answer:
    n, words = len(vertex["x"]), [WORDS[place] for place in vertex.pop("places").tolist()]
    return vertex | {"basis": {"rows": words[n:], "columns": words[:n]}}
