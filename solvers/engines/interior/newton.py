"""Solve the Newton equations, refining away the regularisation and the rounding."""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Sparse, starts_of
from solvers.cones.product import Curvature, Scaling
from solvers.engines.interior.kkt import Shifts, Supervision, SymmetricKKT, UnsymmetricKKT
from solvers.engines.interior.point import Point, Residuals
from solvers.engines.interior.refinement import refine
from solvers.linalg.compiled import kernel
from solvers.linalg.lines import Lines
from solvers.linalg.operator import Operator, peak
from solvers.restating.form import StandardForm

HARMLESS = 1e-2
"""An error needs no refining while it is this small beside its residual or, priced by y or x, beside μ."""
TRUSTED = 1e-2
"""Where two solves were this far within what is allowed, the correctors that follow are not checked."""
FLOOR = 1e-13
"""Beside the point's own size, a residual below which the allowed error falls no further."""
SHIFTS, PRECISE_SHIFTS = (1e-20, 1e-9), (1e-26, 1e-20)
"""The slight and the firm regularisation, for factors in doubles and in double-double."""
PROXIMAL = 1e-15
"""This much of the rows' regularisation is not refined away, so that dependent rows get bounded multipliers.
Dependent free variables get as much. It is left out on the way to a ray, which needs them to grow."""
BOOSTS = (0.0, 4e-15, 1e-13, 1e-11)
"""Failing that, pivots are raised by the first of these shares that keeps them all clear of rounding."""
HARMFUL = 100.0
"""An error that refining leaves this many times too large calls for more precision."""
PRECISE_BUDGET = 4e9
"""The most multiplications for which a factorisation is done in double-double: a few seconds' worth."""
CHEAP, FAILURES = 3e6, 3
"""Beyond so many multiplications it waits for this many failed iterations, since the path often survives a few.
Nor is it then done for an answer that is already acceptable."""
WORTH_THREADS = 1e5
"""The nonzeros of a factor from which a solve repays waking another thread."""
ZERO = np.zeros(0)
"""Stands for a vector of zeros."""
UNSUPERVISED = Supervision()


class Errors(NamedTuple):
    """The errors that a step may have in its two linear equations."""

    primal: float
    dual: float


