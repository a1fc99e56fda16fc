"""The linear program that stands in for an `sdp` or an `lmi` when only finitely many vectors y are tried.

In Xi and Luo's terms, (P3) keeps the *cuts* yᵀF(x)y ≥ 0. Its dual (D3) looks for Z = Σ bⱼyⱼyⱼᵀ with b ≥ 0, and is what
we solve, as it has only one row for each xᵢ. An `sdp` is (D), with X for Z and its multipliers for −x.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Sparse, excess, largest
from solvers.engines.interior import auto as interior
from solvers.linalg.dense import matmul, symmetrised
from solvers.options import Options
from solvers.problems.kinds import LinearProblem, MatrixInequality
from solvers.problems.standard import Semidefinite, standard
from solvers.result import OPPOSITE, Answer, Claim, TraceRow
from solvers.run import Candidate, Run, Step, Steps

Vectors: TypeAlias = list[Array]
"""For each full block, the vectors y as rows. A diagonal block's entries are cuts already, and need none."""

MOST_ENTRIES = 10_000_000
"""In the LP's matrix, which is dense within each block."""
CHUNK = 2**21
"""Products yᵢyⱼ that are held at once."""


def full_blocks(problem: Semidefinite) -> list[tuple[int, int]]:
    """Each full block's order, and how many constraints have entries in it."""
    sdp = standard(problem)
    layout, count = sdp.layout, len(sdp.blocks)
    members = np.unique(sdp.A.which * count + layout.block_of_row[sdp.A.rows])
    counts = np.bincount(members % count, minlength=count).tolist()
    return [(order, each) for order, each in zip(sdp.blocks, counts, strict=True) if order > 0]


class Cuts:
    """States the LP for a choice of vectors, and turns its answers into the caller's."""

    def __init__(self, problem: Semidefinite) -> None:
        self.is_inequality, self.sdp = isinstance(problem, MatrixInequality), standard(problem)
        self.layout = layout = self.sdp.layout
        self._C = self.sdp.sign * layout.vector(self.sdp.C)
        data = sp.vstack([sp.csr_array(self._C[None]), layout.flatten(self.sdp.A)], format="csc")
        self._is_diagonal = np.repeat(layout.orders < 0, np.diff(layout.starts))
        self._diagonal = data[:, self._is_diagonal]
        self._full = [data[:, layout.starts[k] : layout.starts[k + 1]] for k in np.flatnonzero(layout.orders > 0)]
        norms = self.sdp.A.norms()
        self.sizes_of_F, self.size_of_F0 = np.where(norms > 0, norms, 1.0), largest(self._C) or 1.0

    def program(self, vectors: Vectors, box: float) -> LinearProblem:
        """(D3). Its variables are the diagonal blocks' entries, the bⱼ block by block, and the box's multipliers.

        A finite `box` adds ‖xᵢFᵢ‖ ≤ box·|F0| to (P3).
        """
        parts = [self._diagonal, *map(_quadratic_forms, self._full, vectors)]
        if box < math.inf:
            reach = sp.csr_array(np.full((1, len(self.sizes_of_F)), box * self.size_of_F0))
            parts += [sp.vstack([reach, sp.diags_array(side * self.sizes_of_F)]) for side in (1, -1)]
        columns = sp.hstack(parts, format="csr")
        b, count = self.sdp.b, columns.shape[1]
        return LinearProblem(columns[:1].toarray()[0], columns[1:], b, b, np.zeros(count), np.full(count, np.inf))

    def slack(self, claim: Claim, y: Array) -> list[Array]:
        """F(x)'s blocks, for the LP's multipliers y = −x. Along a ray, F0 is left out."""
        return self.layout.split(self._C * (claim == "optimal") - self.layout.combination(self.sdp.A, y))

    def callers(self, claim: Claim) -> Claim:
        return OPPOSITE[claim] if self.is_inequality else claim

    def answer(self, vectors: Vectors, claim: Claim, found: Answer) -> Answer:
        """From the LP's claim and answer. Only a ray of (D3) is sure to prove as much of the caller's problem."""
        if claim == "primal_infeasible":
            return {"x": -found["y"]} if self.is_inequality else {"y": found["y"]}
        flat = np.zeros(self.layout.size)
        ends = np.cumsum([self._diagonal.shape[1], *map(len, vectors)])
        flat[self._is_diagonal], *b, _ = np.split(np.maximum(found["x"], 0), ends)
        Z = self.layout.split(flat)
        for block, Y, weights in zip((each for each in Z if each.ndim == 2), vectors, b, strict=True):
            block[:] = symmetrised(matmul(Y.T * weights, Y))
        if claim == "dual_infeasible":
            return {"Z" if self.is_inequality else "X": Z}
        y, S = found["y"], self.slack(claim, found["y"])
        return {"x": -y, "S": S, "Z": Z} if self.is_inequality else {"X": Z, "y": self.sdp.sign * y, "S": S}

    def row(self, measured: TraceRow) -> TraceRow:
        """The LP's trace row, in the caller's terms."""
        row, sign = dict(measured), -1.0 if self.is_inequality else self.sdp.sign
        for own, other in (("primal", "dual"), ("dual", "primal")):
            side = other if self.is_inequality else own
            objective = measured.get(f"{side}_objective")
            row[f"{own}_objective"] = sign * objective if isinstance(objective, float) else None
            row[f"{own}_residual"] = measured.get(f"{side}_residual")
        return row


