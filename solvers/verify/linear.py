"""The final check for `lp` and `qp`."""

import numpy as np

from solvers.arrays import EPSILON, Array, largest
from solvers.linalg.products import product, transposed_product
from solvers.problems.kinds import LinearProblem
from solvers.result import Answer, Claim
from solvers.verify.vectors import (
    beyond_rounding,
    quadratic_product,
    relative_residual,
    sparse_ray_verdict,
    violation_error,
)
from solvers.verify.verdict import Verdict, relative_difference


def check_linear(problem: LinearProblem, claim: Claim, answer: Answer) -> Verdict:
    if claim == "primal_infeasible":
        return _contradiction(problem, answer["y"], answer["z"])
    if claim == "dual_infeasible":
        return _endless_direction(problem, answer["x"])
    return _optimum(problem, answer["x"], problem.sign * answer["y"], problem.sign * answer["z"])


def _bounds(problem: LinearProblem) -> tuple[Array, Array]:
    """The rows' bounds, then the variables'."""
    return np.concatenate([problem.row_lower, problem.lower]), np.concatenate([problem.row_upper, problem.upper])


def _priced(problem: LinearProblem, y: Array, z: Array) -> tuple[Array, Array]:
    """The multipliers, and the bound that each presses on. One that presses on an absent bound counts as 0."""
    prices = np.concatenate([y, z])
    pressed = np.where(prices > 0, *_bounds(problem))
    present = np.isfinite(pressed)
    return np.where(present, prices, 0.0), np.where(present, pressed, 0.0)


def _optimum(problem: LinearProblem, x: Array, y: Array, z: Array) -> Verdict:
    """y and z are those of the problem as a minimisation."""
    m, sign = len(y), problem.sign
    lower, upper = _bounds(problem)
    Ax, Ax_terms = product(problem.A, x)
    levels, level_terms = np.concatenate([Ax, x]), np.concatenate([Ax_terms, np.abs(x)])
    violations = np.maximum(np.maximum(lower - levels, levels - upper), 0)

    prices, pressed = _priced(problem, y, z)
    Px, Px_terms = quadratic_product(problem.P, x)
    Aty, Aty_terms = transposed_product(problem.A, prices[:m])
    stationarity = sign * (problem.c + Px) - Aty - prices[m:]
    stationarity_terms = np.abs(problem.c) + Px_terms + Aty_terms + np.abs(prices[m:])

    curvature = float(x @ Px) / 2
    objective = float(problem.c @ x) + curvature + problem.offset
    dual_objective = sign * float(prices @ pressed) - curvature + problem.offset
    size = 1 + abs(objective) + abs(dual_objective)
    rounding = EPSILON * float(np.abs(prices) @ np.abs(pressed) + (np.abs(problem.c) + Px_terms) @ np.abs(x))
    errors = {
        "primal": violation_error(problem, violations, level_terms, largest(levels)),
        "dual": relative_residual(stationarity, stationarity_terms, max(largest(problem.c), largest(Px))),
        "gap": relative_difference(objective, dual_objective) + rounding / size,
        # A small gap can be a large complementarity cancelled by a residual.
        "complementarity": abs(float(prices @ (levels - pressed))) / size,
    }
    return Verdict(errors, objective)


def _contradiction(problem: LinearProblem, y: Array, z: Array) -> Verdict:
    prices, pressed = _priced(problem, y, z)
    unmet = transposed_product(problem.A, prices[: len(y)])[0] + prices[len(y) :]
    verdict = sparse_ray_verdict([problem.A.T], prices, pressed, unmet, np.zeros(len(prices)), len(z))
    return beyond_rounding(verdict, problem, prices, pressed)


def _blocked(direction: Array, lower: Array, upper: Array) -> Array:
    """The part of a direction that a bound stops."""
    return np.where(np.isfinite(np.where(direction > 0, upper, lower)), direction, 0.0)


def _endless_direction(problem: LinearProblem, x: Array) -> Verdict:
    rows, violations = [problem.A], _blocked(problem.A @ x, problem.row_lower, problem.row_upper)
    if problem.P is not None:
        rows, violations = [*rows, problem.P], np.concatenate([violations, problem.P @ x])
    return sparse_ray_verdict(rows, x, -problem.sign * problem.c, violations, _blocked(x, problem.lower, problem.upper))
