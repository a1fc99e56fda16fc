"""The final check for `conic`."""

import numpy as np

from solvers.arrays import EPSILON, Array, largest
from solvers.cones.table import curved_cones
from solvers.linalg.products import product, transposed_product
from solvers.problems.kinds import ConeSizes, ConicProblem
from solvers.result import Answer, Claim
from solvers.verify.vectors import (
    beyond_rounding,
    quadratic_product,
    relative_residual,
    sparse_ray_verdict,
    violation_error,
)
from solvers.verify.verdict import Verdict, excess, relative_difference


def check_conic(problem: ConicProblem, claim: Claim, answer: Answer) -> Verdict:
    A, P, cones = problem.A, problem.P, problem.cones
    if claim == "optimal":
        return _optimum(problem, answer["x"], answer["s"], answer["z"])
    if claim == "primal_infeasible":
        z = answer["z"]
        verdict = sparse_ray_verdict([A.T], z, -problem.b, A.T @ z, _outside(z, cones, dual=True))
        return beyond_rounding(verdict, problem, z, -problem.b)
    x = answer["x"]
    rows, violations = [A], _outside(-(A @ x), cones, dual=False)
    if P is not None:
        rows, violations = [A, P], np.concatenate([violations, P @ x])
    return sparse_ray_verdict(rows, x, -problem.c, violations, np.zeros(len(x)))


def _outside(v: Array, cones: ConeSizes, dual: bool) -> Array:
    """For each row, how far its cone's part of v lies outside that cone. The zero cone's dual is everything."""
    linear = cones.zero + cones.nonnegative
    parts = [np.zeros(cones.zero) if dual else np.abs(v[: cones.zero]), np.maximum(-v[cones.zero : linear], 0)]
    parts += [np.repeat(cone.outside(v[own], dual), cone.rows) for own, cone in curved_cones(cones)]
    return np.concatenate(parts)


def _optimum(problem: ConicProblem, x: Array, s: Array, z: Array) -> Verdict:
    b, c = problem.b, problem.c
    Ax, Ax_terms = product(problem.A, x)
    Atz, Atz_terms = transposed_product(problem.A, z)
    Px, Px_terms = quadratic_product(problem.P, x)
    curvature = float(x @ Px) / 2
    objective = float(c @ x) + curvature + problem.offset
    dual_objective = -float(b @ z) - curvature + problem.offset
    size = 1 + abs(objective) + abs(dual_objective)
    rounding = EPSILON * float(np.abs(b) @ np.abs(z) + (np.abs(c) + Px_terms) @ np.abs(x))
    row_terms, row_size = Ax_terms + np.abs(b) + np.abs(s), max(largest(b), largest(Ax))
    cost_size = max(largest(c), largest(Px))
    errors = {
        "primal": violation_error(problem, Ax + s - b, row_terms, row_size),
        "s": relative_residual(_outside(s, problem.cones, dual=False), row_terms, row_size),
        "dual": relative_residual(Px + c + Atz, Px_terms + np.abs(c) + Atz_terms, cost_size),
        "z": excess(_outside(z, problem.cones, dual=True)) / (1 + min(largest(z), cost_size)),
        "gap": relative_difference(objective, dual_objective) + rounding / size,
        "complementarity": abs(float(s @ z)) / size,
    }
    return Verdict(errors, objective)
