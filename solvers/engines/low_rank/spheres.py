"""An `sdp`, scaled, with the constraints that V can meet exactly set apart from those that are penalised.

Σ aᵢXᵢᵢ = b, with every aᵢ/b > 0, puts some rows of V on a sphere. A fixed diagonal entry is one, and so is a trace.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.arrays import Array, Indices, Mask, compressed, largest, starts_of, sums
from solvers.linalg.operator import Operator
from solvers.problems.kinds import SemidefiniteProblem
from solvers.problems.stack import MatrixStack


@dataclass(frozen=True, eq=False)
class Spheres:
    """No two share a line. A line on none has the number of spheres as its `sphere`."""

    constraints: Indices
    sphere: Indices
    scales: Array
    """The caller's V is the scaled one with its rows times these, and the spheres then have radius 1."""

    @classmethod
    def of(cls, problem: SemidefiniteProblem) -> Self:
        A, b, n = problem.A, problem.b, problem.A.order
        sizes, fits = np.bincount(A.which, minlength=A.count), (A.rows == A.cols) & (A.values * b[A.which] > 0)
        own = np.flatnonzero((sums(A.which, 1.0 * fits, A.count) == sizes)[A.which])
        ranks, first = sizes[A.which[own]] * A.count + A.which[own], np.full(n, np.iinfo(np.int64).max)
        np.minimum.at(first, A.rows[own], ranks)  # a line goes to the smallest that wants it
        own = own[(sums(A.which[own], 1.0 * (first[A.rows[own]] == ranks), A.count) == sizes)[A.which[own]]]
        constraints, numbers = np.unique(A.which[own], return_inverse=True)
        radii, norms = np.sqrt(b[A.which[own]] / A.values[own]), A.norms()
        typical = np.median(radii) if len(own) else np.sqrt(largest(b[norms > 0] / norms[norms > 0])) or 1.0
        sphere, scales = np.full(n, len(constraints)), np.full(n, typical)
        sphere[A.rows[own]], scales[A.rows[own]] = numbers, radii
        return cls(constraints, sphere, scales)

    @property
    def is_on(self) -> Mask:
        return self.sphere < len(self.constraints)

    def totals(self, by_line: Array | Mask) -> Array:
        """For each line, the sum over its sphere; 0 where it is on none."""
        found = sums(self.sphere, np.asarray(by_line, float), len(self.constraints) + 1)
        found[-1] = 0
        return found[self.sphere]

    def retract(self, V: Array) -> Array:
        lengths = np.sqrt(self.totals(np.einsum("ij,ij->i", V, V)))
        return V / np.where(lengths > 0, lengths, 1.0)[:, None]


class SparseForm:
    """min cᵀx with Bx = b and V on its spheres. x lists the entries of VVᵀ that the data touch, by rows."""

    def __init__(self, problem: SemidefiniteProblem) -> None:
        self.problem, self.spheres, n = problem, Spheres.of(problem), problem.A.order
        C, A = (stack.congruent(self.spheres.scales) for stack in (problem.C, problem.A))
        self._penalised = np.setdiff1d(np.arange(A.count), self.spheres.constraints)
        self._norms, self.cost = np.where(A.norms() > 0, A.norms(), 1.0), largest(C.values) or 1.0
        (_, of_C, c), (which, of_A, a) = _both_triangles(C), _both_triangles(A)
        places = np.unique(np.concatenate([of_C, of_A, np.arange(n) * (n + 1)]))
        self.rows, cols = np.divmod(places, n)
        self.start, self.cols = starts_of(np.bincount(self.rows)), cols.astype(np.uint32)
        self.diagonal = np.flatnonzero(self.rows == cols)
        self.c = sums(np.searchsorted(places, of_C), problem.sign * c / self.cost, len(places))

        own = np.isin(which, self._penalised)
        self.touched, columns = np.unique(np.searchsorted(places, of_A[own]), return_inverse=True)
        """The entries of x that B has a column for."""
        self.touched_start = np.searchsorted(self.touched, self.start)
        shape, rows = (len(self._penalised), len(self.touched)), np.searchsorted(self._penalised, which[own])
        B = compressed(rows, columns, (a / self._norms[which])[own], shape)
        self.B, self.b = Operator.of(B), (problem.b / self._norms)[self._penalised]
        self.stiffness = sums(self.rows[self.touched][B.indices], B.data**2, n)
        """Each line's share of BᵀB."""

    def infeasibility(self, r: Array) -> float:
        """The worse of two: in the caller's units, as the final check has it, and in ours."""
        return max(float(np.linalg.norm(r * self._norms[self._penalised])) / (1 + largest(self.problem.b)), largest(r))

    def factors(self, V: Array) -> list[Array]:
        """The caller's, for each block."""
        return np.split(V * self.spheres.scales[:, None], self.problem.layout.first_rows[1:-1])

    def multipliers(self, y: Array, pressures: Array) -> Array:
        """The caller's y, from that of B's rows and from each line's of its sphere."""
        spheres, found = self.spheres, np.zeros(len(self.problem.b))
        own = spheres.constraints[spheres.sphere[spheres.is_on]]
        found[self._penalised] = y / self._norms[self._penalised]
        found[own] = pressures[spheres.is_on] / self.problem.b[own]
        return self.problem.sign * self.cost * found


def _both_triangles(stack: MatrixStack) -> tuple[Indices, Indices, Array]:
    """Each entry's matrix, its place by rows, and its value."""
    off, n = stack.rows != stack.cols, stack.order
    places = np.append(stack.rows * n + stack.cols, (stack.cols * n + stack.rows)[off])
    return np.append(stack.which, stack.which[off]), places, np.append(stack.values, stack.values[off])
