"""The exact vertex and prices of an `lp`, and its exact certificates.

Where the basis is optimal only in doubles, its faults are magnified and the simplex method goes on from it (Gleixner,
Steffy and Wolter, Iterative refinement for linear programming, 2016).
"""

from collections.abc import Generator
from dataclasses import replace
from typing import cast

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Mask, excess, largest
from solvers.engines.simplex.engine import Simplex
from solvers.engines.simplex.program import Program
from solvers.finishing.auxiliary import Work, pausing, solved
from solvers.finishing.proofs.points import ExactPoint, Role, Search, UnprovableError, gaining, stage
from solvers.finishing.vertex import cross_over
from solvers.linalg.basis.factorisation import factorise
from solvers.linalg.rational import Rationals, rationals, zeros
from solvers.linalg.rational_systems import solve_exactly
from solvers.options import Options
from solvers.problems.kinds import LinearProblem
from solvers.result import Answer
from solvers.run import Checked, Run, Step
from solvers.verify.exact import ExactLinear

MOST_BASES = 12
FAULT, MOST_COST = 1e-3, 1e5
"""The size to which the worst fault is magnified, and at which the other reduced costs are then cut off."""


def prove_linear(problem: LinearProblem, known: Checked, run: Run) -> Search:
    exact = ExactLinear(problem)
    if known.claim != "optimal":
        role: Role = "dual" if known.claim == "primal_infeasible" else "primal"
        ray = rationals(known.answer["y" if role == "dual" else "x"])
        found = gaining(role, ray, getattr(exact, role)(ray, True)) or (yield from _exact_ray(exact, role, run))
        if not found:
            raise UnprovableError("no exact certificate was found")
        yield found
        return
    proven, forgiven = set(), cast(LinearProblem, run.problem)
    basis = known.answer.get("basis") or (yield from _basis(forgiven, known.answer, run.options))
    for event in _vertices(exact, basis, run) if basis else ():
        if isinstance(event, Step):
            yield event
            continue
        v, y = event
        x = v[: len(problem.c)]
        if (value := exact.primal(x)) is not None:
            proven.add("primal")
            yield ExactPoint("primal", x, value)
        if (value := exact.dual(y)) is not None:
            proven.add("dual")
            yield ExactPoint("dual", y, value)
    if "primal" not in proven and (yield from _exact_ray(exact, "dual", run)):
        raise UnprovableError("the problem is feasible only to within rounding: as its decimals stand, it has no point")
    if "dual" not in proven and (yield from _exact_ray(exact, "primal", run)):
        raise UnprovableError("the problem is bounded only to within rounding: as its decimals stand, it has no prices")
    if len(proven) < 2:
        raise UnprovableError("no basis was found that is exactly optimal")


def _basis(problem: LinearProblem, optimum: Answer, options: Options) -> Work[dict[str, list[str]] | None]:
    yield stage("vertex")
    reached = yield from pausing(cross_over(problem, optimum, options))
    return reached[0].answer["basis"] if reached else None


def _vertices(
    exact: ExactLinear, basis: dict[str, list[str]], run: Run
) -> Generator[Step | tuple[Rationals, Rationals], None, None]:
    """The values and the prices of one basis after another, until one is exactly optimal or none is better."""
    places, M, (lower, upper) = np.array(basis["columns"] + basis["rows"]), exact.M, exact.bounds
    is_basic, v = places == "basic", np.where(places == "upper", upper, np.where(places == "lower", lower, zeros(1)))
    scales = np.ones(2)
    for _ in range(MOST_BASES):
        yield stage("exact basis")
        basic = np.flatnonzero(is_basic)
        B, v = M.part(np.arange(M.shape[0]), basic), np.where(is_basic, zeros(1), v)
        try:
            v[basic] = solve_exactly(B, -M.times(v), run.pause)
            y = solve_exactly(B.T, exact.cost[basic], run.pause)
        except np.linalg.LinAlgError:
            return
        yield v, y
        program = Program.of(exact.problem, np.where(is_basic, v.astype(float), 0.0))
        rooms = np.where(exact.has_bound, (exact.bounds - v).astype(float), [[-np.inf], [np.inf]]) / program.value_unit
        costs = (exact.cost - M.T.times(y)).astype(float) / np.abs(program.price_unit)
        could_gain = np.where(costs > 0, rooms[0] < 0, rooms[1] > 0)
        faults = np.array([excess(rooms * [[1], [-1]]), largest(costs[could_gain])])
        if not faults.any():
            return
        scales = np.where(faults > 0, np.maximum(FAULT / faults, 1), scales)
        simplex = _magnified(program, is_basic, rooms * scales[0], costs * scales[1])
        if not (yield from pausing(simplex.optimise())):
            return
        (level, floor, ceiling, _), is_basic = simplex.primal, simplex.is_basic
        v = np.where(level == floor, lower, np.where(level == ceiling, upper, v))


def _magnified(program: Program, is_basic: Mask, rooms: Array, costs: Array) -> Simplex:
    """For the change from the basis's own values."""
    program = replace(program, cost=costs.clip(-MOST_COST, MOST_COST), lower=rooms[0], upper=rooms[1])
    lu = factorise(program.columns, program.height, np.flatnonzero(is_basic))
    return Simplex(program, lu, np.zeros(len(costs)), np.zeros(len(costs)))


def _exact_ray(exact: ExactLinear, role: Role, run: Run) -> Work[ExactPoint | None]:
    """From the exact solution of a problem that always has one."""
    problem = (_least_violation if role == "dual" else _best_direction)(exact.problem)
    yield stage("certificate")
    aside = yield from solved(problem, run)
    best = aside.proven() or aside.checked("optimal")
    basis = best and best.claim == "optimal" and (yield from _basis(problem, best.answer, Options()))
    for event in _vertices(ExactLinear(problem), basis, run) if basis else ():
        if isinstance(event, Step):
            yield event
            continue
        ray = event[1] if role == "dual" else event[0][: len(problem.c)]
        if found := gaining(role, ray, getattr(exact, role)(ray, True)):
            return found
    return None


def _least_violation(problem: LinearProblem) -> LinearProblem:
    """Each row may pass its bounds, at a price."""
    identity = sp.eye_array(problem.A.shape[0], format="csc")
    passes = [identity[:, np.isfinite(problem.row_lower)], -identity[:, np.isfinite(problem.row_upper)]]
    A, n = sp.hstack([problem.A, *passes], format="csr"), len(problem.c)
    added = (0, A.shape[1] - n)
    lower, upper = np.pad(problem.lower, added), np.pad(problem.upper, added, constant_values=np.inf)
    c = np.pad(np.zeros(n), added, constant_values=1.0)
    return LinearProblem(c, A, problem.row_lower, problem.row_upper, lower, upper)


def _best_direction(problem: LinearProblem) -> LinearProblem:
    """Of those that no bound stops, with entries of at most 1."""
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    row_lower, row_upper, lower, upper = (np.where(np.isinf(each), each, 0.0) for each in bounds)
    return LinearProblem(problem.sign * problem.c, problem.A, row_lower, row_upper, lower.clip(-1), upper.clip(max=1))
