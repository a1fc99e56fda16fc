"""What `auto` does for the kinds that have a standard form: the cheapest attempt first, and more only while needed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from solvers.engines.interior.engine import follow_path
from solvers.engines.interior.kkt import Supervision
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.precise_newton import PreciseSystem, iteration_cost
from solvers.engines.interior.start import starting_point
from solvers.problems.kinds import ConicProblem, LinearProblem, Problem
from solvers.restating.faces import state_on_faces
from solvers.restating.form import Statement
from solvers.restating.model import model_of
from solvers.restating.noise import without_noise
from solvers.restating.statements import state, state_model
from solvers.result import Claim
from solvers.run import Candidate, OutOfTimeError, Run, Step, Steps
from solvers.verify.rounding import row_name

PRECISE_BUDGET = 3e9
"""The most double-double multiplications in an iteration for which that finish is tried: a few seconds' worth."""
RAY_IN_SIGHT = 1e-3


def iterate(problem: Problem, run: Run) -> Steps:
    for statement, is_exact in _statements(problem, run):
        if isinstance(problem, LinearProblem | ConicProblem) and problem is run.problem:
            run.eased += [row_name(problem, row) for row in statement.eased_rows]
        try:
            yield from _solve(statement, is_exact, run)
        except OutOfTimeError:
            yield Step(candidates=[_any_point(statement)])
            return
        if run.proven():
            return


def _statements(problem: Problem, run: Run) -> Iterator[tuple[Statement, bool]]:
    """With each, whether it is the problem itself and not a nearby one that is easier."""
    if restricted := state_on_faces(problem, run.options.tolerance):
        yield restricted, False
    if isinstance(problem, LinearProblem | ConicProblem) and (cleaned := without_noise(problem, model_of(problem))):
        statement = state_model(problem, cleaned[0])
        yield replace(statement, eased_rows=tuple(sorted({*statement.eased_rows, *cleaned[1].tolist()}))), False
    yield state(problem), True


def _solve(statement: Statement, is_exact: bool, run: Run) -> Steps:
    """A problem can have an endless direction and yet no feasible point. Callers need to hear the latter."""
    if proof := statement.certificate:
        yield Step(candidates=[Candidate("primal_infeasible", 0.0, lambda: proof), _any_point(statement)])
        if run.proven():
            return
    has_sought = False
    for attempt in _attempts(Gauge(statement), is_exact, run):
        in_sight: set[Claim] = set()
        for step in attempt:
            in_sight |= {each.claim for each in step.candidates if each.estimate < RAY_IN_SIGHT}
            if not has_sought and "dual_infeasible" in in_sight:
                yield Step(step.row, step.candidates[:1])
                yield from seek_contradiction(statement, run, until=run.options.tolerance)
                has_sought, step = True, Step(candidates=step.candidates)
            yield step
        if not has_sought and "primal_infeasible" in in_sight and "optimal" not in in_sight and not run.proven():
            has_sought = True  # with no objective to disturb it, the ray may become exact
            yield from seek_contradiction(statement, run, until=run.options.tolerance)
        if run.proven():
            return


def _attempts(gauge: Gauge, is_exact: bool, run: Run) -> Iterator[Steps]:
    system = NewtonSystem(gauge.form, Supervision(run.pause, run.reserve))
    # On a semidefinite block, an iteration takes five matrix products in the embedding and three without it.
    for homogeneous in (False, True) if gauge.form.cones.layout.blocks else (True, False):
        system.relax()
        yield follow_path(gauge, system, starting_point(system, homogeneous), run, _phase(homogeneous))
        if not is_exact:
            return
    if iteration_cost(gauge.form) <= PRECISE_BUDGET:
        precise = PreciseSystem(gauge.form)
        for homogeneous in (True, False):
            start = precise.widen(starting_point(system, homogeneous))
            yield follow_path(gauge, precise, start, run, _phase(homogeneous))


def _phase(homogeneous: bool) -> str:
    return "homogeneous" if homogeneous else "plain"


def _any_point(statement: Statement) -> Candidate:
    """So that a job that is stopped before its first iteration has one."""
    centre, y = statement.form.cones.centre(), np.zeros(len(statement.form.b))
    return Candidate("optimal", math.inf, lambda: statement.recover("optimal", centre, y, centre))


def seek_contradiction(statement: Statement, run: Run, until: float) -> Steps:
    """Solve with no objective, until that shows a point which is so nearly feasible, or a proof that there is none."""
    form = statement.form
    if statement.is_dual:
        form = replace(form, b=np.zeros_like(form.b), Q=None, offset=0.0)
    else:
        form = replace(form, c=np.zeros_like(form.c), P=None, offset=0.0)
    gauge = Gauge(replace(statement, form=form, sign=None))
    system = NewtonSystem(gauge.form, Supervision(run.pause, run.reserve))
    for step in follow_path(gauge, system, starting_point(system, True), run, "feasibility"):
        yield Step(step.row, [each for each in step.candidates if each.claim == "primal_infeasible"])
        if step.row and cast(float, step.row["primal_residual"]) <= until:
            return
