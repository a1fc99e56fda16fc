"""An `sdp` or a `qsdp` as a scaled `QuadraticForm`, and the way back."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import scipy.linalg

from solvers.arrays import Array, largest
from solvers.cones.nesterov_todd import congruence
from solvers.engines.quadratic_sdp.program import PathPoint, QuadraticForm
from solvers.problems.kinds import SemidefiniteProblem
from solvers.problems.stack import MatrixStack
from solvers.result import Answer
from solvers.run import Candidate

BALANCING_SWEEPS = 10
NULL = 1e-13
"""An eigenvalue of ΣPₖ, or a constraint within its null space, counts as 0 at this relative size."""


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """The caller's X is `entry_scales`∘x, and each row was multiplied by its one of `row_scales`."""

    problem: SemidefiniteProblem
    program: QuadraticForm
    entry_scales: Array
    row_scales: Array

    @classmethod
    def of(cls, problem: SemidefiniteProblem) -> Self:
        layout = problem.layout
        d = _balancing([problem.C, problem.A, *([] if problem.P is None else [problem.P])])
        norms = problem.A.congruent(d).norms()
        c = problem.sign * layout.vector(problem.C.congruent(d))
        terms = [] if problem.P is None else [layout.vector(P) for P in _separately(problem.P.congruent(d))]
        slope, curvature = largest(c), np.sum(np.square([largest(P) for P in terms]))
        size = largest(problem.b[norms > 0] / norms[norms > 0]) or (slope / curvature if curvature else 0.0) or 1.0
        cost = max(slope * size, curvature * size * size) or 1.0
        row_scales = 1 / np.where(norms > 0, norms * size, np.where(problem.b != 0, np.abs(problem.b), 1.0))
        A = problem.A.congruent(d * np.sqrt(size))
        A = replace(A, values=A.values * row_scales[A.which])
        blocks = [layout.split(P * size / np.sqrt(cost)) for P in terms]
        program = QuadraticForm(
            layout=layout,
            c=c * (size / cost),
            A=layout.flatten(A),
            b=problem.b * row_scales,
            terms=[[P[k] for P in blocks if P[k].any()] for k in range(len(layout.blocks))],
            cost=cost,
            sign=problem.sign,
        )
        parts = zip(layout.blocks, np.split(d, layout.first_rows[1:-1]), strict=True)
        entry_scales = size * layout.join([np.outer(part, part) if order > 0 else part**2 for order, part in parts])
        return cls(problem, program, entry_scales, row_scales)

    def offer(self, point: PathPoint) -> list[Candidate]:
        """The iterate as a solution, and as either ray once it has run far along one."""
        program = self.program
        candidates = [Candidate("optimal", point.error, partial(self.solution, point))]
        if (gain := program.b @ point.y) > 0:
            error = largest(program.dual_force(point.y, point.s)) * (1 + largest(point.x)) / gain
            if error < 1e-2:
                candidates.append(Candidate("primal_infeasible", 0.0, partial(self.contradiction, point.y / gain)))
        if (gain := -program.c @ point.x) > 0:
            error = max(largest(program.A @ point.x), largest(point.Qx)) * largest(program.c) / gain
            if error < 1e-4 and any(N.size for N in self.null_spaces):
                candidates.append(Candidate("dual_infeasible", 0.0, partial(self.direction, point.x / gain)))
        return candidates

    @cached_property
    def null_spaces(self) -> list[np.ndarray]:
        """For each block, a basis N of the null space that its Pₖ share; for a diagonal block, the indices."""
        return [_null_space(*block) for block in zip(self.problem.blocks, self.program.terms, strict=True)]

    def contradiction(self, y: Array) -> Answer:
        return {"y": y * self.row_scales}

    def direction(self, x: Array) -> Answer:
        """An X ⪰ 0 has ΣPₖXPₖ = 0 only as NZNᵀ. Keeping to that part stops a slight curvature passing for none."""
        layout = self.program.layout
        kept = [
            congruence(N, congruence(N.T, X)) if X.ndim == 2 else X * np.isin(np.arange(len(X)), N)
            for N, X in zip(self.null_spaces, layout.split(x), strict=True)
        ]
        return {"X": layout.split(layout.join(kept) * self.entry_scales)}

    def solution(self, point: PathPoint) -> Answer:
        cost, split = self.program.cost, self.program.layout.split
        y = self.problem.sign * cost * point.y * self.row_scales
        return {"X": split(point.x * self.entry_scales), "y": y, "S": split(cost * point.s / self.entry_scales)}


def _separately(stack: MatrixStack) -> list[MatrixStack]:
    """The matrices that are not 0, each as a stack of one."""
    groups = np.split(np.arange(len(stack.which)), 1 + np.flatnonzero(np.diff(stack.which)))
    return [MatrixStack(1, stack.order, 0 * k, stack.rows[k], stack.cols[k], stack.values[k]) for k in groups if len(k)]


def _balancing(stacks: list[MatrixStack]) -> Array:
    """A diagonal D for which every row has, in some DMD, an entry near that matrix's largest (after Ruiz 2001)."""
    d = np.ones(stacks[0].order)
    for _ in range(BALANCING_SWEEPS):
        peaks = np.zeros(len(d))
        for stack in stacks:
            sizes, tops = np.abs(stack.values) * d[stack.rows] * d[stack.cols], np.zeros(stack.count)
            np.maximum.at(tops, stack.which, sizes)
            for index in (stack.rows, stack.cols):
                np.maximum.at(peaks, index, sizes / tops[stack.which])
        if peaks[peaks > 0].min(initial=1) > 0.5:
            break
        d /= np.sqrt(np.where(peaks > 0, peaks, 1.0))
    return d


def _null_space(order: int, terms: list[Array]) -> np.ndarray:
    """A basis; for a diagonal block, the entries' indices."""
    if not terms:
        return np.eye(order) if order > 0 else np.arange(-order)
    total = np.sum([P / largest(P) for P in terms], axis=0)
    if order < 0:
        return np.flatnonzero(total == 0)
    values, vectors = scipy.linalg.eigh(total, driver="evd", check_finite=False)
    return vectors[:, values <= NULL * values[-1]]
