"""What `auto` does for the kinds that have a standard form: the cheapest attempt first, and more only while needed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from solvers.engines.interior.engine import follow_path
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.precise_newton import PreciseSystem, iteration_cost
from solvers.engines.interior.start import starting_point
from solvers.problems.kinds import Kind, LinearProblem, Problem
from solvers.restating.complementarity import state_complementarity
from solvers.restating.conic import state_conic
from solvers.restating.faces import state_on_faces
from solvers.restating.form import Statement
from solvers.restating.linear import state_linear
from solvers.restating.presolve import without_noise
from solvers.restating.semidefinite import state_inequality, state_semidefinite
from solvers.run import Run, Step, Steps

STATEMENTS: dict[Kind, Callable[[Any], Statement]] = {
    "lp": state_linear,
    "qp": state_linear,
    "sdp": state_semidefinite,
    "lmi": state_inequality,
    "lcp": state_complementarity,
    "conic": state_conic,
}

PRECISE_BUDGET = 3e9
"""The most double-double multiplications in an iteration for which that finish is tried: a few seconds' worth."""
RAY_IN_SIGHT = 1e-3


def iterate(problem: Problem, run: Run) -> Steps:
    """A problem can have an endless direction and yet no feasible point. Callers need to hear the latter."""
    has_sought = False
    for statement, attempt in _attempts(problem, run):
        for step in attempt:
            rays = [each for each in step.candidates if each.claim == "dual_infeasible"]
            if not has_sought and rays and rays[0].estimate < RAY_IN_SIGHT:
                yield Step(step.row)
                yield from _seek_contradiction(statement, run)
                has_sought, step = True, Step(candidates=step.candidates)
            yield step
        if run.proven():
            return


def _attempts(problem: Problem, run: Run) -> Iterator[tuple[Statement, Steps]]:
    if restricted := state_on_faces(problem, run.options.tolerance):
        gauge = Gauge(restricted)
        yield restricted, _in_doubles(gauge, NewtonSystem(gauge.form), False, run)
    if isinstance(problem, LinearProblem) and (cleaned := without_noise(problem)):
        gauge = Gauge(state_linear(cleaned))
        yield gauge.statement, _in_doubles(gauge, NewtonSystem(gauge.form), True, run)

    statement = STATEMENTS[problem.kind](problem)
    gauge = Gauge(statement)
    system = NewtonSystem(gauge.form)
    # On a semidefinite block, an iteration takes five matrix products in the embedding and three without it.
    for homogeneous in (False, True) if gauge.form.cones.layout.blocks else (True, False):
        yield statement, _in_doubles(gauge, system, homogeneous, run)

    if iteration_cost(gauge.form) <= PRECISE_BUDGET:
        precise = PreciseSystem(gauge.form)
        for homogeneous in (True, False):
            start = precise.widen(starting_point(system, homogeneous))
            yield statement, follow_path(gauge, cast(NewtonSystem, precise), start, run, _phase(homogeneous))


def _phase(homogeneous: bool) -> str:
    return "homogeneous" if homogeneous else "plain"


def _in_doubles(gauge: Gauge, system: NewtonSystem, homogeneous: bool, run: Run) -> Steps:
    system.relax()
    return follow_path(gauge, system, starting_point(system, homogeneous), run, _phase(homogeneous))


def _seek_contradiction(statement: Statement, run: Run) -> Steps:
    """Solve with no objective, until that shows a feasible point or a proof that there is none."""
    form = statement.form
    if statement.is_dual:
        form = replace(form, b=np.zeros_like(form.b), Q=None, offset=0.0)
    else:
        form = replace(form, c=np.zeros_like(form.c), P=None, offset=0.0)
    gauge = Gauge(replace(statement, form=form, sign=None))
    system = NewtonSystem(gauge.form)
    for step in follow_path(gauge, system, starting_point(system, True), run, "feasibility"):
        yield Step(step.row, [each for each in step.candidates if each.claim == "primal_infeasible"])
        if step.candidates[0].estimate <= run.options.tolerance:
            return
