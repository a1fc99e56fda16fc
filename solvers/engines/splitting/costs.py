"""What splitting costs beside the interior-point engine, from sizes alone. Work is in dense multiplications."""

from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.cones.triangles import triangle_size
from solvers.engines.splitting.anderson import depth_for
from solvers.engines.splitting.engine import STEPS_IN_ROUND
from solvers.engines.splitting.statement import Splittable
from solvers.problems.kinds import ConicProblem, MatrixInequality, SemidefiniteProblem
from solvers.problems.stack import BlockLayout
from solvers.problems.standard import standard
from solvers.restating.curved import CurvedRows
from solvers.restating.model import model_of
from solvers.restating.presolve import presolve
from solvers.restating.semidefinite import split_into_components
from solvers.verify.common_form import side_rounding

ENGINE_ITERATIONS = 15
BYTES, VECTORS = 8, 25


class Dimensions(NamedTuple):
    orders: list[int]
    other_rows: int
    nonzeros: int
    unknowns: int
    """The Schur complement's order is at most this."""

    @classmethod
    def of(cls, problem: Splittable) -> "Dimensions":
        if isinstance(problem, ConicProblem):
            orders = list(problem.cones.semidefinite)
            other_rows = len(problem.b) - sum(map(triangle_size, orders))
            nonzeros = problem.A.nnz + (0 if problem.P is None else problem.P.nnz)
            return cls(orders, other_rows, nonzeros, len(problem.c) if orders else 0)
        stack = problem.F if isinstance(problem, MatrixInequality) else problem.A
        orders, diagonal = [n for n in problem.blocks if n > 0], -sum(n for n in problem.blocks if n < 0)
        return cls(orders, diagonal + stack.count, len(stack.values), stack.count if orders else 0)

    @property
    def memory(self) -> int:
        """Splitting's, in bytes, without the fill of its factors."""
        rows = self.other_rows + sum(map(triangle_size, self.orders))
        return BYTES * (rows * (VECTORS + 2 * depth_for(rows)) + 4 * self.nonzeros)

    def rounds_for(self, iteration: float) -> float:
        """How many rounds of splitting cost as much as the engine, if this is the cost of its iterations."""
        eigenvalues = sum(3 * n**3 + 1200 * n**2 for n in self.orders)
        step = eigenvalues + 60 * self.nonzeros + 300 * self.other_rows + 1.5e6
        return ENGINE_ITERATIONS * iteration / (STEPS_IN_ROUND * step)


def schur_cost(order: float) -> float:
    return order**3 / 6 + 50 * order**2


def schur_order(problem: Splittable) -> int:
    """That of the largest dense part of the engine's Schur complement: the equations that share a block."""
    if isinstance(problem, ConicProblem):
        presolved = presolve(model_of(problem), partial(side_rounding, problem))
        is_needed = presolved.model.cones.semidefinite and presolved.certificate is None
        return CurvedRows(presolved.model).schur_order() if is_needed else 0
    return _shared_by_a_block(standard(problem))


def _shared_by_a_block(problem: SemidefiniteProblem) -> int:
    blocks, original_row = split_into_components(problem)
    layout = BlockLayout(blocks)
    block = layout.block_of_row[np.argsort(original_row)[problem.A.rows]]
    members = np.unique((block * problem.A.count + problem.A.which)[layout.orders[block] > 0])
    return int(np.bincount(members // problem.A.count).max(initial=0))
