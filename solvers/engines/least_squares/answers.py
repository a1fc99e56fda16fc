"""From an iterate of the standard form to a trace row, and to the answers that it could give the caller."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import EPSILON, Array, largest
from solvers.engines.least_squares.faces import Exposure
from solvers.engines.least_squares.form import Form, plus
from solvers.engines.least_squares.mixed_units import repaired
from solvers.engines.least_squares.spectral import eigh
from solvers.linalg.dense import is_positive_definite, matmul, smallest_eigenvalue
from solvers.problems.kinds import CorrelationProblem
from solvers.result import Answer, TraceRow
from solvers.run import Candidate, Step
from solvers.verify.least_squares import FLOOR_SLACK

DIVERGED = 4.0
"""The multipliers are tried as a certificate once they prove this many times more than any near optimum allows."""


@dataclass(frozen=True, eq=False)
class Point:
    """Y, the rows' multipliers y, and a function that gives V and U, the multipliers of 0 ⪯ Y and Y ⪯ width."""

    form: Form
    Y: Array
    y: Array
    bound_multipliers: Callable[[], tuple[Array, Array | None]]
    exposure: Exposure | None = None
    dual_residual: float = 0.0
    """How far ∇f = A*y + V − U is from holding, relatively; 0 in a dual method."""
    bound_residual: float = 0.0
    complementarity: float = 0.0
    """V•Y + U•(width − Y); 0 for a projection."""
    is_projection: bool = False
    """Y is that of C + A*y. The final check can then derive V from y, which halves the size of a large answer; and
    meeting a small row on its own scale gives the small entries their digits too."""

    @cached_property
    def shortfall(self) -> Array:
        """b − rows(Y)."""
        return self.form.b - self.form.rows(self.Y)

    @cached_property
    def _objective_and_slope(self) -> tuple[float, float]:
        gradient = self.form.gradient(self.Y)
        value = np.vdot(gradient, gradient if self.form.has_projection else self.Y - self.form.C) / 2
        return float(value), float(np.linalg.norm(gradient))

    @cached_property
    def primal_residual(self) -> float:
        errors = self.form.own_row_errors if self.is_projection else self.form.row_errors
        return max(largest(self.form.signed(self.shortfall) * errors), self.bound_residual)

    @cached_property
    def gap(self) -> float:
        return self.complementarity - float(self.y @ self.shortfall)

    @property
    def relative_gap(self) -> float:
        objective = self._objective_and_slope[0]
        return abs(self.gap) / (min(1, 1 / self.form.cost) + objective + abs(objective - self.gap))

    @cached_property
    def error(self) -> float:
        return float(np.max([self.primal_residual, self.dual_residual, self.relative_gap]))

    @property
    def has_diverged(self) -> bool:
        """bᵀy − U•width is ∇f•Y − gap, and at an optimum no more than ‖∇f‖‖Y‖."""
        return -self.gap > DIVERGED * self._objective_and_slope[1] * (1 + np.linalg.norm(self.Y))

    def step(self, **measured: float | str | None) -> Step:
        """With nothing `measured`, a starting point, which has no trace row."""
        objective, cost = self._objective_and_slope[0], self.form.cost
        row: TraceRow = {
            "primal_objective": cost * objective + self.form.offset,
            "dual_objective": cost * (objective - self.gap) + self.form.offset,
            "primal_residual": self.primal_residual,
            "dual_residual": self.dual_residual,
            "gap": self.relative_gap,
        }
        candidates = [Candidate("optimal", self.error, self.solution)]
        if self.has_diverged and self.primal_residual > 0:
            candidates.append(Candidate("primal_infeasible", 0.0, self.certificate))
        return Step(row | measured if measured else None, candidates)

    def _multipliers(self) -> tuple[Array, Array, Array | None]:
        V, U = self.bound_multipliers()
        return (self.y, V, U) if self.exposure is None else self.exposure.lift(self.Y, self.y, V, U)

    def solution(self) -> Answer:
        form, data = self.form, self.form.data
        X = form.caller_matrix(self.Y)
        if isinstance(form.problem, CorrelationProblem):
            X = _valid_correlation(form, X)
            if data.H is None and data.W is None and self.exposure is None and self.is_projection:
                y = self.y * form.row_scales * form.cost
                y[: len(X)] += 1 - data.C.diagonal()  # the form has a target of 1 there
                return {"X": X, "y": y}
        y, V, U = self._multipliers()
        y, V = y * form.row_scales * form.cost, form.caller_multiplier(V)
        if isinstance(form.problem, CorrelationProblem):
            if data.W is None:  # the form has its own targets and weights for pinned entries
                i, j = data.A.rows, data.A.cols
                y = (X[i, j] - data.C[i, j]) * (1 if data.H is None else data.H[i, j] ** 2) - V[i, j]
            return {"X": X, "y": y, "V": V}
        answer = {"X": repaired(form, X), "y": y[: form.equalities], "z": y[form.equalities :], "V": V}
        return answer if U is None else answer | {"U": form.caller_multiplier(U)}

    def certificate(self) -> Answer:
        y, _, U = self._multipliers()
        return certificate(self.form, y, U)


