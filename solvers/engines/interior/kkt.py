"""The matrix of the Newton system, with the bound rows and the semidefinite blocks eliminated, and its factorisation.

    [ −(P + H + ρ)   Aᵀ            ] [Δx]
    [   A            AΘAᵀ + Q + δ  ] [Δy]

In the first row and column, A and H cover the flat and the framed cones. AΘAᵀ covers the semidefinite blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices, Mask, Sparse, rows_of
from solvers.cones.product import Curvature
from solvers.engines.interior import bounds
from solvers.engines.interior.framed import FramedColumns
from solvers.engines.interior.point import Point
from solvers.engines.interior.schur import SchurComplement
from solvers.engines.interior.systems import candidate_systems
from solvers.linalg.elimination_tree import Tree, inverse
from solvers.linalg.graph import Graph, graph_of
from solvers.linalg.ldl import SparseLDL, with_dense_tail
from solvers.linalg.lu import GeneralLU
from solvers.linalg.ordering import cheapest_order
from solvers.restating.form import StandardForm

ROUNDED_CURVATURE = 1e-13
"""A singular P or Q is slightly indefinite once rounded, so its diagonal is raised by this share."""
SOLVE_SLOWNESS = 20
"""The multiplications that a factorisation does in the time that a solve spends on one nonzero."""
DENSE_FROM = 0.35
"""With this share of nonzeros, a Schur complement fills in anyway, and is treated as dense from the start."""
BYTES, BYTES_WHEN_LISTED = 8, 64
"""For a nonzero of the factor, and for one of a sparse Schur complement."""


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


class Supervision(NamedTuple):
    """Either may raise, to stop the analysis."""

    pause: Callable[[], None] = lambda: None
    reserve: Callable[[int], None] = lambda size: None


def _upper_triangle(matrix: Sparse | None) -> tuple[Indices, Indices, Array]:
    if matrix is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
    rows = rows_of(matrix)
    upper = rows <= matrix.indices
    values = np.where(rows == matrix.indices, (1 + ROUNDED_CURVATURE) * matrix.data, matrix.data)
    return rows[upper], matrix.indices[upper], values[upper]


class SymmetricKKT:
    """Its nodes are the flat columns, the framed ones, their borders, and the rows."""

    def __init__(self, form: StandardForm, supervision: Supervision) -> None:
        self._cones, self._bounds = cones, _ = form.cones, bounds.BoundRows.of(form)
        m, flat = len(form.b) - form.bound_rows, cones.flat.stop - form.bound_rows
        main = slice(form.A.indptr[m])
        rows, cols, values = self._set_curved_apart(rows_of(form.A)[main], form.A.indices[main], form.A.data[main])
        border_signs = cones.frame.border_signs if self._framed else np.zeros(0)
        plain = flat + (self._framed.size if self._framed else 0)
        n = plain + len(border_signs)
        self._signs = np.concatenate([-np.ones(plain), border_signs, np.ones(m)])
        self._own, self._rows, nodes = slice(flat, n), slice(n, None), np.arange(n + m)

        (P_rows, P_cols, P_values), (Q_rows, Q_cols, Q_values) = _upper_triangle(form.P), _upper_triangle(form.Q)
        entries = [(nodes, nodes), (P_rows, P_cols), (n + Q_rows, n + Q_cols), (n + rows, cols)]
        constant = np.concatenate([self._signs, -P_values, Q_values, values])
        if self._framed:
            entries.append((n + self._framed.rows, flat + self._framed.cols))
            entries.append((flat + cones.frame.border_entries, plain + cones.frame.border_of))
        self._framed_entries = slice(len(constant), sum(len(i) for i, _ in entries))
        cliques = float((self._schur.clique_sizes.astype(float) ** 2).sum()) if self._schur else 0.0
        self._is_dense = cliques >= DENSE_FROM * m**2 > 0
        if self._schur and not self._is_dense:
            supervision.reserve(int(BYTES_WHEN_LISTED * cliques / 2))
            entries.append(tuple(n + side for side in self._schur.clique_entries()))
        i, j = (np.concatenate(side).astype(np.int64, copy=False) for side in zip(*entries, strict=True))
        self._values = np.concatenate([constant, np.zeros(len(i) - len(constant))])

        is_bare, is_plain = nodes < cones.free.stop, nodes < plain
        is_bare[self._bounds.variables] = False
        is_plain[P_rows[P_rows != P_cols]] = is_plain[P_cols[P_rows != P_cols]] = False
        if self._schur:
            is_plain &= ~is_bare  # a Schur complement has no digits to spare for a tiny pivot
        graph, tree, dense_tail = self._analyse(i, j, is_plain, supervision)
        supervision.reserve(BYTES * (int(tree.counts.sum()) + dense_tail**2 // 2))
        self._factors = SparseLDL(i, j, self._signs, (graph, tree), dense_tail)
        position = inverse(tree.order)
        joining = (i >= n) & (j < n)
        self._bare, self._exposed = np.flatnonzero(is_bare), np.zeros(m)
        self._exposed[i[joining & (position[i] < position[j])] - n] = 1

    def _set_curved_apart(self, rows: Indices, cols: Indices, values: Array) -> tuple[Indices, Indices, Array]:
        """Returns the entries of the flat cones."""
        cones, self._schur, self._framed = self._cones, None, None
        if cones.is_flat:
            return rows, cols, values
        is_flat, in_block = cols < cones.flat.stop, cols >= cones.semidefinite.start
        if cones.layout.blocks:
            places = cols[in_block] - cones.semidefinite.start
            self._schur = SchurComplement(cones.layout, rows[in_block], places, values[in_block])
        if cones.framed_parts:
            own = ~is_flat & ~in_block
            self._framed = FramedColumns(cones.frame, rows[own], cols[own] - cones.framed.start, values[own])
        return rows[is_flat], cols[is_flat], values[is_flat]

    def _analyse(self, i: Indices, j: Indices, is_plain: Mask, supervision: Supervision) -> tuple[Graph, Tree, int]:
        """The graph, the tree of the chosen order, and the order of its dense tail."""
        n, size = self._rows.start, len(is_plain)
        if self._is_dense:
            tail = np.concatenate([np.arange(n, size), np.flatnonzero(~is_plain[:n])])
            return *with_dense_tail(i, j, np.concatenate([np.flatnonzero(is_plain), tail]), len(tail)), len(tail)
        graph = graph_of(i, j, size)
        supervision.pause()
        systems = candidate_systems(graph, is_plain, size - n)[: 1 if self._schur else None]
        return graph, cheapest_order(graph, systems, pause=supervision.pause).tree, 0

    @property
    def effort(self) -> float:
        """What a factorisation costs, in correctors."""
        factor_cost, solve_cost = self._factors.multiplications, SOLVE_SLOWNESS * self._factors.nonzeros
        if self._schur:
            factor_cost += self._schur.cost
            solve_cost += 5 * float((self._cones.layout.orders.astype(float) ** 3).sum())
        return factor_cost / max(solve_cost, 1.0)

    @property
    def nonzeros(self) -> float:
        return self._factors.nonzeros

    @property
    def work(self) -> float:
        return self._factors.work

    @property
    def precise_cost(self) -> float:
        """Infinite where more precision in the factors alone would not help: a Schur complement is rounded."""
        return np.inf if self._schur else self._factors.multiplications

    def factor(self, curvature: Curvature, shifts: Shifts, precise: bool = False) -> None:
        self._curvature, pivots = curvature, self._values[: len(self._signs)]
        bounds.fold_pivots(self._bounds, curvature.flat, float(shifts.columns), pivots)
        pivots[self._bare] -= shifts.bare_columns
        pivots[self._rows] = shifts.rows + shifts.exposed_rows * self._exposed
        if self._framed and curvature.framed:
            self._framed.set_entries(curvature.framed, self._values[self._framed_entries])
        theta = curvature.blocks
        if self._schur and theta and not self._is_dense:
            self._values[self._framed_entries.stop :] = self._schur.clique_values(theta.X, theta.Z)
        self._factors.assemble(self._values)
        if self._schur and theta and self._is_dense:
            self._schur.add_to_dense(theta.X, theta.Z, *self._factors.tail())
        if precise:
            self._factors.decompose_precisely()
        self.lost_pivots = 0 if precise else self._factors.decompose(boost=shifts.boost)

    def solve(self, primal: Array, dual: Array, target: Array) -> Point:
        """A step whose semidefinite parts are not yet set. The caller has taken A·target of the curved cones."""
        cones, (h, framed, _) = self._cones, self._curvature
        right, dx, ds = np.empty(len(self._signs)), np.empty(cones.size), np.empty(cones.size)
        bounds.fold(self._bounds, h, primal, dual, target, right)
        if self._framed and framed:
            right[self._own] = 0
            if len(dual):
                self._framed.fold(framed, dual[cones.framed], right[self._own])
        solution = self._factors.solve(right)
        dy = bounds.unfold(self._bounds, h, primal, dual, target, solution, dx, ds)
        if self._framed and framed:
            self._framed.unfold(framed, solution[self._own], target[cones.framed], dx[cones.framed], ds[cones.framed])
        return Point(dx, dy, ds)


class UnsymmetricKKT:
    """For a complementarity problem, which has only the first block."""

    effort, nonzeros, work, precise_cost, lost_pivots = 2.0, 0.0, 0.0, np.inf, 0

    def __init__(self, form: StandardForm) -> None:
        assert form.P is not None
        nodes = np.arange(len(form.c))
        self._constant = -form.P.data
        self._factors = GeneralLU(np.append(rows_of(form.P), nodes), np.append(form.P.indices, nodes), len(nodes))

    def factor(self, curvature: Curvature, shifts: Shifts, precise: bool = False) -> None:
        self._h = curvature.flat
        self._factors.factor(np.concatenate([self._constant, -self._h - shifts.columns]))

    def solve(self, primal: Array, dual: Array, target: Array) -> Point:
        pull = self._h * target if len(target) else np.zeros(len(self._h))
        dx = self._factors.solve((dual if len(dual) else 0.0) - pull)
        return Point(dx, primal, pull - self._h * dx)
