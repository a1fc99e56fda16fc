"""Least squares as a `conic` problem in the entries that no row pins.

The other methods have an unknown for each row, and where most entries are pinned they converge slowly. Here the
engine's Schur complement has the order of the free entries instead.
"""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse
from solvers.cones.triangles import pack, triangle_entries, triangle_size, unpack
from solvers.engines.interior import auto as interior
from solvers.engines.least_squares.answers import Point, certificate
from solvers.engines.least_squares.form import Form, plus, standard_form
from solvers.engines.quadratic_sdp.hessians import congruence_matrix
from solvers.problems.kinds import ConeSizes, ConicProblem
from solvers.result import Answer, Claim, TraceRow
from solvers.run import Run, Step, Steps, restated


def _pins(form: Form) -> tuple[Indices, Indices]:
    """Equalities that hold one entry, each entry once, and those entries' places in the packed triangle."""
    stack = form.stack
    is_single = np.bincount(stack.which, minlength=stack.count)[stack.which] == 1
    entries = np.flatnonzero(is_single & (stack.which < form.equalities))
    i, j = stack.rows[entries], stack.cols[entries]
    places, first = np.unique(j * (j + 1) // 2 + i, return_index=True)
    return stack.which[entries[first]], places


def unknowns(form: Form) -> int:
    """The free entries, and the rows that pin none."""
    return triangle_size(len(form.C)) + len(form.b) - 2 * len(_pins(form)[0])


def iterate(form: Form, run: Run) -> Steps:
    statement = FreeEntries(standard_form(form.problem, whiten=False))
    for step in restated(interior.iterate(statement.conic, run), statement.answer):
        candidates = [
            each for each in step.candidates if each.claim != "dual_infeasible"
        ]  # the misfit is never below 0
        yield Step(step.row and step.row | statement.objectives(step.row), candidates)


class FreeEntries:
    """For a form that was not whitened. Packed, Y is `origin` with x added at the free places."""

    def __init__(self, form: Form) -> None:
        self.form, n, stack = form, len(form.C), form.stack
        size, i, j = triangle_size(n), stack.rows, stack.cols
        values = np.where(i == j, 1, np.sqrt(2)) * stack.values
        self._rows = sp.csr_array((values, (stack.which, j * (j + 1) // 2 + i)), shape=(stack.count, size))
        self._pins, self._pinned = _pins(form)
        self._pivots = self._rows.data[self._rows.indptr[self._pins]]
        self._free = np.setdiff1d(np.arange(size), self._pinned)
        self._others = np.setdiff1d(np.arange(stack.count), self._pins)
        self._origin = pack(form.C)
        self._origin[self._pinned] = form.b[self._pins] / self._pivots
        self.conic = self._conic()

    def _conic(self) -> ConicProblem:
        form, n, origin = self.form, len(self.form.C), self._origin
        spread, others = sp.eye_array(len(origin), format="csc")[:, self._free], self._rows[self._others]
        parts = [(-others @ spread, others @ origin - form.b[self._others]), (-spread, origin)]
        if form.data.upper is not None:
            parts.append((spread, pack(plus(np.zeros((n, n)), form.width)) - origin))
        equalities = form.equalities - len(self._pins)
        start = unpack(origin, n)
        gradient = form.gradient(start)
        return ConicProblem(
            c=pack(gradient)[self._free],
            A=sp.vstack([A for A, _ in parts], format="csr"),
            b=np.concatenate([b for _, b in parts]),
            cones=ConeSizes(equalities, len(self._others) - equalities, semidefinite=(n,) * (len(parts) - 1)),
            P=self._hessian(),
            offset=float(np.vdot(gradient, start - form.C)) / 2 + form.offset / form.cost,
        )

    def _hessian(self) -> Sparse:
        form = self.form
        i, j, halves = (each[self._free] for each in triangle_entries(len(form.C)))
        if form.W is not None:
            hessian = congruence_matrix(form.W, i, j, halves)
            return sp.csr_array((hessian + hessian.T) / 2)
        return sp.csr_array(sp.diags_array(np.ones(len(i)) if form.squares is None else form.squares[i, j]))

    def objectives(self, row: TraceRow) -> TraceRow:
        cost = self.form.cost
        return {name: cost * value for name, value in row.items() if "objective" in name and isinstance(value, float)}

    def answer(self, claim: Claim, found: Answer) -> Answer:
        form, n = self.form, len(self.form.C)
        others, V, U = np.split(found["z"], [len(self._others), len(self._others) + len(self._origin)])
        upper = unpack(U, n) if len(U) else None
        bounds = V - U if len(U) else V
        if claim != "optimal":
            return certificate(form, self._multipliers(others, -bounds), upper)
        packed = self._origin.copy()
        packed[self._free] += found["x"]
        Y = unpack(packed, n)
        y = self._multipliers(others, pack(form.gradient(Y)) - bounds)
        return Point(form, Y, form.signed(y), lambda: (unpack(V, n), upper)).solution()

    def _multipliers(self, others: Array, total: Array) -> Array:
        """The y whose A*y is `total` at the pinned places."""
        y = np.zeros(len(self.form.b))
        y[self._others] = others
        y[self._pins] = (total - y @ self._rows)[self._pinned] / self._pivots
        return y
