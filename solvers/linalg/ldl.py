"""Sparse LDLᵀ of a quasidefinite matrix: one symbolic analysis, then any number of factorisations."""

from functools import cached_property, partial

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg import ldl_kernels, substitution, supernodes
from solvers.linalg.elimination_tree import Tree, elimination_tree, inverse
from solvers.linalg.graph import Graph, graph_of
from solvers.linalg.ordering import cheapest_order
from solvers.linalg.precise import ldl_kernels as precise_kernels
from solvers.linalg.schedule import schedule
from solvers.linalg.threads import allowed_threads, side_by_side

LOST_PIVOT = 1e-15
"""A pivot below this share of the terms that were summed into it is rounding error."""
WORTH_THREADS = 3e7
"""Multiplications from which a factorisation repays waking another thread."""
WORTH_TWO_THREADS = 1e6
"""And nonzeros from which a solve does."""


class SparseLDL:
    """For the symmetric matrix with entries at (`rows`, `cols`), each standing for its mirror image too.

    `signs` gives each pivot's sign, ±1. There is no pivoting, so the caller regularises and refines.
    `analysis` is the matrix's graph and the tree of an order; left out, an order is chosen. The last `dense_tail`
    nodes of that order form a dense block, which `tail` lets the caller add to in place.
    """

    def __init__(
        self,
        rows: Indices,
        cols: Indices,
        signs: Array,
        analysis: tuple[Graph, Tree] | None = None,
        dense_tail: int = 0,
    ) -> None:
        rows, cols = np.asarray(rows, np.int64), np.asarray(cols, np.int64)
        if analysis is None:
            graph = graph_of(rows, cols, len(signs))
            analysis = graph, cheapest_order(graph, rounds=3).tree
        self._position, self._nodes, leaves = supernodes.analyse(*analysis, dense_tail)
        self._schedule, self.work = schedule(self._nodes, leaves)
        """The time of a factorisation, as multiplications by BLAS."""
        self._slots = supernodes.locate(rows, cols, self._position, self._nodes)
        self._signs = np.empty(len(signs))
        self._signs[self._position] = signs
        self._dense_tail, self._every = dense_tail, np.arange(len(self._nodes.first) - 1, dtype=np.uint32)
        heights, widths = (ends[1:] - ends[:-1] for ends in (self._nodes.row_start, self._nodes.first))
        self._tallest = int(heights[leaves:].max(initial=0))
        self._rooms: list[ldl_kernels.Room] = []
        self._panels = np.empty(self._nodes.panel_start[-1])
        self._precise: Array | None = None
        middles = heights - (widths - 1) / 2
        self.nonzeros = float(widths @ middles)
        self.multiplications = float(widths @ (middles**2 + widths**2 / 12)) / 2

    def assemble(self, values: Array) -> None:
        """Set the matrix; repeated entries add up."""
        self._panels.fill(0)
        ldl_kernels.assemble(self._panels, self._slots, values)

    def tail(self) -> tuple[Array, int]:
        """A flat view of the dense block and its stride: entry (i, j), for i ≤ j, is at i·stride + j."""
        stride = int(self._nodes.first[-1] - self._nodes.first[-2])
        return self._panels[len(self._panels) - (self._dense_tail - 1) * stride - self._dense_tail :], stride

    def decompose(self, noise: float = LOST_PIVOT, boost: float = 0.0) -> int:
        """Factor what was assembled. Returns how many pivots were too small or of the wrong sign, and were replaced."""
        self._precise, plan = None, self._schedule
        rule = ldl_kernels.PivotRule(self._signs, float(noise), float(boost))
        replaced = ldl_kernels.factor_leaves(self._nodes, plan.leaves, self._panels, rule)
        done = np.zeros(len(self._nodes.first), np.int64)
        done[: plan.leaves] = 1
        take_tasks = partial(ldl_kernels.factor, self._nodes, plan, self._panels, rule, done)
        # A dense tail is one panel, and so one task: there BLAS has the threads.
        threads = 1 if self._dense_tail or self.work < WORTH_THREADS else allowed_threads()
        self._rooms += [ldl_kernels.Room.of(len(self._signs), self._tallest) for _ in range(threads - len(self._rooms))]
        if self._dense_tail or allowed_threads() == 1:
            return replaced + take_tasks(self._rooms[0])
        return replaced + sum(side_by_side([partial(take_tasks, room) for room in self._rooms[:threads]]))

    def decompose_precisely(self) -> None:
        """Factor in double-double, which takes many times longer."""
        self._precise = np.stack([self._panels, np.zeros_like(self._panels)])
        precise_kernels.factor(self._nodes, self._precise, self._signs)

    def factor(self, values: Array, noise: float = LOST_PIVOT) -> int:
        self.assemble(values)
        return self.decompose(noise)

    def solve(self, right: Array) -> Array:
        if self._precise is not None:
            pair = np.stack([right, np.zeros_like(right)])
            return precise_kernels.solve(self._nodes, self._precise, self._position, pair)[0]
        if self.nonzeros > WORTH_TWO_THREADS and not self._dense_tail and allowed_threads() > 1:
            return self.solve_in_halves(right)
        return substitution.solve(self._nodes, self._panels, self._position, self._every, right)

    def solve_in_halves(self, right: Array) -> Array:
        order, halves, work = self._halving
        solution, arrived = np.empty(len(right)), np.zeros(4 * len(halves.shared), np.int64)

        def half(me: int) -> None:
            try:
                substitution.solve_half(self._nodes, self._panels, order, halves, right, solution, work, arrived, me)
            finally:
                arrived.fill(1)  # were this one interrupted, the other would wait for ever

        side_by_side([partial(half, 0), partial(half, 1)])
        return solution

    @cached_property
    def _halving(self) -> tuple[Indices, substitution.Halves, Array]:
        order, halves = inverse(self._position.astype(np.int64)), substitution.Halves.of(self._nodes, self._schedule)
        return order, halves, np.empty((6, len(order) + 2 * supernodes.WIDEST))


def with_dense_tail(rows: Indices, cols: Indices, order: Indices, dense_tail: int) -> tuple[Graph, Tree]:
    """The analysis for an order whose last nodes are all joined. Joining the first of them to the others fills them."""
    tail = order[len(order) - dense_tail :]
    graph = graph_of(np.concatenate([rows, tail]), np.concatenate([cols, np.repeat(tail[:1], dense_tail)]), len(order))
    return graph, elimination_tree(graph, order)
