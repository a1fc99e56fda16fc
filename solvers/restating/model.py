"""One model for `lp`, `qp` and `conic`, so that how a problem was written does not decide how it is solved."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from solvers.arrays import EPSILON, Array
from solvers.linalg.products import product, transposed_product
from solvers.problems.kinds import ConeSizes, ConicProblem, LinearProblem
from solvers.result import Answer, Claim

Modelled: TypeAlias = LinearProblem | ConicProblem


@dataclass(frozen=True, eq=False)
class Model:
    """A `LinearProblem` to minimise, whose last `cones.rows` rows read Ax + s = bound, with s in the curved cones.

    Its answers have the x, y and z of an `lp`, and that s. The cones' own multipliers are −y.
    """

    linear: LinearProblem
    cones: ConeSizes

    @property
    def flat_rows(self) -> int:
        return len(self.linear.row_lower) - self.cones.rows

    @property
    def is_linear(self) -> bool:
        return self.linear.P is None and not self.cones.rows


def model_of(problem: Modelled) -> Model:
    if isinstance(problem, LinearProblem):
        if problem.sense == "max":
            P = None if problem.P is None else -problem.P
            problem = replace(problem, c=-problem.c, P=P, offset=-problem.offset, sense="min")
        return Model(problem, ConeSizes())
    cones, row_lower, endless = problem.cones, problem.b.copy(), np.full(len(problem.c), np.inf)
    row_lower[cones.zero : cones.zero + cones.nonnegative] = -np.inf
    linear = LinearProblem(
        problem.c, problem.A, row_lower, problem.b, -endless, endless, problem.P, offset=problem.offset
    )
    return Model(linear, replace(cones, zero=0, nonnegative=0))


def callers_answer(problem: Modelled, model: Model, claim: Claim, answer: Answer) -> Answer:
    """The answer to a problem, from that to its model. No multiplier presses on a bound that the model lacks."""
    if claim == "dual_infeasible":
        return {"x": answer["x"]}
    linear = model.linear
    y = pressing(answer["y"], linear.row_lower, linear.row_upper)
    if isinstance(problem, ConicProblem):
        z = 0.0 - y
        return {"z": z} if claim == "primal_infeasible" else {"x": answer["x"], "s": _slacks(problem, answer), "z": z}
    if claim == "primal_infeasible":
        z = np.where(answer["z"] == 0, 0.0, -transposed_product(problem.A, y)[0])  # with the rounding of the check
        return {"y": y, "z": pressing(z, linear.lower, linear.upper)}
    x, z = np.clip(answer["x"], problem.lower, problem.upper), pressing(answer["z"], linear.lower, linear.upper)
    return {"x": x + 0.0, "y": problem.sign * y + 0.0, "z": problem.sign * z + 0.0}


def _slacks(problem: ConicProblem, answer: Answer) -> Array:
    inequalities = slice(problem.cones.zero, problem.cones.zero + problem.cones.nonnegative)
    Ax, terms = product(problem.A, answer["x"])
    room = (problem.b - Ax)[inequalities]
    room[room <= 4 * EPSILON * terms[inequalities]] = 0
    return np.concatenate([np.zeros(problem.cones.zero), room, answer["s"]])


def bounds_of(problem: LinearProblem) -> tuple[Array, Array]:
    """Those of the variables, and then of the rows."""
    return np.concatenate([problem.lower, problem.row_lower]), np.concatenate([problem.upper, problem.row_upper])


def pressing(prices: Array, lower: Array, upper: Array) -> Array:
    """The multipliers, less any that press on an absent bound."""
    return np.where(np.isfinite(np.where(prices > 0, lower, upper)), prices, 0.0)


def reduced_costs(linear: LinearProblem, x: Array | None, y: Array, iterated: Array) -> Array:
    """The z that meets the dual equation exactly, for a solution x or for a certificate.

    The `iterated` z stays where it is exactly 0, and where a far bound would magnify the difference into a gap.
    """
    Aty, terms = transposed_product(linear.A, y)
    if x is None:
        return pressing(-Aty, linear.lower, linear.upper)
    gradient = linear.c if linear.P is None else linear.c + linear.P @ x
    z = gradient - Aty
    distance = np.abs(x - np.where(z > 0, linear.lower, linear.upper))
    is_far = distance * (terms + np.abs(gradient)) > np.abs(x) @ np.abs(gradient)
    return np.where(is_far | (iterated == 0), iterated, z)


def remainder(bounds: Array, taken: Array, terms: Array) -> Array:
    """What is left of the bounds once `taken`, a sum of `terms`, is gone. Mere rounding error counts as 0."""
    left = bounds - taken
    return np.where(np.abs(left) <= 16 * EPSILON * terms, 0.0, left)
