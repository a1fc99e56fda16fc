"""The replay of an answer's `faces`, and the `conic` problem that they leave, on which its other conditions hold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, excess, largest, starts_of
from solvers.cones.triangles import pack, triangle_size, unpack
from solvers.problems.blocks import multiplied_out
from solvers.problems.kinds import ConicProblem, SemidefiniteProblem
from solvers.result import OPPOSITE, Answer, Claim
from solvers.verify.forced_zeros import ConeSide, MatrixRows, WithMatrices, is_struck, lines_of
from solvers.verify.rounding import is_noise
from solvers.verify.verdict import Verdict

MATRICES: dict[str, dict[ConeSide, str]] = {
    "sdp": {"z": "X", "s": "S"},
    "lmi": {"s": "S", "z": "Z"},
    "conic": {"s": "s", "z": "z"},
}
"""What each kind calls the two sides, its own first. Lines of that one are struck first, which changes no optimum."""
MOST_ROWS = 5e6
"""Of the conic form, which has one for each entry of the blocks' triangles."""


@dataclass(frozen=True, eq=False)
class MatrixFace:
    """`live` has, for each side in its turn, the lines that are left by then."""

    problem: WithMatrices
    table: MatrixRows
    live: dict[ConeSide, Mask]

    @classmethod
    def replayed(cls, problem: WithMatrices, steps: Sequence[dict[str, Any]]) -> Self | None:
        """None if a step does not show what it says."""
        whole = table = MatrixRows.of(problem)
        live, is_live = {}, np.ones(len(table.labels), bool)
        for side, matrix in MATRICES[problem.kind].items():
            equations, is_live = table.equations(side), is_live.copy()
            for step in (each for each in steps if each["matrix"] == matrix):
                lines = equations.forced(_equation(problem, whole, side, step["by"]), is_live)
                if not len(lines) or sorted(table.labels[lines].tolist()) != sorted(step["rows"]):
                    return None
                is_live[lines] = False
            live[side], table = is_live, table.without(side, is_live)
        return cls(problem, whole, live)

    @property
    def is_dual(self) -> bool:
        """Whether the caller's problem is the dual of the conic form."""
        return isinstance(self.problem, SemidefiniteProblem)

    def claim(self, claim: Claim) -> Claim:
        """From the caller's to the conic form's, or back."""
        return OPPOSITE[claim] if self.is_dual else claim

    @cached_property
    def whole(self) -> ConicProblem:
        if isinstance(self.problem, ConicProblem):
            return self.problem
        table, (i, j), n = self.table, self.lines, len(self.table.labels)
        rows, b = np.searchsorted(j * n + i, table.j * n + table.i), np.zeros(len(i))
        b[rows] = table.b
        A = sp.csr_array((table.A.values, (rows[table.A.rows], table.A.cols)), shape=(len(b), len(table.c)))
        return ConicProblem(table.c, A, b, table.cones)

    @cached_property
    def lines(self) -> tuple[Indices, Indices]:
        return lines_of(self.table.cones)

    @cached_property
    def struck(self) -> dict[ConeSide, Mask]:
        """The rows at which each side is 0."""
        first, both = (is_struck(*self.lines, is_live) for is_live in self.live.values())
        return dict(zip(self.live, (first, both & ~first), strict=True))

    @cached_property
    def rows(self) -> Indices:
        """Those of the whole that are left, in their new order."""
        kept = np.flatnonzero(~self.struck["z"])
        return kept[np.argsort(~self.struck["s"][kept], kind="stable")]

    @cached_property
    def left(self) -> ConicProblem:
        whole, cones, (*_, is_live) = self.whole, self.table.cones, self.live.values()
        flat, *orders = np.diff(starts_of(1 * is_live)[starts_of([cones.nonnegative, *cones.semidefinite])]).tolist()
        zero = cones.zero + int(self.struck["s"].sum())
        cones = replace(cones, zero=zero, nonnegative=flat, semidefinite=tuple(filter(None, orders)))
        return replace(whole, A=whole.A[self.rows], b=whole.b[self.rows], cones=cones, row_names=None)

    def extended(self, claim: Claim, answer: Answer) -> Answer:
        """The caller's answer, from one to what is left and its claim about that."""
        found = {name: answer[name] for name in "x" if name in answer}
        if "z" in answer:
            found["z"] = np.zeros(len(self.whole.b))
            found["z"][self.rows] = answer["z"]
        if claim == "optimal":
            found["s"] = self.whole.b - self.whole.A @ answer["x"]
            found["s"][self.rows] = answer["s"]
        if isinstance(self.problem, ConicProblem):
            return found
        names, blocks = MATRICES[self.problem.kind], self.problem.blocks
        matrices = {names[side]: _unpacked(found[side], blocks) for side in names if side in found}
        if "x" not in found:
            return matrices
        return matrices | ({"y": 0.0 + self._sign(claim) * found["x"]} if self.is_dual else {"x": found["x"]})

    def check(self, claim: Claim, answer: Answer, plainly: Callable[[ConicProblem, Claim, Answer], Verdict]) -> Verdict:
        """`faces` is the error of the struck entries."""
        if self.table.cones.rows > MOST_ROWS:
            return Verdict({"faces": math.inf})
        names, claim, whole, answer = MATRICES[self.problem.kind], self.claim(claim), self.whole, multiplied_out(answer)
        sides: list[ConeSide] = ["s", "z"] if claim == "optimal" else ["z"] if claim == "primal_infeasible" else []
        given: Answer = {side: answer[names[side]] for side in sides}
        error = 0.0
        if not isinstance(self.problem, ConicProblem):
            error = max((_asymmetry(block) for blocks in given.values() for block in blocks), default=0.0)
            given = {side: _packed(blocks) for side, blocks in given.items()}
        if any(given[side][self.struck[side]].any() for side in sides):
            error = math.inf
        restricted: Answer = {side: given[side][self.rows] for side in sides}
        if claim != "primal_infeasible":
            restricted["x"] = x = self._sign(claim) * answer["y"] if self.is_dual else answer["x"]
        verdict = plainly(self.left, claim, restricted)
        if claim != "optimal":
            data, ray = (whole.b, given["z"]) if sides else (whole.c, x)
            # Striking lines cuts a side off from the others, beside which it may be mere rounding.
            is_clear = not is_noise(data @ ray / np.abs(ray[data != 0]).sum(), largest(data))
            return Verdict(verdict.errors | {"faces": error if is_clear else math.inf})
        misses = np.abs(whole.A @ x + given["s"] - whole.b) / (1 + abs(whole.A) @ np.abs(x) + np.abs(whole.b))
        errors = verdict.errors | {"faces": max(error, excess(misses[self.struck["z"]]))}
        if isinstance(self.problem, ConicProblem):
            return replace(verdict, errors=errors)
        words: dict[str, str] = {"primal": "slack", "dual": "equalities", "s": names["s"], "z": names["z"]}
        objective = self._sign(claim) * -float(whole.b @ given["z"]) if self.is_dual else verdict.objective
        return replace(verdict, errors={words.get(name, name): errors[name] for name in errors}, objective=objective)

    def _sign(self, claim: Claim) -> float:
        """An `sdp`'s y is this times x."""
        return -getattr(self.problem, "sign", 1.0) if claim == "optimal" else -1.0


