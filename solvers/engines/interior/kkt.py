"""The matrix of the Newton system, with the bound rows and the curved cones eliminated, and its factorisation.

    [ −(P + H + ρ)   Aᵀ            ] [Δx]
    [   A            AΘAᵀ + Q + δ  ] [Δy]

In the first row and column, A and H = s/x cover the flat cones; AΘAᵀ covers the curved ones. A second-order cone's
Θ = I/η² + uuᵀ − vvᵀ enters as further columns, so that a large cone leaves the matrix sparse.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices, Sparse, rows_of
from solvers.cones.product import Scaling
from solvers.engines.interior.bounds import BoundRows
from solvers.engines.interior.elimination import Structure, plan_elimination
from solvers.engines.interior.schur import SchurComplement
from solvers.linalg.ldl import SparseLDL
from solvers.linalg.lu import GeneralLU
from solvers.restating.form import StandardForm

ROUNDED_CURVATURE = 1e-13
"""A singular P or Q is slightly indefinite once rounded, so its diagonal is raised by this share."""
SOLVE_SLOWNESS = 20
"""The multiplications that a factorisation does in the time that a solve spends on one nonzero."""


class Shifts(NamedTuple):
    """The regularisation: ρ and δ, and a firmer one where a node may be eliminated with no pivot of its own."""

    columns: float
    rows: float
    bare_columns: float
    """Free variables with no bound. Even with curvature, P may be singular."""
    exposed_rows: float
    """Rows with a column that is not eliminated before them."""
    boost: float = 0.0
    """The share by which every pivot's terms are raised."""


def _upper_triangle(matrix: Sparse | None) -> tuple[Indices, Indices, Array]:
    if matrix is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
    rows = rows_of(matrix)
    upper = rows <= matrix.indices
    values = np.where(rows == matrix.indices, (1 + ROUNDED_CURVATURE) * matrix.data, matrix.data)
    return rows[upper], matrix.indices[upper], values[upper]


