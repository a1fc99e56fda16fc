"""Search directions from one factorisation, for the homogeneous embedding and for plain path following."""

from functools import partial
from typing import Protocol

import numpy as np

from solvers.arrays import dot
from solvers.engines.interior.point import Point, Residuals, combination
from solvers.engines.interior.protocol import System
from solvers.linalg.operator import peak
from solvers.linalg.threads import allowed_threads, side_by_side


class Directions(Protocol):
    def combine(self, eta: float, correction: Point | None = None) -> Point:
        """The step that removes all complementarity and a share η of the residuals, plus a correction."""


class HomogeneousDirections:
    """Newton's step for the embedding, written as t·point + Δ with t = Δτ/τ.

    Δ then solves the plain system, for λ = η + t times the residuals and the target −(1 + 2t)x. The embedding's
    last equation, κ = bᵀy − cᵀx − (xᵀPx + yᵀQy)/τ, becomes φ(Δ) + λ(xᵀs + τκ) = 0, which fixes t. Every term in that
    is as small as μ; in the textbook form, terms of size 1/μ must cancel.
    """

    def __init__(self, system: System, point: Point, residuals: Residuals) -> None:
        self._point, self._residuals = point, residuals
        solves = partial(system.solve, residuals.primal, residuals.dual), partial(system.solve, target=-point.x)
        is_shared = system.is_large and allowed_threads() > 1
        self._feasibility, shrinkage = side_by_side(solves) if is_shared else (solve() for solve in solves)
        self._shrinkage = shrinkage._replace(kappa=-point.kappa)
        self._shrinkage_phi = self._phi(self._shrinkage)
        self._slope = self._phi(self._feasibility) + residuals.complementarity + 2 * self._shrinkage_phi

    def _phi(self, step: Point) -> float:
        point, residuals = self._point, self._residuals
        complementarity = point.tau * step.kappa + dot(point.s, step.x) + dot(point.x, step.s)
        return complementarity + dot(residuals.dual, step.x) - dot(residuals.primal, step.y)

    def combine(self, eta: float, correction: Point | None = None) -> Point:
        known = (1 - 2 * eta) * self._shrinkage_phi + (self._phi(correction) if correction else 0.0)
        share = -known / self._slope
        t = share - eta
        parts = self._feasibility, self._shrinkage, self._point, correction or self._point
        return combination((share, 1 + 2 * t, t, float(correction is not None)), parts)


class PlainDirections:
    """Infeasible path following: τ stays 1 and κ stays 0, and a full step always removes the residuals."""

    def __init__(self, system: System, point: Point, residuals: Residuals) -> None:
        # Θ would magnify a residual that is only the rounding of s into a large and useless move.
        terms = max(peak(np.asarray(system.form.c)), peak(np.asarray(point.s)))
        is_dual_feasible = peak(np.asarray(residuals.dual)) <= 1e-14 * terms
        self._affine = system.solve(residuals.primal, None if is_dual_feasible else residuals.dual, -point.x)

    def combine(self, eta: float, correction: Point | None = None) -> Point:
        return self._affine.plus(1.0, correction) if correction else self._affine
