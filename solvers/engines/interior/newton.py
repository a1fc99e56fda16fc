"""Solve the Newton equations, refining away the regularisation and the rounding."""

import numpy as np

from solvers.arrays import Array, dot
from solvers.cones.product import Scaling
from solvers.engines.interior.kkt import Shifts, SymmetricKKT, UnsymmetricKKT
from solvers.engines.interior.point import Point, Residuals
from solvers.linalg.compiled import kernel
from solvers.linalg.operator import Operator, peak
from solvers.restating.form import StandardForm

HARMLESS = 1e-3
"""An error needs no refining while it is this small beside its residual or, priced by y or x, beside μ."""
SHIFTS, PRECISE_SHIFTS = (1e-20, 1e-10), (1e-26, 1e-20)
"""The slight and the firm regularisation, for factors in doubles and in double-double."""
BOOSTS = (0.0, 4e-15, 1e-13, 1e-11)
"""Failing that, pivots are raised by the first of these shares that keeps them all clear of rounding."""
REFINEMENTS = 10
HARMFUL = 100.0
"""An error that refining leaves this many times too large calls for more precision."""
PRECISE_BUDGET = 4e9
"""The most multiplications for which a factorisation is done in double-double: a few seconds' worth."""


class NewtonSystem:
    """AΔx + QΔy = primal,  AᵀΔy + Δs − PΔx = dual,  Δx + ΘΔs = target."""

    def __init__(self, form: StandardForm) -> None:
        self.form = form
        self.kkt = SymmetricKKT(form) if form.is_symmetric else UnsymmetricKKT(form)
        self.relax()
        if not form.cones.is_flat:
            curved_A = form.A.copy()
            curved_A.data[form.A.indices < form.cones.flat.stop] = 0
            self._curved_A = Operator(curved_A)
        # The dearer a factorisation, the more further correctors pay.
        effort = self.kkt.effort
        self.correctors = 1 + (effort > 1) + (effort > 3) if form.cones.is_flat else int(effort > 1) + (effort > 5)

    @property
    def arithmetic(self) -> str:
        return "double-double factors" if self.is_precise else "double"

    def scale(self, x: Array, s: Array) -> Scaling:
        return Scaling(self.form.cones, x, s)

    def factor(self, scaling: Scaling, point: Point, residuals: Residuals, mu: float) -> None:
        x_size = peak(point.x[: len(point.x) - self.form.bound_rows]) + point.tau
        y_size = peak(point.y) + point.tau
        self._allowed = (
            HARMLESS * max(peak(residuals.primal), mu / y_size, 1e-13 * x_size),
            HARMLESS * max(peak(residuals.dual), mu / x_size, 1e-13 * y_size),
        )
        self._scaling, self._worst_error = scaling, 0.0
        slight, firm = PRECISE_SHIFTS if self.is_precise else SHIFTS
        ratio = x_size / y_size  # the pivots of the rows have this unit, and those of the columns its inverse
        shifts = Shifts(slight / ratio, slight * ratio, firm / ratio, firm * ratio, BOOSTS[self._boosts])
        self.kkt.factor(scaling, shifts, self.is_precise)

    def relax(self) -> None:
        """Go back to the cheapest factors, for a new start."""
        self.is_precise, self._boosts = False, 0

    def escalate(self) -> bool:
        """Where refining has failed since the last factorisation, choose safer factors; true if there are any."""
        if self.is_precise or self._worst_error <= HARMFUL:
            return False
        if self.kkt.precise_cost <= PRECISE_BUDGET:
            self.is_precise = True
        elif self.kkt.lost_pivots and self._boosts < len(BOOSTS) - 1:
            self._boosts += 1
        else:
            return False
        return True

    def solve(self, primal: Array | None = None, dual: Array | None = None, target: Array | None = None) -> Point:
        """What is left out is 0."""
        flat = self.form.cones.flat
        primal = np.zeros(len(self.form.b)) if primal is None else primal
        flat_dual = np.zeros(flat.stop) if dual is None else dual[flat]
        step, error = self._solve_once(primal, flat_dual, dual, target)
        return step if peak(error) <= 1 else self._refine(step, error)

    def _refine(self, step: Point, error: Array) -> Point:
        """Conjugate residuals, with the factors as preconditioner. Unlike plain refinement, it survives bad pivots."""
        m, earlier, sizes = len(self.form.b), list[tuple[Point, Array]](), [np.linalg.norm(error)]
        patience = 1 if self.is_precise else 3  # with precise factors, what remains is the rounding of the step itself
        while len(earlier) < REFINEMENTS and peak(error) > 1:
            correction, left = self._solve_once(error[:m] * self._allowed[0], error[m:] * self._allowed[1], None, None)
            effect = error - left
            for other, other_effect in earlier:
                overlap = dot(effect, other_effect) / dot(other_effect, other_effect)
                correction, effect = correction.plus(-overlap, other), effect - overlap * other_effect
            share = dot(effect, error) / dot(effect, effect)
            if not np.isfinite(share):
                break
            step, error = step.plus(share, correction), error - share * effect
            earlier.append((correction, effect))
            sizes.append(np.linalg.norm(error))
            if len(sizes) > patience and sizes[-1] > sizes[-1 - patience] / 2:
                break
        self._worst_error = max(self._worst_error, np.nan_to_num(peak(error), nan=np.inf))
        return step

    def _solve_once(
        self, primal: Array, flat_dual: Array, dual: Array | None, target: Array | None
    ) -> tuple[Point, Array]:
        """A step, and its errors over the allowed ones. Only the first equation and the second's flat part have any."""
        cones, flat, (A, At, P, Q) = self.form.cones, self.form.cones.flat, self.form.products
        pull = 0.0 if target is None else self._scaling.flat_hessian * target[flat]
        right = primal
        if not cones.is_flat and target is not None:
            right = right - self._curved_A @ target
        if not cones.is_flat and dual is not None:
            right = right + self._curved_A @ self._scaling.apply_curved(dual)
        flat_dx, dy = self.kkt.solve(flat_dual - pull, right)
        dx, ds = flat_dx, pull - self._scaling.flat_hessian * flat_dx
        Aty = At @ dy
        met = Aty[flat] + ds
        if not cones.is_flat:
            flat_ds, ds = ds, np.subtract(0.0 if dual is None else dual, Aty, out=Aty)
            dx = self._scaling.apply_curved(ds)
            np.subtract(0.0 if target is None else target, dx, out=dx)
            dx[flat], ds[flat] = flat_dx, flat_ds
        Ax = A @ dx if Q is None else A @ dx + Q @ dy
        met = met if P is None else met - (P @ dx)[flat]
        return Point(dx, dy, ds), _relative_errors(primal, Ax, flat_dual, met, *self._allowed)


@kernel
def _relative_errors(primal: Array, Ax: Array, dual: Array, met: Array, primal_unit: float, dual_unit: float) -> Array:
    errors = np.empty(len(primal) + len(dual))
    for i in range(len(primal)):
        errors[i] = (primal[i] - Ax[i]) * (1 / primal_unit)
    for j in range(len(dual)):
        errors[len(primal) + j] = (dual[j] - met[j]) * (1 / dual_unit)
    return errors
