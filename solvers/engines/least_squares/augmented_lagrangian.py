"""A proximal augmented Lagrangian method, for entry weights and for a width that is a matrix (after Qi and Sun 2011).

Each round minimises, by semismooth Newton with conjugate gradients in Y,

    φ(Y) = f(Y) + ½σ Σ dist²(Y − N/σ, bound) + ½σ‖[y/σ + b − A(Y)]₊‖² + ½ρ‖Y − centre‖²,

and then updates y and each bound's multiplier N. It holds a few matrices of order n, and nothing larger.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.arrays import EPSILON, Array, largest
from solvers.engines.least_squares.answers import Point
from solvers.engines.least_squares.conjugate_gradients import conjugate_gradients
from solvers.engines.least_squares.faces import Exposure
from solvers.engines.least_squares.form import Form
from solvers.engines.least_squares.spectral import Projection, project
from solvers.linalg.dense import symmetrised
from solvers.run import Step, Steps

LARGEST_PENALTY = 1e7
"""Times the mean squared weight. Rounding in the gradient grows with σ."""
NEWTON_STEPS = 15
"""At most this many in a round."""
PATIENCE = 12
"""Rounds without halving the error before giving up."""


@dataclass(frozen=True, eq=False)
class Round:
    """What stays fixed while φ is minimised. N = V − U for the clipped bounds, and U is a matrix width's multiplier."""

    form: Form
    exposure: Exposure | None
    centre: Array
    y: Array
    N: Array
    U: Array | None
    sigma: float

    @cached_property
    def squares(self) -> Array | float:
        return 1.0 if self.form.squares is None else self.form.squares

    @property
    def rho(self) -> float:
        return 1e-2 / self.sigma


@dataclass(frozen=True, eq=False)
class Trial:
    """φ at Y, with the multipliers that the next round would start from."""

    round: Round
    Y: Array

    @cached_property
    def lower(self) -> Projection:
        form, exposure = self.round.form, self.round.exposure
        width = np.inf if isinstance(form.width, np.ndarray) else form.width
        return project(self.Y - self.round.N / self.round.sigma, width, exposure.face if exposure else None)

    @cached_property
    def upper(self) -> Projection | None:
        """Its matrix is the new U/σ."""
        U = self.round.U
        return None if U is None else project(self.Y - self.round.form.width + U / self.round.sigma)

    @cached_property
    def y(self) -> Array:
        form = self.round.form
        return form.signed(self.round.y + self.round.sigma * (form.b - form.rows(self.Y)))

    @cached_property
    def N(self) -> Array:
        return symmetrised(self.round.sigma * (self.lower.matrix - self.lower.M))

    @cached_property
    def U(self) -> Array | None:
        return None if self.upper is None else symmetrised(self.round.sigma * self.upper.matrix)

    @cached_property
    def force(self) -> Array:
        """A*y + V − U, which balances ∇f at the optimum."""
        return symmetrised(self.round.form.rows.adjoint(self.y)) + self.N - (0 if self.U is None else self.U)

    @cached_property
    def gradient(self) -> Array:
        return self.round.form.gradient(self.Y) - self.force + self.round.rho * (self.Y - self.round.centre)

    @cached_property
    def value(self) -> float:
        fixed, form = self.round, self.round.form
        penalties = sum(np.vdot(each, each) for each in (self.y, self.N, self.U) if each is not None) / fixed.sigma
        proximity = fixed.rho * np.sum((self.Y - fixed.centre) ** 2)
        return float(np.vdot(self.Y - form.C, form.gradient(self.Y)) + penalties + proximity) / 2

    @cached_property
    def movement(self) -> float:
        """How far the multipliers move, over σ: the distance of Y from being feasible and complementary."""
        pairs = (self.y, self.round.y), (self.N, self.round.N), (self.U, self.round.U)
        squares = sum(np.sum((new - old) ** 2) for new, old in pairs if new is not None and old is not None)
        return float(np.sqrt(squares)) / self.round.sigma

    def hessian(self) -> tuple[Callable[[Array], Array], Array]:
        """A generalised Hessian of φ, and its diagonal."""
        rows, sigma, own = self.round.form.rows, self.round.sigma, self.round.squares + self.round.rho
        lower, upper = self.lower.derivative(), self.upper.derivative() if self.upper else None
        active = (~self.round.form.is_inequality | (self.y > 0)).astype(float)

        def apply(D: Array) -> Array:
            penalty = D - lower(D) + rows.adjoint(active * rows(D))
            return own * D + sigma * (penalty + upper(D) if upper else penalty)

        penalty = 1 - lower.diagonal() + rows.normal_diagonal(active) + (upper.diagonal() if upper else 0)
        return apply, own + sigma * penalty

    def improves_on(self, other: "Trial") -> bool:
        """Armijo's condition. Where rounding hides the change in φ, the gradients at both ends measure it."""
        move = self.Y - other.Y
        slope, change = np.vdot(other.gradient, move), self.value - other.value
        if abs(change) <= 100 * EPSILON * (other.value + np.linalg.norm(other.N) * np.linalg.norm(other.Y)):
            change = (slope + np.vdot(self.gradient, move)) / 2
        return bool(change <= 1e-4 * slope)

    @cached_property
    def point(self) -> Point:
        """At the projected Y, which is complementary to the new V."""
        form, sigma, Y = self.round.form, self.round.sigma, self.lower.matrix
        lower, U = self.lower, self.U

        def bound_multipliers() -> tuple[Array, Array | None]:
            V, clipped = lower.multipliers()
            return sigma * V, U if clipped is None else sigma * clipped

        above, complementarity = 0.0, 0.0
        if U is not None and self.round.U is not None:
            above = float(np.linalg.norm(Y - self.Y + (U - self.round.U) / sigma) / (1 + largest(Y)))
            complementarity = float(np.vdot(U, form.width - Y))
        gradient = form.gradient(Y)
        scales = np.maximum(self.round.squares, 1) * (1 + largest(Y - form.C)) + np.abs(gradient).mean()
        residual = largest((gradient - self.force) / scales)
        return Point(form, Y, self.y, bound_multipliers, self.round.exposure, residual, above, complementarity)


