"""The one linear system of a splitting step, for penalties R on the rows and σ on the variables:

    (P + σI)·dx + Aᵀdz = dual,    A·dx − R⁻¹dz = primal

Most rows of a matrix cone hold one variable or none. They only add to the diagonal, and stay out of the factors.
"""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Sparse, rows_of, sums
from solvers.linalg.graph import graph_of
from solvers.linalg.ldl import SparseLDL
from solvers.linalg.operator import Operator
from solvers.linalg.ordering import cheapest_order
from solvers.run import Run


class StepSystem:
    def __init__(self, A: Sparse, P: Sparse, run: Run) -> None:
        n, lengths = A.shape[1], np.diff(A.indptr)
        self._long_rows = np.flatnonzero(lengths > 1)
        long, upper = A[self._long_rows], sp.triu(P, format="coo")
        singles = np.flatnonzero(lengths == 1)
        entries = A.indptr[singles]
        self._short = sp.coo_array((A.data[entries], (singles, A.indices[entries])), shape=A.shape)
        self._times_short_t = Operator.of(sp.csr_array(self._short.T))
        self._times_short = self._times_short_t.T
        nodes = np.arange(n + len(self._long_rows))
        rows = np.concatenate([upper.row, long.indices, nodes])
        cols = np.concatenate([upper.col, n + rows_of(long), nodes])
        self._entries = np.concatenate([upper.data, long.data])
        graph = graph_of(rows.astype(np.int64), cols.astype(np.int64), len(nodes))
        tree = cheapest_order(graph, rounds=3, pause=run.pause).tree
        run.reserve(8 * int(tree.counts.sum()))
        run.pause()
        self._factors = SparseLDL(rows, cols, np.where(nodes < n, 1.0, -1.0), (graph, tree))

    def factor(self, penalties: Array, sigma: float) -> None:
        short, self._penalties = self._short, penalties
        diagonal = sigma + sums(short.col, penalties[short.row] * short.data**2, short.shape[1])
        self._factors.factor(np.concatenate([self._entries, diagonal, -1 / penalties[self._long_rows]]))

    def solve(self, dual: Array, primal: Array) -> tuple[Array, Array]:
        condensed = dual + self._times_short_t @ (self._penalties * primal)
        solution = self._factors.solve(np.concatenate([condensed, primal[self._long_rows]]))
        dx = solution[: len(dual)]
        dz = self._penalties * (self._times_short @ dx - primal)
        dz[self._long_rows] = solution[len(dual) :]
        return dx, dz