class NewtonSystem:
    """The `System` in doubles."""

    def __init__(
        self,
        form: StandardForm,
        supervision: Supervision = UNSUPERVISED,
        kkt: SymmetricKKT | UnsymmetricKKT | None = None,
    ) -> None:
        """`kkt` is that of a form with the same matrices and cones, if there is one."""
        self.form, cones = form, form.cones
        self.kkt = kkt or (SymmetricKKT(form, supervision) if form.is_symmetric else UnsymmetricKKT(form))
        self.relax()
        self._plain = form.products.A.lines
        if cones.framed_parts:
            self._framed = _columns(form.A, cones.framed)
        if cones.layout.blocks:
            self._blocks, self._plain = (
                _columns(form.A, cones.semidefinite),
                _columns(form.A, slice(0, cones.framed.stop)).lines,
            )
        # The dearer a factorisation, the more further correctors pay.
        effort = self.kkt.effort
        self.correctors = 1 + (effort > 1) + (effort > 3) if cones.is_flat else int(effort > 1) + (effort > 5)
        self.is_large = self.kkt.nonzeros > WORTH_THREADS and not cones.layout.blocks

    @property
    def arithmetic(self) -> str:
        return "double-double factors" if self.is_precise else "double"

    def scale(self, x: Array, s: Array) -> Scaling:
        return Scaling(self.form.cones, x, s)

    def factor(self, scaling: Scaling, point: Point, residuals: Residuals, mu: float) -> None:
        x_size = peak(point.x) + point.tau
        y_size = peak(point.y) + point.tau
        gap = mu * math.sqrt(self.form.cones.degree)  # n errors of either sign add up to √n, and the gap is nμ
        allowed = Errors(
            HARMLESS * max(peak(residuals.primal), gap / y_size, FLOOR * x_size),
            HARMLESS * max(peak(residuals.dual), gap / x_size, FLOOR * y_size),
        )
        self.factor_at(
            scaling.curvature, allowed, x_size / y_size, self.is_precise, is_proximal=point.kappa < point.tau
        )

    def factor_at(
        self,
        curvature: Curvature,
        allowed: Errors,
        ratio: float = 1.0,
        is_precise: bool = False,
        is_proximal: bool = False,
    ) -> None:
        """`ratio` is the size of x over that of y. The rows' pivots have this unit, and the columns' its inverse."""
        self._curvature, self.allowed, self._worst_error = curvature, allowed, 0.0
        self._first_errors = [] if allowed.primal < np.inf else [np.inf]
        slight, firm = PRECISE_SHIFTS if is_precise else SHIFTS
        proximal = PROXIMAL if is_proximal and not curvature.blocks else 0.0
        self._proximal, of_rows, of_free = proximal * ratio, (slight + proximal) * ratio, (firm + proximal) / ratio
        shifts = Shifts(slight / ratio, of_rows, of_free, firm * ratio, BOOSTS[self._boosts])
        self.kkt.factor(curvature, shifts, is_precise)

    def relax(self) -> None:
        """Go back to the cheapest factors, for a new start."""
        self.is_precise, self._boosts, self._failures = False, 0, 0

    def escalate(self, is_stuck: bool, is_acceptable: bool) -> bool:
        if self.is_precise or self._worst_error <= HARMFUL:
            return False
        self._failures += 1
        can_wait = is_acceptable or (not is_stuck and self._failures < FAILURES)
        if can_wait and CHEAP < self.kkt.precise_cost <= PRECISE_BUDGET:
            return False
        if self.kkt.precise_cost <= PRECISE_BUDGET:
            self.is_precise = True
        elif self.kkt.lost_pivots and self._boosts < len(BOOSTS) - 1:
            self._boosts += 1
        else:
            return False
        return True

    def solve(self, primal: Array | None = None, dual: Array | None = None, target: Array | None = None) -> Point:
        primal = np.zeros(len(self.form.b)) if primal is None else primal
        dual, target = ZERO if dual is None else dual, ZERO if target is None else target
        if len(self._first_errors) >= 2 and max(self._first_errors) < TRUSTED and self.form.cones.is_flat:
            return self.kkt.solve(primal, dual, target)
        step, error = self.solve_once(primal, dual, target)
        self._first_errors.append(first := peak(error))
        if first <= 1:
            return step
        # With precise factors, what remains is the rounding of the step itself.
        step, worst = refine(step, error, self._correct, 1 if self.is_precise else 3)
        self._worst_error = max(self._worst_error, worst)
        return step

    def _correct(self, error: Array) -> tuple[Point, Array]:
        m = len(self.form.b)
        return self.solve_once(error[:m] * self.allowed.primal, error[m:] * self.allowed.dual, ZERO)

    def solve_once(self, primal: Array, dual: Array, target: Array) -> tuple[Point, Array]:
        """A step, and its errors over the allowed ones: in the first equation, and in the second but for the blocks.

        So `dual` may end where the blocks begin.
        """
        cones, (_, _, P, Q), blocks = self.form.cones, self.form.products, self.form.cones.semidefinite
        right = primal - self._framed @ target[cones.framed] if cones.framed_parts and len(target) else primal
        if theta := self._curvature.blocks:
            if len(target):
                right = right - self._blocks @ target[blocks]
            if len(dual) > blocks.start:
                right = right + self._blocks @ theta.times(dual[blocks])
        dx, dy, ds, _, _ = step = self.kkt.solve(right, dual, target)
        if theta:
            np.subtract(dual[blocks] if len(dual) > blocks.start else 0.0, self._blocks.T @ dy, out=ds[blocks])
            np.subtract(target[blocks] if len(target) else 0.0, theta.times(ds[blocks]), out=dx[blocks])
            primal = primal - self._blocks @ dx[blocks]
        primal = primal if Q is None else primal - Q @ dy
        met = ds[: blocks.start] if P is None else (ds - P @ dx)[: blocks.start]
        return step, _errors(self._plain, primal, dual, dx, dy, met, self._proximal, *map(float, self.allowed))


def _columns(A: Sparse, own: slice) -> Operator:
    kept = (A.indices >= own.start) & (A.indices < own.stop)
    lines = Lines(starts_of(kept)[A.indptr], (A.indices[kept] - own.start).astype(np.uint32), A.data[kept])
    return Operator(lines, own.stop - own.start)


@kernel
def _errors(
    A: Lines,
    primal: Array,
    dual: Array,
    dx: Array,
    dy: Array,
    ds: Array,
    proximal: float,
    primal_unit: float,
    dual_unit: float,
) -> Array:
    errors = np.empty(len(primal) + len(ds))
    unmet, has_dual = errors[len(primal) :], len(dual) > 0
    for j in range(len(ds)):
        unmet[j] = (dual[j] if has_dual else 0.0) - ds[j]
    for i in range(len(primal)):
        met, e = proximal * dy[i], uint64(A.start[i])
        while e < uint64(A.start[i + 1]):
            met += A.value[e] * dx[A.crossing[e]]
            unmet[A.crossing[e]] -= A.value[e] * dy[i]
            e += uint64(1)
        errors[i] = (primal[i] - met) * (1 / primal_unit)
    for j in range(len(ds)):
        unmet[j] *= 1 / dual_unit
    return errors
