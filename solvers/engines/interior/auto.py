"""What `auto` does for the kinds that have a standard form: the cheapest attempt first, and more only while needed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvers.engines.interior.engine import follow_path
from solvers.engines.interior.kkt import Supervision
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.precise_newton import PreciseSystem, iteration_cost
from solvers.engines.interior.search import seek_contradiction
from solvers.engines.interior.start import starting_point
from solvers.problems.kinds import ConicProblem, LinearProblem, Problem
from solvers.restating.balance import balanced
from solvers.restating.constraints import constraints_of
from solvers.restating.far_limits import without_far_limits
from solvers.restating.form import Statement
from solvers.restating.model import model_of
from solvers.restating.noise import with_exact_zeros
from solvers.restating.null_vectors import state_without_null_vectors
from solvers.restating.scaling import has_prohibitive_costs
from solvers.restating.statements import state, state_model
from solvers.result import Answer, Claim
from solvers.run import RAY_IN_SIGHT, Candidate, Run, Step, Steps, restated
from solvers.verify.rounding import constraint_name

FINISH_BUDGET = 3e9
"""The most double-double multiplications in an iteration for which that finish is tried: a few seconds' worth."""
BALANCINGS = 3
"""How often the cones may be scaled anew. An attempt can stall well short of where the solution lies."""


@dataclass(frozen=True, kw_only=True)
class Prepared(Step):
    """Once a statement is made, and again once it has been analysed."""

    statement: Statement
    work: float | None = None
    """What each factorisation will cost, in multiplications."""


def iterate(problem: Problem, run: Run, balancings: int = BALANCINGS) -> Steps:
    has_sought = False
    for statement, is_exact in _statements(problem, run):
        if problem is run.problem:
            run.ease(constraint_name(problem, row) for row in statement.eased_rows)
        proofs = [Candidate.exact("primal_infeasible", statement.certificate)] if statement.certificate else []
        yield Prepared(None, [*proofs, _any_point(statement)], statement=statement)
        gauge = Gauge(statement)
        system = NewtonSystem(gauge.form, Supervision(run.pause, run.reserve))
        yield Prepared(statement=statement, work=system.kkt.work)
        for attempt in _attempts(gauge, system, is_exact, run):
            in_sight: set[Claim] = set()
            for step in attempt:
                in_sight |= {each.claim for each in step.candidates if each.estimate < RAY_IN_SIGHT}
                yield step
            if balancings and isinstance(problem, ConicProblem):
                if even := balanced(problem, step.candidates[0].build()["x"]):
                    yield from restated(iterate(even.problem, run, balancings - 1), even.restore)
                balancings = 0
            if in_sight and "optimal" not in in_sight and not (has_sought or run.proven()):
                has_sought = True  # with no objective to disturb it, a ray may become exact
                yield from seek_contradiction(constraints_of(problem), run)
            if run.proven():
                return


def _statements(problem: Problem, run: Run) -> Iterator[tuple[Statement, bool]]:
    """With each, whether it is the problem itself and not a nearby one that is easier."""
    if restricted := state_without_null_vectors(problem, run.options.tolerance):
        yield restricted, False
    if isinstance(problem, LinearProblem | ConicProblem):
        exact = model_of(problem)
        cleaned, eased = with_exact_zeros(problem, exact) or (None, np.zeros(0, np.int64))
        for model in filter(None, (without_far_limits(cleaned or exact), cleaned)):
            statement = state_model(problem, model)
            yield replace(statement, eased_rows=tuple(sorted({*statement.eased_rows, *eased.tolist()}))), False
    statement = state(problem)
    if has_prohibitive_costs(statement.form):
        yield replace(statement, shuns_far_costs=True), False
    yield statement, True


def _attempts(gauge: Gauge, system: NewtonSystem, is_exact: bool, run: Run) -> Iterator[Steps]:
    # On a semidefinite block, an iteration takes five matrix products in the embedding and three without it.
    for homogeneous in (False, True) if gauge.form.cones.layout.blocks else (True, False):
        system.relax()
        yield follow_path(gauge, system, starting_point(system, homogeneous), run, _phase(homogeneous))
        if not is_exact:
            return
    if iteration_cost(gauge.form) <= FINISH_BUDGET:
        precise = PreciseSystem(gauge.form)
        for homogeneous in (True, False):
            start = precise.widen(starting_point(system, homogeneous))
            yield follow_path(gauge, precise, start, run, _phase(homogeneous))


def _phase(homogeneous: bool) -> str:
    return "homogeneous" if homogeneous else "plain"


def _any_point(statement: Statement) -> Candidate:
    """So that a job that is stopped before its first iteration has one."""
    form = statement.form

    def centre() -> Answer:
        return statement.recover("optimal", form.cones.centre(), np.zeros(len(form.b)), form.cones.centre())

    return Candidate("optimal", math.inf, centre)