def certificate(form: Form, y: Array, U: Array | None) -> Answer:
    """The caller's certificate from the form's y and U. Where a multiple of I can make V ⪰ 0 exactly, it is added."""
    data, y = form.data, form.signed(y) * form.row_scales * form.cost
    y, z = y[: form.equalities], y[form.equalities :]
    size = largest(np.r_[y * data.A.norms(), z * data.G.norms()]) or 1.0
    y, z = y / size, z / size
    V = data.G.combine(z) - data.A.combine(y)
    if isinstance(form.problem, CorrelationProblem):
        return {"Y": plus(V, _deficit(V))}
    if U is None:
        return {"y": y, "z": z, "U": np.zeros_like(V)}
    U = form.caller_multiplier(U) / size
    return {"y": y, "z": z, "U": plus(U, max(_deficit(U), _deficit(U + V)))}


def crossed_bounds(form: Form) -> Answer | None:
    """Where upper − lower has a negative eigenvalue, its eigenvector is a certificate."""
    if form.data.upper is None:
        return None
    values, vectors = eigh(plus(plus(np.zeros_like(form.C), form.data.upper), -form.data.lower))
    negative = vectors[:, values < -len(values) * EPSILON * largest(values)]
    if not negative.size:
        return None
    U = matmul(negative, negative.T)
    return {"y": np.zeros_like(form.data.b), "z": np.zeros_like(form.data.h), "U": plus((U + U.T) / 2, _deficit(U))}


def _deficit(M: Array) -> float:
    """The multiple of I that makes M ⪰ 0 beyond rounding."""
    if not np.isfinite(M).all():
        return 0.0
    return max(4 * EPSILON * float(np.linalg.norm(M)) - smallest_eigenvalue(M), 0.0)


def _valid_correlation(form: Form, X: Array) -> Array:
    """X with an exact unit diagonal and no eigenvalue below the floor, and exact fixed entries if that allows."""
    n, floor, pinned = len(X), float(form.data.lower), form.data.A
    slack = n * FLOOR_SLACK / 4
    if floor >= 1 or not np.isfinite(X).all():
        return np.eye(n)
    above = X.diagonal() - floor
    scales = np.sqrt((1 - floor) / np.where(above > 0, above, np.inf))
    X *= np.outer(scales, scales)  # a congruence of X − floor·I, which therefore stays ⪰ 0
    np.fill_diagonal(X, 1)
    if pinned.count > n:
        exact, i, j = X.copy(), pinned.rows[n:], pinned.cols[n:]
        exact[i, j] = exact[j, i] = form.data.C[i, j]
        if is_positive_definite(exact, slack - floor):
            return exact
    if not is_positive_definite(X, slack - floor):
        X *= (1 - floor) / (1 - min(smallest_eigenvalue(X), floor))
        np.fill_diagonal(X, 1)
    return X
