"""The form that path following works on, and its iterates:

    min cᵀx + ½xᵀQx + offset    Ax = b,    x ⪰ 0,    and optionally the first block of x ⪯ upper

x is a block-diagonal matrix laid flat. On a block, Q(X) = Σ PₖXPₖ; on the first, `squares`∘X may be added.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import scipy.linalg

from solvers.arrays import EPSILON, Array, Indices, Sparse, largest
from solvers.cones.nesterov_todd import NesterovTodd, congruence
from solvers.problems.stack import BlockLayout


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    layout: BlockLayout
    c: Array
    A: Sparse
    b: Array
    terms: list[list[Array]]
    """For each block, its Pₖ that are not 0; vectors for a diagonal block."""
    cost: float
    """The caller's objective for one unit of this form's."""
    offset: float = 0.0
    sign: float = 1.0
    """−1 where the caller maximises."""
    squares: Array | None = None
    upper: Array | None = None

    @cached_property
    def cones(self) -> BlockLayout:
        """The blocks of x, and then upper − X if there is one."""
        return BlockLayout(self.layout.blocks + (() if self.upper is None else self.layout.blocks[:1]))

    @cached_property
    def factors(self) -> list[list[Array]]:
        """Each Pₖ as FᵀF."""
        return [[_factor(P) for P in terms] for terms in self.terms]

    @cached_property
    def block_rows(self) -> list[tuple[Indices, Sparse]]:
        """For each block, the constraints that touch it and their entries there."""
        columns, starts = self.A.tocsc(), self.layout.starts.tolist()
        parts = [columns[:, start:end].tocsr() for start, end in pairwise(starts)]
        return [(used := np.flatnonzero(np.diff(part.indptr)), part[used]) for part in parts]

    def quadratic(self, x: Array) -> Array:
        product = np.zeros(self.layout.size)
        for X, total, terms in zip(self.layout.split(x), self.layout.split(product), self.terms, strict=True):
            for P in terms:
                total += congruence(P, X)
        if self.squares is not None:
            product[: self.squares.size] += self.squares.ravel() * x[: self.squares.size]
        return product

    def dual_force(self, y: Array, s: Array) -> Array:
        """Aᵀy + S − U, where U is the last block of s if there is an upper bound."""
        size = self.layout.size
        force = self.A.T @ y + s[:size]
        force[: len(s) - size] -= s[size:]
        return force


def _factor(P: Array) -> Array:
    if P.ndim == 1:
        return np.sqrt(np.abs(P))
    values, vectors = scipy.linalg.eigh(P, driver="evd", check_finite=False)
    kept = values > EPSILON * largest(values)
    return (vectors[:, kept] * np.sqrt(values[kept])).T


@dataclass(frozen=True, eq=False)
class PathPoint:
    """x and s are laid out as `program.cones`. The equations need not hold."""

    program: QuadraticForm
    x: Array
    y: Array
    s: Array

    @classmethod
    def start(cls, program: QuadraticForm, margin: float = 10.0) -> Self:
        """Multiples of I that should exceed the solution's, given data scaled to about 1."""
        cones, n = program.cones, program.layout.order
        identity = cones.join([np.eye(order) if order > 0 else np.ones(-order) for order in cones.blocks])
        slope, curvature = largest(program.c), largest(program.quadratic(identity))
        reach = min(slope / curvature, 1e6) if curvature else 0.0
        primal = max(1.0, largest(program.b), reach, 0 if program.upper is None else largest(program.upper))
        dual = max(slope * np.sqrt(n), curvature * primal) or 1.0
        return cls(program, margin * primal * identity, np.zeros(len(program.b)), margin * dual * identity)

    def moved(self, step: float, dx: Array, dy: Array, ds: Array) -> "PathPoint":
        return PathPoint(self.program, self.x + step * dx, self.y + step * dy, self.s + step * ds)

    @property
    def variables(self) -> Array:
        return self.x[: self.program.layout.size]

    @cached_property
    def scalings(self) -> list[NesterovTodd]:
        split = self.program.cones.split
        return [NesterovTodd.of(X, S) for X, S in zip(split(self.x), split(self.s), strict=True)]

    @cached_property
    def mu(self) -> float:
        return float(self.x @ self.s) / self.program.cones.order

    @cached_property
    def Qx(self) -> Array:
        return self.program.quadratic(self.variables)

    @cached_property
    def shortfall(self) -> Array:
        return self.program.b - self.program.A @ self.variables

    @cached_property
    def headroom(self) -> Array:
        """upper − X, less the block of x that stands for it."""
        upper = np.zeros(0) if self.program.upper is None else self.program.upper.ravel()
        return upper - self.x[: len(upper)] - self.x[self.program.layout.size :]

    @cached_property
    def imbalance(self) -> Array:
        return self.program.c + self.Qx - self.program.dual_force(self.y, self.s)

    @cached_property
    def objectives(self) -> tuple[float, float]:
        program, curvature = self.program, float(self.variables @ self.Qx) / 2
        at_upper = 0.0 if program.upper is None else float(program.upper.ravel() @ self.s[program.layout.size :])
        primal, dual = float(program.c @ self.variables) + curvature, float(program.b @ self.y) - at_upper - curvature
        return primal + program.offset, dual + program.offset

    @cached_property
    def measures(self) -> dict[str, float]:
        """The trace's columns."""
        program, (primal, dual) = self.program, self.objectives
        unit = min(1.0, 1 / program.cost)
        return {
            "primal_objective": program.sign * program.cost * primal,
            "dual_objective": program.sign * program.cost * dual,
            "primal_residual": max(largest(self.shortfall), largest(self.headroom)) / (1 + largest(program.b)),
            "dual_residual": largest(self.imbalance) / (max(largest(program.c), largest(self.Qx)) + unit),
            "gap": float(self.x @ self.s) / (unit + abs(primal) + abs(dual)),
            "mu": program.cost * self.mu,
        }

    @property
    def error(self) -> float:
        return float(np.max([self.measures[name] for name in ("primal_residual", "dual_residual", "gap")]))