class SymmetricKKT:
    """Its nodes are the flat and the second-order columns, each such cone's u and then its v, and the rows."""

    def __init__(self, form: StandardForm) -> None:
        self._cones, self._bounds = form.cones, BoundRows(form)
        cones, m, main = form.cones, self._bounds.row_count, slice(self._bounds.first_entry)
        rows, cols, values = self._set_blocks_apart(rows_of(form.A)[main], form.A.indices[main], form.A.data[main])
        plain, count = cones.second_order.stop - form.bound_rows, len(cones.sizes)
        n = plain + 2 * count
        if count:
            inside = cols >= cones.second_order.start
            self._cone_entries = cols[inside] - cones.second_order.start, values[inside]
            u = plain + cones.lorentz.owner[self._cone_entries[0]]
            rows, cols = np.concatenate([rows, rows[inside], rows[inside]]), np.concatenate([cols, u, u + count])

        (P_rows, P_cols, P_values), (Q_rows, Q_cols, Q_values) = _upper_triangle(form.P), _upper_triangle(form.Q)
        links = np.concatenate([P_rows, n + Q_rows]), np.concatenate([P_cols, n + Q_cols])
        nodes = np.arange(n + m)
        bare, is_v = nodes[:n] < cones.free.stop, nodes[:n] >= plain + count
        bare[self._bounds.variables] = False
        coupled = bare & bool(self._schur)  # a Schur complement has no digits to spare for a tiny pivot
        coupled[P_rows[P_rows != P_cols]] = coupled[P_cols[P_rows != P_cols]] = True
        cliques = (self._schur.constraint_of_member, self._schur.block_of_member) if self._schur else (nodes[:0],) * 2
        plan = plan_elimination(Structure(rows, cols, m, coupled, is_v, links, cliques))

        entries = [links, plan.bundles, (n + rows, cols), (nodes, nodes)]
        self._is_dense = plan.dense_tail > 0
        if self._schur and not self._is_dense:
            entries.append(tuple(n + side for side in self._schur.clique_entries()))
        self._signs = np.where(np.concatenate([is_v, np.ones(m, bool)]), 1.0, -1.0)
        i, j = (np.concatenate(side) for side in zip(*entries, strict=True))
        self._factors = SparseLDL(i, j, self._signs, plan.order, plan.dense_tail)
        self._constant = np.concatenate([-P_values, Q_values, np.zeros(len(plan.bundles[0])), values])
        self._rows, self._bare, self._exposed = slice(n, None), np.flatnonzero(bare), n + rows[plan.late[cols]]

    def _set_blocks_apart(self, rows: Indices, cols: Indices, values: Array) -> tuple[Indices, Indices, Array]:
        """The entries in semidefinite blocks go to the Schur complement; the others are returned."""
        self._schur, start = None, self._cones.semidefinite.start
        if not self._cones.layout.blocks:
            return rows, cols, values
        inside = cols >= start
        self._schur = SchurComplement(self._cones.layout, rows[inside], cols[inside] - start, values[inside])
        return rows[~inside], cols[~inside], values[~inside]

    @property
    def effort(self) -> float:
        """What a factorisation costs, in correctors."""
        factor_cost, solve_cost = self._factors.multiplications, SOLVE_SLOWNESS * self._factors.nonzeros
        if self._schur:
            factor_cost += self._schur.cost
            solve_cost += 5 * float((self._cones.layout.orders.astype(float) ** 3).sum())
        return factor_cost / max(solve_cost, 1.0)

    @property
    def precise_cost(self) -> float:
        """Infinite where more precision in the factors alone would not help: a Schur complement is rounded."""
        return np.inf if self._schur else self._factors.multiplications

    def factor(self, scaling: Scaling, shifts: Shifts, precise: bool = False) -> None:
        diagonal, low_rank = self._signs.copy(), []
        diagonal[: self._bounds.column_count] = -self._bounds.fold_hessian(scaling.flat_hessian + shifts.columns)
        diagonal[self._bare] -= shifts.bare_columns
        diagonal[self._rows] = shifts.rows
        diagonal[self._exposed] = shifts.rows + shifts.exposed_rows
        if scaling.second_order:
            diagonal[self._cones.second_order] = -(scaling.second_order.eta**2)
            places, values = self._cone_entries
            low_rank = [values * term[places] for term in scaling.second_order.low_rank_terms()]
        parts = [self._constant, *low_rank, diagonal]
        blocks = scaling.semidefinite
        if self._schur and blocks and not self._is_dense:
            parts.append(self._schur.clique_values(blocks.x, blocks.s_inverse))
        self._factors.assemble(np.concatenate(parts))
        if self._schur and blocks and self._is_dense:
            self._schur.add_to_dense(blocks.x, blocks.s_inverse, *self._factors.tail())
        if precise:
            self._factors.decompose_precisely()
        self.lost_pivots = 0 if precise else self._factors.decompose(boost=shifts.boost)

    def solve(self, dual: Array, primal: Array) -> tuple[Array, Array]:
        """The flat part of Δx, and Δy."""
        solution = self._factors.solve(self._bounds.fold(dual, primal, len(self._signs)))
        return self._bounds.unfold(dual, primal, solution)


class UnsymmetricKKT:
    """For a complementarity problem, which has only the first block."""

    effort, precise_cost, lost_pivots = 2.0, np.inf, 0

    def __init__(self, form: StandardForm) -> None:
        assert form.P is not None
        nodes = np.arange(len(form.c))
        self._constant = -form.P.data
        self._factors = GeneralLU(np.append(rows_of(form.P), nodes), np.append(form.P.indices, nodes), len(nodes))

    def factor(self, scaling: Scaling, shifts: Shifts, precise: bool = False) -> None:
        self._factors.factor(np.concatenate([self._constant, -scaling.orthant.hessian - shifts.columns]))

    def solve(self, dual: Array, primal: Array) -> tuple[Array, Array]:
        return self._factors.solve(dual), primal
