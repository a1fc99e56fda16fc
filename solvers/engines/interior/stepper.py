"""One iteration: Mehrotra's predictor and corrector, and further correctors where they pay."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.arrays import dot
from solvers.cones.orthant import pull_to_centre
from solvers.engines.interior.directions import Directions, HomogeneousDirections, PlainDirections
from solvers.engines.interior.point import Point, Residuals
from solvers.engines.interior.protocol import Linearisation, System

Lengths = tuple[float, float]
"""A step's length for x, and for y and s."""

LONG_ENOUGH = 0.9
"""A step of this length is not worth a further corrector."""
SHORT, RESCUES = 0.3, 2
"""One shorter than this is worth so many more than the system's usual number."""
TOO_SHORT = 0.05


class Trial(NamedTuple):
    correction: Point
    step: Point
    lengths: Lengths

    @property
    def merit(self) -> float:
        return min(self.lengths) + sum(self.lengths)


class Stepper:
    """Moves `point`, which is homogeneous if its κ is positive. Raises `LinAlgError` where it can go no further."""

    def __init__(self, system: System, point: Point) -> None:
        self.system, self.form, self.point = system, system.form, point
        self.is_homogeneous = bool(point.kappa > 0)
        self.degree = max(self.form.cones.degree + self.is_homogeneous, 1)
        self.residuals = Residuals(self.form, point)
        self._last_move: tuple[Point, Point, Lengths] | None = None

    @property
    def mu(self) -> float:
        return self.residuals.complementarity / self.degree

    @property
    def distance(self) -> float:
        """The gap that complementarity leaves between the objectives."""
        return self.residuals.xs / self.point.tau**2

    def advance(self, is_acceptable: bool = False) -> float:
        """Take a step, and return its length. It is worth less trouble from a point that `is_acceptable`."""
        scaling = self._scale_or_retreat()
        step, lengths = self._search(scaling)
        while self.system.escalate(not min(lengths) > TOO_SHORT, is_acceptable):
            step, lengths = self._search(scaling)
        if not np.isfinite(dot(step.x, step.s) + dot(step.y, step.y)):
            raise np.linalg.LinAlgError("the direction is not finite")
        self._last_move = self.point, step, lengths
        self._move(*self._last_move)
        return min(lengths)

    def _search(self, scaling: Linearisation) -> tuple[Point, Lengths]:
        is_flat, mu = self.form.cones.is_flat, self.mu
        self.system.factor(scaling, self.point, self.residuals, mu)
        kind = HomogeneousDirections if self.is_homogeneous else PlainDirections
        directions: Directions = kind(self.system, self.point, self.residuals)

        step = directions.combine(1.0)
        lengths = self._lengths(scaling, step, 1.0, rough=True)
        # A curved boundary calls for more centring, and after a short step for more distance (Toh, Todd and Tütüncü).
        sigma = min(max(self._mu_after(step, lengths) / mu, 1e-4), 1.0) ** (3 if is_flat else 2) if mu > 0 else 0.0
        fraction = 1 - min(max(sigma / 10, 1e-4), 0.05) if is_flat else 0.9 + 0.09 * min(lengths)

        def corrected(correction: Point) -> Trial:
            step = directions.combine(1 - sigma, correction)
            return Trial(correction, step, self._lengths(scaling, step, fraction))

        best = corrected(self._second_order(scaling, step, sigma * mu))
        for attempt in range(self.system.correctors + RESCUES * is_flat):
            if min(best.lengths) > (LONG_ENOUGH if attempt < self.system.correctors else SHORT):
                break
            trials = map(corrected, self._further_corrections(scaling, best, sigma * mu))
            if not (better := next((trial for trial in trials if trial.merit > 1.01 * best.merit), None)):
                break
            best = better
        return best.step, best.lengths

    def _further_corrections(self, scaling: Linearisation, best: Trial, mu: float) -> Iterator[Point]:
        """Where all of a recentring does not help, a part of it often does (Colombo and Gondzio, 2008)."""
        if self.form.cones.is_flat:
            change = self._recentring(scaling, best.step, best.lengths, mu)
            yield from (best.correction.plus(weight, change) for weight in (1.0, 0.3))
        else:
            yield self._second_order(scaling, best.step, mu)

    def _second_order(self, scaling: Linearisation, step: Point, mu: float) -> Point:
        """Mehrotra's corrector: aim at the centre for μ, allowing for the products ΔxΔs of `step`."""
        kappa = (mu - step.tau * step.kappa) / self.point.tau if self.is_homogeneous else 0.0
        return self.system.solve(target=scaling.target(mu, step.x, step.s))._replace(kappa=kappa)

    def _recentring(self, scaling: Linearisation, step: Point, lengths: Lengths, mu: float) -> Point:
        """Gondzio's: aim at a longer step, and pull the products that would stray back to within a factor 10 of μ."""
        point = self.point
        primal, dual = (min(1.5 * length + 0.1, 1.0) for length in lengths)
        target = scaling.recentring(step.x, step.s, primal, dual, mu)
        product = (point.tau + primal * step.tau) * (point.kappa + dual * step.kappa)
        kappa = pull_to_centre(product, mu) / point.tau if self.is_homogeneous else 0.0
        return self.system.solve(target=target)._replace(kappa=kappa)

    def _lengths(self, scaling: Linearisation, step: Point, fraction: float, rough: bool = False) -> Lengths:
        """A fraction of the way to the boundary, and at most 1.

        The two may differ only where x is absent from the dual equation, and the point is not heading for a ray.
        """
        point, (primal, dual) = self.point, scaling.steps(step.x, step.s, rough)
        if self.is_homogeneous:
            common = 1 / max(-step.tau / point.tau, -step.kappa / point.kappa, 1e-9)
            primal, dual = min(primal, common), min(dual, common)
        if self.form.is_quadratic or (self.is_homogeneous and (point.kappa > point.tau or not self.form.cones.is_flat)):
            primal = dual = min(primal, dual)
        return min(fraction * primal, 1.0), min(fraction * dual, 1.0)

    def _mu_after(self, step: Point, lengths: Lengths) -> float:
        (primal, dual), point = lengths, self.point
        xs = (
            self.residuals.xs
            + primal * dot(step.x, point.s)
            + dual * (dot(point.x, step.s) + primal * (dot(step.x, step.s)))
        )
        return (xs + (point.tau + primal * step.tau) * (point.kappa + dual * step.kappa)) / self.degree

    def _move(self, point: Point, step: Point, lengths: Lengths) -> None:
        """The two sides each reach their own τ; the dual side is then rescaled to the primal's."""
        primal, dual = lengths
        tau, y, s = point.tau + primal * step.tau, point.y + dual * step.y, point.s + dual * step.s
        ratio = tau / (point.tau + dual * step.tau)
        if ratio != 1:
            y, s = ratio * y, ratio * s
        self.point = Point(point.x + primal * step.x, y, s, tau, ratio * (point.kappa + dual * step.kappa))
        self.residuals = Residuals(self.form, self.point)

    def _scale_or_retreat(self) -> Linearisation:
        """Step lengths are only estimated, so the last step may have left a cone. Then shorten it."""
        for shrink in (0.9, 0.7, 0.3):
            try:
                return self.system.scale(self.point.x, self.point.s)
            except np.linalg.LinAlgError:
                if self._last_move is None:
                    raise
                point, step, (primal, dual) = self._last_move
                self._move(point, step, (shrink * primal, shrink * dual))
        return self.system.scale(self.point.x, self.point.s)
