"""The way from each kind of problem to the standard form."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from solvers.arrays import Array
from solvers.problems import kinds
from solvers.problems.kinds import Problem
from solvers.restating.complementarity import state_complementarity
from solvers.restating.curved import CurvedRows
from solvers.restating.dual import flat_costs, state_dual
from solvers.restating.form import Reduced, Statement
from solvers.restating.model import Model, Modelled, callers_answer, model_of
from solvers.restating.presolve import ALL, LIGHT, Reduction, presolve
from solvers.restating.primal import state_flat, state_primal
from solvers.restating.semidefinite import state_inequality, state_semidefinite
from solvers.result import OPPOSITE, Answer, Claim
from solvers.verify.common_form import side_rounding


def state(problem: Problem, reductions: Sequence[Reduction] = ALL) -> Statement:
    match problem:
        case kinds.LinearProblem() | kinds.ConicProblem():
            return state_model(problem, model_of(problem), reductions)
        case kinds.SemidefiniteProblem():
            return state_semidefinite(problem)
        case kinds.MatrixInequality():
            return state_inequality(problem)
    assert isinstance(problem, kinds.ComplementarityProblem)
    return state_complementarity(problem)


def state_model(problem: Modelled, model: Model, reductions: Sequence[Reduction] = ALL) -> Statement:
    """Presolve the problem's model, and state what is left as the primal or the dual, whichever costs less."""
    presolved = presolve(model, partial(side_rounding, problem), reductions)
    small = presolved.model
    if small.cones.rows:
        curved = CurvedRows(small)
        primal_cost, dual_cost = curved.costs()
        inner = (state_primal if primal_cost <= dual_cost else state_dual)(small, curved)
    else:
        primal_cost, dual_cost = flat_costs(small.linear)
        inner = state_flat(small.linear) if primal_cost <= dual_cost or reductions is LIGHT else state_dual(small)

    def restore(claim: Claim, answer: Answer) -> Answer:
        return callers_answer(problem, model, claim, presolved.restore(claim, answer))

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        return restore(OPPOSITE[claim] if inner.is_dual else claim, inner.recover(claim, x, y, s))

    sign = -1.0 if inner.is_dual != (getattr(problem, "sense", "min") == "max") else 1.0
    proof = presolved.certificate and callers_answer(problem, model, "primal_infeasible", presolved.certificate)
    eased, reduced = presolved.eased_rows, Reduced(small, restore)
    return replace(inner, recover=recover, sign=sign, certificate=proof, eased_rows=eased, reduced=reduced)
