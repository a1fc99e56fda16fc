"""The optimality conditions of an `lp` or a `qp` as a monotone complementarity problem. An `lcp` is its own.

    min cᵀx + ½xᵀPx,  Ax ≥ b,  x ≥ 0      becomes      M = [ P  −Aᵀ ]     q = [  c ]
                                                           [ A   0  ]         [ −b ]

An equation is two inequalities, and a free variable the difference of two. Each such *pair* has opposite rows and
opposite columns in M, so only K, which is M without the pairs' second halves, is stored and factored.
"""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse, largest, rows_of
from solvers.cones.product import Cones, Curvature
from solvers.engines.interior.newton import Errors, NewtonSystem
from solvers.problems.kinds import ComplementarityProblem, LinearProblem
from solvers.restating.form import StandardForm

ACCURATE = 1e-13
"""A relative residual that needs no refining."""


def greatest_order(problem: LinearProblem | ComplementarityProblem) -> int:
    """A quick upper bound on the order of M."""
    if isinstance(problem, ComplementarityProblem):
        return len(problem.q)
    rows = np.isfinite([problem.row_lower, problem.row_upper]).sum(axis=0)
    ranges = (rows == 2) & (problem.row_lower != problem.row_upper)
    bounds = np.isfinite([problem.lower, problem.upper]).sum(axis=0)
    columns = np.where((problem.lower < 0) & (problem.upper > 0), 2 + bounds, bounds)
    return max(int(rows.sum() + 2 * ranges.sum() + columns.sum()), 1)


class ShiftedMatrix:
    """K + diag(h), for any h > 0. It is the engine's Newton matrix once each row is given a slack of curvature 1/h."""

    def __init__(self, K: Sparse, n: int, is_symmetric: bool) -> None:
        size, P = K.shape[0], K[:n, :n]
        P.resize((size, size))
        A = sp.hstack([K[n:, :n], -sp.eye_array(size - n)], format="csr")
        form = StandardForm(A, np.zeros(size - n), np.zeros(size), Cones(0, size), P, is_symmetric=is_symmetric)
        self._n, self._system = n, NewtonSystem(form)

    def factor(self, h: Array) -> None:
        self._system.factor_at(Curvature(np.append(h[: self._n], 1 / h[self._n :])), Errors(np.inf, np.inf))

    def solve(self, right: Array) -> Array:
        n, allowed = self._n, ACCURATE * largest(right) or 1.0
        self._system.allowed = Errors(allowed, allowed)
        step = self._system.solve(right[n:], np.append(-right[:n], np.zeros(len(right) - n)))
        return np.append(step.x[:n], step.y)


class Conditions:
    """s = Mx + q, for a standard form with flat cones. Its entries are the columns, the rows, and the second halves."""

    def __init__(self, form: StandardForm) -> None:
        self._form, m = form, len(form.b)
        self._slack_rows, self._slacks, self._slack_values = _slacks(form)
        self._columns = columns = np.setdiff1d(np.arange(len(form.c)), self._slacks)
        n, A = len(columns), form.A[:, columns]
        P = sp.csr_array((n, n)) if form.P is None else form.P[columns][:, columns]
        equations = np.setdiff1d(np.arange(m), self._slack_rows)
        self._pairs = np.append(np.arange(form.cones.free.stop), n + equations)

        # Each inequality is turned to read ≥. A far bound or a prohibitive cost is scaled down to 1.
        units, q = np.ones(n + m), np.append(form.c[columns], -form.b)
        units[n + self._slack_rows] = -np.sign(self._slack_values)
        sizes = np.maximum(units * q, 1.0)
        sizes[self._pairs] = 1
        self._units = units / sizes
        D = sp.diags_array(self._units)
        self._K = sp.csr_array(D @ sp.block_array([[P, -A.T], [A, None]]) @ D)
        self._matrix = ShiftedMatrix(self._K, n, form.is_symmetric)
        self.q = self._unfolded(self._units * q)

    def times(self, x: Array) -> Array:
        """Mx."""
        return self._unfolded(self._K @ self._folded(x))

    def factor(self, h: Array) -> None:
        """Prepare to solve with M + diag(h). A pair's halves add up as resistors in parallel do."""
        size = len(self._units)
        first, self._second = h[self._pairs], h[size:]
        self._total = first + self._second
        self._share = self._second / self._total
        folded = h[:size].copy()
        folded[self._pairs] = first * self._share
        self._first_share = first / self._total
        self._matrix.factor(folded)

    def solve(self, right: Array) -> Array:
        size = len(self._units)
        first, second, folded = right[self._pairs], right[size:], right[:size].copy()
        folded[self._pairs] = self._share * first - self._first_share * second
        step = self._matrix.solve(folded)
        difference, common = step[self._pairs], (first + second) / self._total
        step[self._pairs] = common + self._share * difference
        return np.append(step, common - self._first_share * difference)

    def in_standard_form(self, x: Array, s: Array) -> tuple[Array, Array, Array]:
        """The standard form's x, y and s."""
        form, n = self._form, len(self._columns)
        variables, slacks = self._folded(x) * self._units, s[: len(self._units)] / np.abs(self._units)
        primal, y, dual = np.empty(len(form.c)), variables[n:], np.empty(len(form.c))
        primal[self._columns], dual[self._columns] = variables[:n], slacks[:n]
        primal[self._slacks] = slacks[n + self._slack_rows] / np.abs(self._slack_values)
        dual[self._slacks] = -y[self._slack_rows] * self._slack_values
        dual[form.cones.free] = 0
        return primal, y, dual

    def _folded(self, x: Array) -> Array:
        folded = x[: len(self._units)].copy()
        folded[self._pairs] -= x[len(self._units) :]
        return folded

    def _unfolded(self, s: Array) -> Array:
        return np.append(s, -s[self._pairs])


def _slacks(form: StandardForm) -> tuple[Indices, Indices, Array]:
    """The rows that are really inequalities, with the column and the coefficient of each one's slack."""
    A = form.A
    is_slack = (np.bincount(A.indices, minlength=len(form.c)) == 1) & (form.c == 0)
    is_slack[form.cones.free] = False
    if form.P is not None:
        is_slack[form.P.indices] = False
    entries = np.flatnonzero(is_slack[A.indices] & (A.data != 0))[::-1]
    rows, last = np.unique(rows_of(A)[entries], return_index=True)
    return rows, A.indices[entries[last]], A.data[entries[last]]
