"""The Newton system of the homogeneous embedding in Nesterov-Todd scaling: (15) of Wu, Liu and Xie.

AΔx − bΔτ = η·R_P,   AᵀΔy + Δs − cΔτ = −η·R_D,   bᵀΔy − cᵀΔx − Δκ = η·R_G,   Λ∘(ΔX̂ + ΔŜ) = R_C
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from solvers.arrays import Array
from solvers.cones.nesterov_todd import NesterovTodd
from solvers.cones.product import Curvature
from solvers.cones.semidefinite import Theta
from solvers.engines.interior.newton import ZERO, Errors, NewtonSystem
from solvers.engines.interior.point import Point, Residuals
from solvers.engines.interior.refinement import refine

Blocks: TypeAlias = list[Array]
"""The semidefinite blocks, and last a vector: the orthant's entries, and then τ or κ."""

ACCURATE = 1e-6
"""As a share of μ, an error in the linear equations that needs no refining."""


class Direction(NamedTuple):
    """A step, with its ΔX̂ and ΔŜ."""

    step: Point
    dX: Blocks
    dS: Blocks


def gap(point: Point, residuals: Residuals) -> float:
    """R_G."""
    return float(residuals.cost - residuals.gain) + point.kappa


class ScaledSystem:
    """At one point. Raises `LinAlgError` where that is not inside the cone."""

    def __init__(self, equations: NewtonSystem, point: Point, residuals: Residuals) -> None:
        self._equations, self._form, self._tau = equations, (form := equations.form), point.tau
        self._residuals = np.concatenate([residuals.primal, residuals.dual, [gap(point, residuals)]])
        self._accurate = ACCURATE * float(residuals.complementarity) / (form.cones.degree + 1)
        self.scalings = [NesterovTodd.of(X, S) for X, S in zip(*self._blocks(point), strict=True)]
        *blocks, orthant = (each.W for each in self.scalings)
        W = form.cones.layout.join(blocks) if blocks else None
        hessian = np.append(np.zeros(form.cones.free.stop), orthant[:-1] ** -2)
        equations.factor_at(
            Curvature(hessian, None, None if W is None else Theta(form.cones.layout.orders, W, W)),
            Errors(np.inf, np.inf),
        )
        self._along_tau = equations.solve_once(form.b, form.c, ZERO)[0]._replace(
            tau=1.0, kappa=-point.kappa / point.tau
        )

    def solve(self, eta: float, R_C: Blocks) -> Direction:
        *full, last = (each.unscale_primal(each.divide(part)) for each, part in zip(self.scalings, R_C, strict=True))
        target = np.concatenate([np.zeros(self._form.cones.free.stop), last[:-1], *(block.ravel() for block in full)])
        # Refine the whole system: with contradictory constraints, the part for a fixed Δτ has no solution.
        first = self._solve_once(eta * self._residuals, target, R_C[-1][-1] / self._tau)
        step, _ = refine(*first, lambda error: self._solve_once(self._accurate * error, ZERO, 0.0))
        dX, dS = self._blocks(step)
        return Direction(
            step,
            [each.scale_primal(part) for each, part in zip(self.scalings, dX, strict=True)],
            [each.scale_dual(part) for each, part in zip(self.scalings, dS, strict=True)],
        )

    def _solve_once(self, right: Array, target: Array, d_kappa: float) -> tuple[Point, Array]:
        """(21) and (22): the step for Δτ = 0, plus as much of the one for Δτ = 1 as meets the gap's equation."""
        m = len(self._form.b)
        step = self._equations.solve_once(right[:m], right[m:-1], target)[0]._replace(kappa=d_kappa)
        step = step.plus((right[-1] - self._gain(step)) / self._gain(self._along_tau), self._along_tau)
        return step, (right - self._left_sides(step)) / self._accurate

    def _left_sides(self, step: Point) -> Array:
        change = Residuals(self._form, step)
        return np.concatenate([-change.primal, -change.dual, [self._gain(step)]])

    def _gain(self, step: Point) -> float:
        """How much a step lowers R_G."""
        return float(self._form.b @ step.y - self._form.c @ step.x) - step.kappa

    def _blocks(self, point: Point) -> tuple[Blocks, Blocks]:
        cones = self._form.cones
        X, S = (
            [*cones.layout.split(flat[cones.semidefinite]), np.append(flat[cones.nonnegative], last)]
            for flat, last in ((point.x, point.tau), (point.s, point.kappa))
        )
        return X, S
