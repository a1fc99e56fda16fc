"""An `lcp` with its rows and columns equilibrated, which keeps its solutions, and the points that its bases give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Mask, Sparse, largest, rows_of
from solvers.linalg.equilibration import equilibrate
from solvers.linalg.ldl import SparseLDL
from solvers.linalg.lu import GeneralLU
from solvers.problems.kinds import ComplementarityProblem
from solvers.result import Answer, TraceRow
from solvers.run import Candidate

Solve: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Scaled:
    """The caller's x is `column_scales` times this one's, and the caller's rows were multiplied by `row_scales`."""

    problem: ComplementarityProblem
    M: Sparse
    q: Array
    row_scales: Array
    column_scales: Array
    is_symmetric: bool
    """True only with the signs of an M-matrix, for which LDLᵀ needs no pivoting."""

    @classmethod
    def of(cls, problem: ComplementarityProblem) -> Self:
        entries = problem.M.tocoo()
        kept = entries.data != 0
        rows, columns = equilibrate(entries.row[kept], entries.col[kept], entries.data[kept], entries.shape)
        is_symmetric = has_m_matrix_signs(problem.M) and not (problem.M - problem.M.T).count_nonzero()
        if is_symmetric:
            rows = columns = problem.M.diagonal() ** -0.5
        M = sp.csr_array(sp.diags_array(rows) @ problem.M @ sp.diags_array(columns))
        size = largest(np.minimum(rows * problem.q, 0)) or 1.0  # only negative entries push x away from 0
        return cls(problem, M, rows * problem.q / size, rows / size, columns * size, is_symmetric)

    def transposed(self) -> Self:
        """Only its factors have a meaning."""
        return replace(self, M=sp.csr_array(self.M.T))

    @cached_property
    def _entries(self) -> sp.coo_array:
        return sp.triu(self.M, format="coo") if self.is_symmetric else self.M.tocoo()

    @cached_property
    def _factors(self) -> SparseLDL | GeneralLU:
        n = len(self.q)
        rows, cols = np.r_[self._entries.row, :n], np.r_[self._entries.col, :n]
        return SparseLDL(rows, cols, np.ones(n)) if self.is_symmetric else GeneralLU(rows, cols, n)

    def factor(self, diagonal: Array, kept: Mask | None = None) -> Solve:
        """Solves with M + diag(diagonal), until the next call. M is taken as 0 outside the `kept` rows and columns."""
        entries = self._entries
        values = entries.data if kept is None else entries.data * (kept[entries.row] & kept[entries.col])
        self._factors.factor(np.r_[values, diagonal])
        return self._factors.solve

    def basic_point(self, basic: Mask) -> Array:
        """The x that is 0 outside `basic`, and makes s 0 inside it. Raises `LinAlgError` where there is none."""
        x, solve = np.zeros(len(self.q)), self.factor(np.where(basic, 0.0, 1.0), basic)
        for _ in range(2):  # the second pass refines
            x -= basic * solve(basic * (self.M @ x + self.q))
        return x

    def error(self, x: Array) -> float:
        return largest(np.minimum(x, self.M @ x + self.q)) / (1 + largest(x))

    def row(self, x: Array, phase: str) -> TraceRow:
        return {"primal_residual": self.error(x), "phase": phase}

    def candidate(self, x: Array, doubt: float = 0.0) -> Candidate:
        """For a basic point: s is exactly 0 wherever x is positive. With `doubt`, it is only a last resort."""

        def build() -> Answer:
            found = np.maximum(x, 0) * self.column_scales
            return {"x": found, "s": np.where(found > 0, 0.0, np.maximum(self.problem.M @ found + self.problem.q, 0))}

        return Candidate("optimal", self.error(x) + doubt, build)


def has_m_matrix_signs(M: Sparse) -> bool:
    """Positive on the diagonal, and nowhere else."""
    return bool((M.diagonal() > 0).all() and (M.data[rows_of(M) != M.indices] <= 0).all())
