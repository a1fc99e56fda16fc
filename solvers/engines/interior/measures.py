"""How near a point is to a solution or to a ray, and what it offers the final check."""

from functools import partial

import numpy as np
from numpy.linalg import norm

from solvers.arrays import dot
from solvers.engines.interior.point import Point, Residuals
from solvers.linalg.operator import peak
from solvers.restating.form import Statement
from solvers.restating.scaling import Units
from solvers.result import OPPOSITE, Answer, Claim, TraceRow
from solvers.run import Candidate

RAY_KAPPA = 1e-3
"""No ray is sought while κ is below this share of τ, τ is above this share of the point, and the gap is moderate."""


class Gauge:
    """Measures points of the scaled form. Its errors do not depend on the caller's units, unless the check's do."""

    def __init__(self, statement: Statement, units: Units | None = None) -> None:
        self.statement = statement
        self.units = units or Units.of(statement.form, statement.shuns_far_costs)
        self.form = self.units.scale(statement.form)
        self._b_sizes = np.maximum(np.abs(self.form.b), 1.0)

    def read(self, point: Point, residuals: Residuals) -> tuple[TraceRow, list[Candidate]]:
        if not isinstance(point.x, np.ndarray):  # in double-double; what counts is the point as it will be returned
            point = Point(np.asarray(point.x), np.asarray(point.y), np.asarray(point.s), point.tau, point.kappa)
            residuals = Residuals(self.form, point)
        form, unit, tau = self.form, self.units.objective, point.tau
        primal_value = (residuals.cost + residuals.curvature / (2 * tau)) / tau + form.offset
        dual_value = (residuals.gain - residuals.curvature / (2 * tau)) / tau + form.offset
        size = min(1, 1 / unit) + abs(primal_value) + abs(dual_value)
        gap = max(abs(primal_value - dual_value), residuals.xs / tau**2) / size
        primal, dual = peak(residuals.primal / self._b_sizes) / tau, peak(residuals.dual) / tau
        x_size, y_size = peak(point.x), peak(point.y)
        if self.statement.residual_units:
            b_size, c_size = self.statement.residual_units
            primal = max(primal, float(norm(residuals.primal / self.units.y)) * unit / (tau * b_size))
            dual = max(dual, float(norm(residuals.dual / self.units.x)) * unit / (tau * c_size))
        else:
            primal /= 1 + x_size / tau
            dual /= 1 + y_size / tau
        estimates: dict[Claim, float] = {"optimal": peak(np.array([primal, dual, gap]))}
        growth = max(
            abs(residuals.gain - residuals.cost), (x_size if self.statement.is_dual else y_size) * form.cones.is_flat
        )
        if max(point.kappa / RAY_KAPPA, growth * RAY_KAPPA) > tau:
            estimates |= self._rays(point, residuals)

        sides = [(primal_value, primal), (dual_value, dual)][:: -1 if self.statement.is_dual else 1]
        row: TraceRow = {"primal_residual": sides[0][1], "dual_residual": sides[1][1], "gap": gap}
        if (sign := self.statement.sign) is not None:
            row |= {"primal_objective": sign * unit * sides[0][0], "dual_objective": sign * unit * sides[1][0]}
        return row, [
            Candidate(OPPOSITE[claim] if self.statement.is_dual else claim, error, partial(self.answer, claim, point))
            for claim, error in estimates.items()
        ]

    def _rays(self, point: Point, residuals: Residuals) -> dict[Claim, float]:
        """What each violates, for each unit that it gains."""
        form, found = self.form, dict[Claim, float]()
        if residuals.gain > 0:
            unmet = form.products.At @ point.y  # on the orthant, s can be whatever cancels it
            unmet[form.cones.curved] += point.s[form.cones.curved]
            np.maximum(unmet[form.cones.nonnegative], 0, out=unmet[form.cones.nonnegative])
            violation = max(peak(unmet), 0.0 if residuals.Qy is None else peak(residuals.Qy))
            found["primal_infeasible"] = violation / residuals.gain
        if residuals.cost < 0:
            violation = peak(residuals.Ax)
            if P := form.products.P:
                violation = max(violation, peak(P @ point.x if form.is_symmetric else np.maximum(P.T @ point.x, 0)))
            found["dual_infeasible"] = violation / -residuals.cost
        return found

    def answer(self, claim: Claim, point: Point) -> Answer:
        """A ray is scaled so that what it proves is 1."""
        size = point.tau
        if claim != "optimal":
            proved = dot(self.form.b, point.y) if claim == "primal_infeasible" else -dot(self.form.c, point.x)
            size = self.units.objective * proved
        return self.statement.recover(claim, *self.units.restore(point.x / size, point.y / size, point.s / size))