def _quadratic_forms(matrices: sp.csc_array, Y: Array) -> Sparse:
    """yᵀAy, with a row for each flattened matrix A and a column for each row y of Y."""
    used, present = np.flatnonzero(np.diff(matrices.indptr)), np.unique(matrices.indices)
    i, j = np.divmod(used, Y.shape[1])
    compact = matrices[:, used][present]
    parts = np.array_split(Y, len(Y) * len(used) // CHUNK + 1)
    values = np.hstack([compact @ (part.T[i] * part.T[j]) for part in parts])
    rows, cols = np.nonzero(values)
    return sp.csr_array((values[rows, cols], (present[rows], cols)), shape=(matrices.shape[0], len(Y)))


class CutProgram:
    """One LP of cuts, solved by our own interior-point method."""

    claim: Claim | None = None
    """Once solved, what was proven of (D3)."""
    _found: Answer

    def __init__(self, cuts: Cuts, vectors: Vectors, box: float = math.inf) -> None:
        self._cuts, self._vectors, self.program = cuts, vectors, cuts.program(vectors, box)
        self._box = slice(len(self.program.c) - 2 * len(cuts.sdp.b) * (box < math.inf), None)
        self.size: int = self._box.start
        self.last_row: TraceRow = {}
        self._latest: Callable[[], Answer] = lambda: {"x": np.zeros(self.size), "y": np.zeros(len(cuts.sdp.b))}

    def solve(self, run: Run, is_traced: bool) -> Steps:
        """Only the LP's optimum is a bound, so a point on the way there is offered as a last resort."""

        def relay(step: Step) -> Step:
            self._latest = next((each.build for each in step.candidates if each.claim == "optimal"), self._latest)
            self.last_row = self._cuts.row(step.row) if step.row else self.last_row
            latest = [Candidate("optimal", math.inf, self.latest_point)] if step.candidates else []
            return Step(step.row and self.last_row | {"cuts": self.size}, latest) if is_traced else Step()

        tolerance = min(run.options.tolerance, 1e-8) / 10
        options = Options(tolerance=tolerance, acceptable_tolerance=10 * tolerance)
        own = yield from run.solve_aside(self.program, interior.iterate, options, relay)
        # The solver stops early once it is acceptable, so it learns only now that less would do.
        own.options = Options(tolerance=tolerance, acceptable_tolerance=1e-6)
        if proven := own.proven():
            self.claim, self._found = proven.claim, proven.answer

    def latest_point(self) -> Answer:
        """The LP's optimum, or else the solver's last point, in the caller's terms."""
        return self._cuts.answer(self._vectors, "optimal", self._found if self.claim == "optimal" else self._latest())

    def candidates(self) -> list[Candidate]:
        """What was proven of the LP, for the final check to judge as a claim about the caller's problem."""
        if self.claim is None:
            return []
        # Where a large box is all that stops x, x is nearly a ray.
        is_held = self.pressure() > 0 and self._cuts.sdp.b @ self._found["y"] > 0
        claims: list[Claim] = [self.claim, "primal_infeasible"] if is_held else [self.claim]
        answer = partial(self._cuts.answer, self._vectors, found=self._found)
        return [Candidate(self._cuts.callers(claim), 0.0, partial(answer, claim)) for claim in claims]

    def full_slack_blocks(self) -> list[Array]:
        """Those of F(x), at (P3)'s solution or along its ray."""
        assert self.claim
        return [block for block in self._cuts.slack(self.claim, self._found["y"]) if block.ndim == 2]

    def violation(self) -> float:
        """The most by which that x fails a cut of its own LP."""
        return excess((self._found["y"] @ self.program.A - self.program.c * (self.claim == "optimal"))[: self.size])

    def pressure(self) -> float:
        """The share of c that the box holds back, rather than the cuts; −∞ without a box."""
        held = self._found["x"][self._box] if self.claim == "optimal" else np.zeros(0)
        if not held.size:
            return -math.inf
        return largest(np.subtract(*held.reshape(2, -1))) / (largest(self._cuts.sdp.b / self._cuts.sizes_of_F) or 1.0)
