"""Equations on a semidefinite matrix that force some of its lines, each a row with its column, to be 0.

If M•X = 0, and M is definite on the lines that it touches, those lines of X ⪰ 0 are 0 (Zhu, Pataki and Tran-Dinh,
Sieve-SDP, 2019). Nothing here is larger than the problem's data.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from solvers.arrays import Array, Indices, Mask, peaks, starts_of
from solvers.problems.kinds import ConeSizes, ConicProblem, MatrixInequality, SemidefiniteProblem
from solvers.problems.stack import BlockLayout
from solvers.problems.standard import standard
from solvers.verify.rounding import ROUNDING
from solvers.verify.sums import Entries

WithMatrices: TypeAlias = SemidefiniteProblem | MatrixInequality | ConicProblem
ConeSide: TypeAlias = Literal["s", "z"]
"""The slack of the conic form, or its multipliers."""

ZERO, ELSEWHERE = -1, -2
"""In place of a line: for a row whose slack is 0, and for one in another cone or in none."""
DEFINITE = 1e-9
"""The least eigenvalue, with the diagonal scaled to 1, that rounding could not have made of a 0."""
MOST_COUPLED = 500
"""Lines of one equation that have entries off the diagonal, which are tested as a dense matrix."""


@dataclass(frozen=True, eq=False)
class ZeroSums:
    """Mₖ•X = 0, as the entries of each Mₖ's triangle, sorted by k."""

    which: Indices
    i: Indices
    j: Indices
    values: Array

    def forced(self, k: int, is_live: Mask) -> Indices:
        """The live lines that equation k forces to 0, given that the others are 0."""
        own = np.arange(*np.searchsorted(self.which, [k, k + 1]))
        own = own[is_live[self.i[own]] & is_live[self.j[own]]]
        i, j, values = self.i[own], self.j[own], self.values[own]
        on = i == j
        values = values * np.sign(values[on][:1].sum())
        lines, diagonal = np.sort(i[on]), values[on][np.argsort(i[on])]
        coupled = np.union1d(i[~on], j[~on])
        is_clear = (diagonal > ROUNDING * diagonal.max(initial=0)).all()
        if not is_clear or len(coupled) > MOST_COUPLED or not np.isin(coupled, lines).all():
            return lines[:0]
        if len(coupled):
            roots, M = np.sqrt(diagonal[np.searchsorted(lines, coupled)]), np.eye(len(coupled))
            rows, cols = np.searchsorted(coupled, i[~on]), np.searchsorted(coupled, j[~on])
            M[rows, cols] = M[cols, rows] = values[~on] / roots[rows] / roots[cols]
            if not (np.abs(M).max() <= 1 and np.linalg.eigvalsh(M)[0] > DEFINITE):
                return lines[:0]
        return lines