def faces_warning(kind: str, steps: Sequence[dict[str, Any]]) -> str:
    """For a caller who reads only the plain fields."""
    own, other = MATRICES[kind].values()
    struck = " and ".join(name for name in (own, other) if any(step["matrix"] == name for step in steps))
    found = f"the problem has no interior: `faces` shows rows and columns of {struck} that must be 0"
    if other not in struck:
        return f"{found}, and {other} need be semidefinite only on the others"
    return f"{found}, and {own} is semidefinite only on the others; an optimum may be approached but never reached"


def step_of(problem: WithMatrices, table: MatrixRows, side: ConeSide, equation: int, lines: Indices) -> dict[str, Any]:
    is_entry = side == "s" and not isinstance(problem, ConicProblem)
    by = table.labels[[table.i[equation], table.j[equation]]].tolist() if is_entry else [equation]
    return {"matrix": MATRICES[problem.kind][side], "by": by, "rows": sorted(table.labels[lines].tolist())}


def _equation(problem: WithMatrices, table: MatrixRows, side: ConeSide, by: Sequence[int]) -> int:
    """The inverse of a step's `by`; −1 if it names none."""
    if side == "z" or isinstance(problem, ConicProblem):
        return by[0] if len(by) == 1 else -1
    found = np.flatnonzero((table.labels[table.i] == by[0]) & (table.labels[table.j] == by[-1]))
    return int(found[0]) if len(found) and len(by) == 2 else -1


def _packed(blocks: list[Array]) -> Array:
    flat = [each for each in blocks if each.ndim == 1]
    return np.concatenate(flat + [pack(each) for each in blocks if each.ndim > 1])


def _unpacked(packed: Array, blocks: tuple[int, ...]) -> list[Array]:
    flat, full, found = 0, -sum(order for order in blocks if order < 0), []
    for order in blocks:
        if order < 0:
            found.append(packed[flat : (flat := flat - order)])
        else:
            found.append(unpack(packed[full : (full := full + triangle_size(order))], order))
    return found


def _asymmetry(block: Array) -> float:
    return largest(block - block.T) / (largest(block) or 1.0)
