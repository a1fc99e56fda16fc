"""`sdp` and `lmi` as the `conic` problem that splitting solves."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Sparse, starts_of
from solvers.cones.triangles import triangle_size, unpack
from solvers.problems.kinds import ConeSizes, ConicProblem, MatrixInequality, SemidefiniteProblem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.result import Answer, Claim, TraceRow
from solvers.run import Step, Steps, restated

Splittable: TypeAlias = ConicProblem | SemidefiniteProblem | MatrixInequality


class Packing:
    """A block-diagonal matrix as a `conic` problem's rows: the diagonal blocks first, and then the triangles."""

    def __init__(self, layout: BlockLayout) -> None:
        self._layout, orders = layout, layout.orders
        self._sizes = np.array([triangle_size(n) if n > 0 else -n for n in layout.blocks])
        in_turn = np.argsort(orders > 0, kind="stable")
        self._starts = starts_of(self._sizes[in_turn])[np.argsort(in_turn)]
        self.cones = ConeSizes(
            nonnegative=int(-orders[orders < 0].sum()), semidefinite=tuple(orders[orders > 0].tolist())
        )

    def columns(self, stack: MatrixStack) -> Sparse:
        """One for each matrix."""
        block = self._layout.block_of_row[stack.rows]
        i, j = (lines - self._layout.first_rows[block] for lines in (stack.rows, stack.cols))
        rows = self._starts[block] + i + np.where(self._layout.orders[block] > 0, j * (j + 1) // 2, 0)
        values = np.where(i == j, stack.values, np.sqrt(2) * stack.values)
        return sp.csr_array((values, (rows, stack.which)), shape=(self.cones.rows, stack.count))

    def vector(self, stack: MatrixStack) -> Array:
        return self.columns(stack) @ np.ones(1)

    def blocks(self, packed: Array) -> list[Array]:
        parts = (packed[start : start + size] for start, size in zip(self._starts, self._sizes, strict=True))
        return [unpack(part, n) if n > 0 else part for part, n in zip(parts, self._layout.blocks, strict=True)]


def steps_for(problem: Splittable, solve: Callable[[ConicProblem], Steps]) -> Steps:
    if isinstance(problem, ConicProblem):
        return solve(problem)
    packing = Packing(BlockLayout(problem.blocks))
    if isinstance(problem, MatrixInequality):
        return _inequality(problem, packing, solve)
    return _standard(problem, packing, solve)


def _inequality(problem: MatrixInequality, packing: Packing, solve: Callable[[ConicProblem], Steps]) -> Steps:
    def translate(claim: Claim, answer: Answer) -> Answer:
        return {
            name if name == "x" else name.upper(): v if name == "x" else packing.blocks(v) for name, v in answer.items()
        }

    conic = ConicProblem(problem.c, -packing.columns(problem.F), packing.vector(problem.F0), packing.cones)
    return restated(solve(conic), translate)


def _standard(problem: SemidefiniteProblem, packing: Packing, solve: Callable[[ConicProblem], Steps]) -> Steps:
    """The variables are X's packed entries. The rows are the equations, and then X itself."""
    m, size, sign = len(problem.b), packing.cones.rows, problem.sign

    def translate(claim: Claim, answer: Answer) -> Answer:
        if claim == "primal_infeasible":
            return {"y": -answer["z"][:m]}
        if claim == "dual_infeasible":
            return {"X": packing.blocks(answer["x"])}
        s, z = answer["s"], answer["z"]
        return {"X": packing.blocks(s[m:]), "y": -sign * z[:m], "S": packing.blocks(z[m:])}

    A = sp.vstack([packing.columns(problem.A).T, -sp.eye_array(size)], format="csr")
    b = np.concatenate([problem.b, np.zeros(size)])
    conic = ConicProblem(sign * packing.vector(problem.C), A, b, replace(packing.cones, zero=m))
    for step in restated(solve(conic), translate):
        yield Step(step.row and step.row | _signed_objectives(step.row, sign), step.candidates)


def _signed_objectives(row: TraceRow, sign: float) -> TraceRow:
    return {name: sign * value for name, value in row.items() if "objective" in name and isinstance(value, float)}