@dataclass(frozen=True, eq=False)
class MatrixRows:
    """The conic form Ax + s = b, Aᵀz + c = 0, in which an `lmi` has only its diagonal and its entries with data.

    An `sdp` is the dual of its form. Row r is the entry (i[r], j[r]) of one matrix that holds the nonnegative rows
    and then the semidefinite cones. `labels` gives the caller's number for each line.
    """

    A: Entries
    b: Array
    c: Array
    cones: ConeSizes
    i: Indices
    j: Indices
    labels: Indices
    is_curved: Mask
    """The variables that a quadratic term has."""

    @classmethod
    def of(cls, problem: WithMatrices) -> Self:
        if isinstance(problem, ConicProblem):
            i, j = lines_of(problem.cones)
            is_curved = np.zeros(len(problem.c), bool) if problem.P is None else np.diff(problem.P.indptr) > 0
            labels = np.flatnonzero((i == j) & (i >= 0))
            return cls(Entries.of(problem.A), problem.b, problem.c, problem.cones, i, j, labels, is_curved)
        sdp = standard(problem)
        layout, A, C, n = BlockLayout(sdp.blocks), sdp.A, sdp.C, sdp.C.order
        is_full = layout.orders[layout.block_of_row] > 0
        labels = np.argsort(is_full, kind="stable")
        line = np.argsort(labels)
        keys = [line[A.cols] * n + line[A.rows], line[C.cols] * n + line[C.rows], np.arange(n) * (n + 1)]
        places, rows = np.unique(np.concatenate(keys), return_inverse=True)
        (j, i), (of_A, of_C, _) = np.divmod(places, n), np.split(rows, starts_of([len(keys[0]), len(keys[1])])[1:])
        factors, b = np.where(i == j, 1.0, np.sqrt(2)), np.zeros(len(places))
        b[of_C] = sdp.sign * C.values * factors[of_C]
        entries = Entries(of_A, A.which.astype(np.int64), -A.values * factors[of_A], (len(places), A.count))
        cones = ConeSizes(nonnegative=int((~is_full).sum()), semidefinite=tuple(k for k in sdp.blocks if k > 0))
        return cls(entries, b, sdp.b, cones, i, j, labels, np.zeros(A.count, bool))

    @cached_property
    def is_coupled(self) -> Mask:
        """The lines that have an entry off the diagonal."""
        mask, off = np.zeros(len(self.labels), bool), self.i != self.j
        mask[self.i[off]] = mask[self.j[off]] = True
        return mask

    def without(self, side: ConeSide, is_live: Mask) -> Self:
        """Where s is 0 its rows become equations, and where z is 0 they constrain nothing."""
        is_gone, mark = is_struck(self.i, self.j, is_live), ZERO if side == "s" else ELSEWHERE
        return replace(self, i=np.where(is_gone, mark, self.i), j=np.where(is_gone, mark, self.j))

    def equations(self, side: ConeSide) -> ZeroSums:
        """One for each variable on z, or for each row on s, if its right side is 0 and it has nothing else."""
        which, rows, values = self._on_slack() if side == "s" else self._on_multipliers()
        order = np.argsort(which, kind="stable")
        i, j = self.i[rows[order]], self.j[rows[order]]
        return ZeroSums(which[order], i, j, values[order] * np.where(i == j, 1.0, np.sqrt(0.5)))

    def _on_multipliers(self) -> tuple[Indices, Indices, Array]:
        rows, cols, values, _ = self.A
        is_usable = (self.c == 0) & ~self.is_curved
        is_usable[cols[self.i[rows] < 0]] = False
        kept = is_usable[cols]
        return cols[kept], rows[kept], values[kept]

    def _on_slack(self) -> tuple[Indices, Indices, Array]:
        """A variable that is alone in a row t is (bₜ − sₜ)/Aₜ. Put so, another row is an equation on s alone."""
        rows, cols, values, (m, n) = self.A
        alone = np.flatnonzero((np.bincount(rows, minlength=m) == 1)[rows] & (self.i[rows] != ELSEWHERE))
        alone = alone[np.lexsort((rows[alone], (self.i != self.j)[rows[alone]]))]
        tied, first = np.unique(cols[alone], return_index=True)
        ties = np.full(n, -1)
        ties[tied] = alone[first]
        is_usable = self.i != ELSEWHERE
        is_usable[rows[ties[cols] < 0]] = is_usable[rows[ties[tied]]] = False
        kept = is_usable[rows] & (values != 0)
        tie = ties[cols[kept]]
        others = Entries(rows[kept], rows[tie], -values[kept] / values[tie], (m, m))
        is_usable &= others.times(self.b, self.b).high == 0
        is_usable &= np.isfinite(peaks(others.rows, others.values, m))
        own = np.flatnonzero(is_usable)
        which, rows = np.append(own, others.rows), np.append(own, others.cols)
        kept = is_usable[which] & (self.i[rows] != ZERO)
        return which[kept], rows[kept], np.append(np.ones(len(own)), others.values)[kept]


def lines_of(cones: ConeSizes) -> tuple[Indices, Indices]:
    """The two lines of each row of a `conic` problem."""
    orders, flat = np.array(cones.semidefinite, np.int64), cones.zero + cones.nonnegative
    sizes = orders * (orders + 1) // 2
    within = np.arange(sizes.sum()) - starts_of(sizes)[:-1].repeat(sizes)
    cols = ((np.sqrt(8 * within + 1) - 1) // 2).astype(np.int64)
    first, start = cones.nonnegative + starts_of(orders)[:-1].repeat(sizes), flat + sum(cones.second_order)
    lines = np.full((2, cones.rows), ELSEWHERE)
    lines[:, : cones.zero], lines[:, cones.zero : flat] = ZERO, np.arange(cones.nonnegative)
    lines[:, start : start + len(within)] = first + within - cols * (cols + 1) // 2, first + cols
    return lines[0], lines[1]


def is_struck(i: Indices, j: Indices, is_live: Mask) -> Mask:
    """For each row, whether it is an entry of a line that is not live."""
    padded = np.append(is_live, [True, True])  # for ZERO and ELSEWHERE
    return ~(padded[i] & padded[j])
