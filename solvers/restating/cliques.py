"""Split the sparse blocks of an `sdp` or an `lmi` over their cliques.

Each clique becomes a block, and equations make neighbours agree where they overlap (Fukuda, Kojima, Murota and Nakata,
Exploiting sparsity in semidefinite programming via matrix completion, 2001).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers.arrays import Array
from solvers.linalg.cliques import Cliques
from solvers.problems.kinds import MatrixInequality, SemidefiniteProblem
from solvers.problems.stack import MatrixStack
from solvers.problems.standard import Semidefinite, standard
from solvers.restating.factored import factored_answer
from solvers.restating.onto_equations import onto_equations
from solvers.result import Answer, Claim

LEAST_ORDER, MOST_FILLED = 60, 0.25
"""A smaller block, or one with a larger share of entries, is not worth the analysis."""
MARGIN = 1e-11
"""The share by which a completed solution's diagonal is raised. A ray must be exact, and gets none."""


def block_cost(order: float, equations: float, passed_on: float = 0.0) -> float:
    """One block's work in an iteration of the engine, in dense multiplications.

    Its equations are a dense part of the Schur complement, of which some are `passed_on` to another block's part.
    """
    forming = (300 if passed_on else 60) * equations**2  # a part of a sparse matrix is listed entry by entry
    return 12 * order**3 + 2e3 * order**2 + 1e5 * (order > 1) + forming + (equations**3 - passed_on**3) / 6


@dataclass(frozen=True, eq=False)
class BlocksOverCliques:
    original: Semidefinite
    cliques: Cliques

    @classmethod
    def of(cls, problem: Semidefinite) -> Self | None:
        C, A, largest = standard(problem).C, standard(problem).A, max(problem.blocks)
        if largest < LEAST_ORDER:
            return None
        equations = np.append(np.full(len(C.rows), -1), A.which)
        rows, cols = np.append(C.rows, A.rows), np.append(C.cols, A.cols)
        layout = standard(problem).layout
        filled = np.bincount(layout.block_of_row[np.unique(rows * C.order + cols) // C.order], None, len(layout.blocks))
        if not ((layout.orders >= LEAST_ORDER) & (filled < MOST_FILLED * layout.orders**2 / 2)).any():
            return None
        return cls(problem, Cliques.of(rows, cols, C.order, equations, block_cost))

    @property
    def costs(self) -> tuple[float, float]:
        """Over the cliques, and whole."""
        return self.cliques.cost, self.cliques.whole_cost

    @cached_property
    def problem(self) -> Semidefinite:
        sdp, cliques = standard(self.original), self.cliques
        (below, above), order = cliques.overlaps(), int(cliques.orders.sum())
        ties, (rows, cols) = sdp.A.count + np.arange(len(below[0])), cliques.at_home(sdp.A.rows, sdp.A.cols)
        A = MatrixStack.from_triangles(
            sdp.A.count + len(ties),
            order,
            np.concatenate([sdp.A.which, ties, ties]),
            np.concatenate([rows, below[0], above[0]]),
            np.concatenate([cols, below[1], above[1]]),
            np.concatenate([sdp.A.values, np.repeat([1.0, -1.0], len(ties))]),
        )
        C = MatrixStack.from_triangles(1, order, sdp.C.which, *cliques.at_home(sdp.C.rows, sdp.C.cols), sdp.C.values)
        blocks, b = tuple(cliques.orders.tolist()), np.pad(sdp.b, (0, len(ties)))
        if isinstance(self.original, SemidefiniteProblem):
            return replace(sdp, blocks=blocks, C=C, A=A, b=b)
        return MatrixInequality(blocks, b, C, A)

    def restore(self, claim: Claim, answer: Answer) -> Answer:
        parts, y = answer.get("X") or answer.get("Z"), -answer["x"] if "x" in answer else answer.get("y")
        factors = None if parts is None else self._factors(parts, MARGIN * (claim == "optimal"))
        if factors and claim == "optimal":
            factors = onto_equations(standard(self.original), factors)
        return factored_answer(self.original, factors, None if y is None else y[: len(standard(self.original).b)])

    def _factors(self, parts: list[Array], margin: float) -> list[Array]:
        layout, home, factors = standard(self.original).layout, self.cliques.home, []
        for order, start, end in zip(layout.blocks, layout.first_rows, layout.first_rows[1:], strict=False):
            if order < 0:
                factors.append(np.sqrt(np.maximum([parts[clique][0] for clique in home[start:end]], 0)))
            else:
                own = {clique: parts[clique] for clique in np.unique(home[start:end]).tolist()}
                factors.append(self.cliques.completed(own, slice(start, end), margin))
        return factors
