"""The curved rows of a model: where they lie in a standard form, and which side of that form suits them."""

from functools import cached_property

import numpy as np

from solvers.arrays import Array, Indices, Sparse, rows_of
from solvers.cones.packed import PackedCones
from solvers.cones.product import Cones
from solvers.cones.table import curved_cones
from solvers.cones.triangles import unpacking
from solvers.restating.model import Model

NODE_COST = 3000.0
"""What one more unknown in a sparse Newton system costs, in the multiplications of a dense one."""


class CurvedRows:
    """Rows are counted from the first curved one."""

    def __init__(self, model: Model) -> None:
        self._model = model
        parts = sorted(curved_cones(model.cones), key=lambda part: isinstance(part[1], PackedCones))
        self._framed = [cone for _, cone in parts if not isinstance(cone, PackedCones)]
        self._rows = np.concatenate([np.arange(own.start, own.stop) for own, _ in parts])
        self._framed_count = sum(int(cone.rows.sum()) for cone in self._framed)
        self.unpack: Sparse = unpacking(self._framed_count, model.cones.semidefinite)
        """Takes the rows to the form's curved entries. Its transpose takes them back."""
        self.unpack.indices = self._rows[self.unpack.indices].astype(self.unpack.indices.dtype)
        self.tied_rows, self.tied_variables = self._ties()

    def cones(self, free: int, nonnegative: int, is_dual: bool) -> Cones:
        return Cones(free, nonnegative, self._framed, self._model.cones.semidefinite, is_dual)

    def _ties(self) -> tuple[Indices, Indices]:
        """Rows that hold a single free variable, which their slack can then replace; each variable once.

        Modelling tools state a matrix variable so. One that is in P stays, since P may not touch a curved cone.
        """
        linear, first = self._model.linear, self._model.flat_rows
        A, rows = linear.A, self._rows[::-1]  # the semidefinite rows choose first
        rows = rows[np.diff(A.indptr)[first + rows] == 1]
        is_free = np.isinf(linear.lower) & np.isinf(linear.upper)
        if linear.P is not None:
            is_free &= np.diff(linear.P.indptr) == 0
        rows = rows[is_free[A.indices[A.indptr[first + rows]]]]
        variables, earliest = np.unique(A.indices[A.indptr[first + rows]], return_index=True)
        return rows[earliest], variables

    def costs(self) -> tuple[float, float]:
        """Of the primal and of the dual statement, leaving out what the two share.

        The primal needs an equation for each row that is not tied, and the dual one for each variable that is. The
        equations that touch a semidefinite block make a dense part of the Schur complement.
        """
        tied = len(self.tied_rows)
        primal, dual = (float((sizes**3 / 6 + 50 * sizes**2).sum()) for sizes in self._cliques)
        return primal + NODE_COST * (len(self._rows) - tied), dual + NODE_COST * tied

    def schur_order(self) -> int:
        """That of the largest dense part, in the statement that costs less."""
        return int(self._cliques[int(np.argmin(self.costs()))].max(initial=0))

    @cached_property
    def _cliques(self) -> tuple[Array, Array]:
        """How many equations touch each semidefinite block, in the primal and in the dual."""
        if not (orders := self._model.cones.semidefinite):
            return np.zeros(0), np.zeros(0)
        A, first = self._model.linear.A, self._model.flat_rows
        (m, n), rows = A.shape, rows_of(A)
        block_of_row, block_of_variable = np.full(m, -1), np.full(n, -1)
        block_of_row[first + self._rows[self._framed_count :]] = np.repeat(
            np.arange(len(orders)), PackedCones(orders).rows
        )
        block_of_variable[self.tied_variables] = block_of_row[first + self.tied_rows]
        is_equation = np.ones(m, bool)
        is_equation[first + self.tied_rows] = False
        own, kept = np.flatnonzero(is_equation), is_equation[rows]
        blocks = np.concatenate([block_of_row[own], block_of_variable[A.indices[kept]]])
        primal = _members(blocks, np.concatenate([own, rows[kept]]), m)
        return primal, _members(block_of_row[rows], A.indices, n)


def _members(blocks: Indices, equations: Indices, count: int) -> Array:
    members = np.unique((blocks * count + equations)[blocks >= 0])
    return np.bincount(members // max(count, 1)).astype(float)