def iterate(form: Form, exposure: Exposure | None) -> Steps:
    zero = np.zeros_like(form.C)
    fixed = Round(form, exposure, form.C, np.zeros(len(form.b)), zero, zero if np.ndim(form.width) else None, 1.0)
    now = Trial(fixed, fixed.centre)
    yield now.point.step()
    best, waited, movement = np.inf, 0, np.inf
    while waited < PATIENCE:
        for steps in range(1, NEWTON_STEPS + 1):  # noqa: B007 (it decides the next penalty)
            apply, diagonal = now.hessian()
            direction, products = conjugate_gradients(apply, -now.gradient, diagonal, 0.05, 500)
            direction = symmetrised(direction)
            for step in 0.4 ** np.arange(25):
                trial = Trial(fixed, now.Y + step * direction)
                if trial.improves_on(now):
                    break
                yield Step()
            else:
                return
            now = trial
            yield now.point.step(step=step, cg_iterations=products, penalty=fixed.sigma)
            if _is_minimised(now):
                break
        error = max(now.point.error, now.movement)
        best, waited = (error, 0) if error < best / 2 else (best, waited + 1)
        sigma = fixed.sigma
        if steps == NEWTON_STEPS:
            sigma /= 2
        elif now.movement > movement / 5:
            sigma = min(sigma * (5 if steps <= 5 else 2), LARGEST_PENALTY * max(1.0, float(np.mean(fixed.squares))))
        movement, fixed = now.movement, replace(fixed, centre=now.Y, y=now.y, N=now.N, U=now.U, sigma=sigma)
        now = Trial(fixed, now.Y)


def _is_minimised(now: Trial) -> bool:
    """Rockafellar's criterion: the inner error is a fraction of the step that the multipliers take."""
    fixed = now.round
    inner = np.linalg.norm(now.gradient / np.sqrt(np.maximum(fixed.squares, 1)))
    outer = np.sqrt(fixed.sigma) * now.movement + np.sqrt(fixed.rho) * np.linalg.norm(now.Y - fixed.centre)
    return bool(inner <= 0.2 * outer + 10 * EPSILON * fixed.sigma * np.linalg.norm(now.lower.M))
