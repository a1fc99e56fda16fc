"""What a method yields, and the record of the best answers that it has offered."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from solvers.options import Options
from solvers.problems.kinds import Problem
from solvers.result import Answer, Claim, TraceRow
from solvers.verify import Verdict, check

KEPT_UNCHECKED = 2
"""For each claim, how many of the best candidates wait for a check in case nothing reaches the tolerance."""
LOOSEST_CERTIFICATE = 1e-6
"""A rough solution is still near a solution, but a rough certificate can call a feasible problem infeasible."""


@dataclass(frozen=True)
class Candidate:
    """An answer that a method could give now. `build` may be called much later, so its arrays must not change.

    `estimate` is the method's own guess at the worst error. It decides when the final check is worth running.
    """

    claim: Claim
    estimate: float
    build: Callable[[], Answer]
    is_premature: bool = False
    """True of a ray that might pass the check, but that the method cannot yet tell from a very large solution."""


@dataclass(frozen=True)
class Step:
    """One iteration. Without a `row` it is not counted: a starting point, or a chance to stop in a long iteration."""

    row: TraceRow | None = None
    candidates: Sequence[Candidate] = ()


Steps: TypeAlias = Iterator[Step]


def restated(steps: Steps, translate: Callable[[Claim, Answer], Answer]) -> Steps:
    """The steps taken on another statement of the problem, with their answers translated back."""

    def translated(candidate: Candidate) -> Candidate:
        return replace(candidate, build=lambda: translate(candidate.claim, candidate.build()))

    for step in steps:
        yield Step(step.row, [translated(candidate) for candidate in step.candidates])


@dataclass(frozen=True)
class Checked:
    claim: Claim
    answer: Answer
    verdict: Verdict


def _tolerance_for(claim: Claim, asked: float) -> float:
    return asked if claim == "optimal" else min(asked, LOOSEST_CERTIFICATE)


class OutOfTimeError(Exception):
    """The time limit passed during work that yields no steps."""


@dataclass
class Run:
    """One solve. A method yields steps until it can get no further; it is closed once an answer meets the tolerance."""

    problem: Problem
    options: Options
    method: str
    """The name that the result gives; `auto` sets it to what it chose."""
    warnings: list[str] = field(default_factory=list)
    eased: list[str] = field(default_factory=list)
    """The constraints that can be met only if a rounding error in the data is forgiven, by name."""
    checkpoint: Callable[[], None] = lambda: None
    reserve: Callable[[int], None] = lambda size: None
    """Told the bytes that a factorisation will need, before it is made. Either of these may raise."""
    started: float = field(default_factory=time.perf_counter)
    _checked: dict[Claim, Checked] = field(default_factory=dict)
    _unchecked: dict[Claim, list[Candidate]] = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return (self.options.time_limit or math.inf) - self.seconds

    def aside(self, problem: Problem, options: Options | None = None) -> "Run":
        """For another problem that is solved on the way. It shares the clock and the supervision."""
        options = options or self.options
        return Run(
            problem, options, self.method, checkpoint=self.checkpoint, reserve=self.reserve, started=self.started
        )

    def pause(self) -> None:
        """A chance to stop, for work that comes before the first step."""
        self.checkpoint()
        if self.seconds_left <= 0:
            raise OutOfTimeError

    def offer(self, candidate: Candidate) -> bool:
        """Take note of a candidate; true where it passes the final check at the full tolerance."""
        if candidate.is_premature:
            return False
        aim = _tolerance_for(candidate.claim, self.options.tolerance)
        if candidate.estimate <= aim:
            return self._check(candidate) <= aim
        if not math.isnan(candidate.estimate):
            waiting = [candidate, *self._unchecked.get(candidate.claim, ())]
            self._unchecked[candidate.claim] = sorted(waiting, key=lambda each: each.estimate)[:KEPT_UNCHECKED]
        return False

    def proven(self) -> Checked | None:
        """The answer with the smallest error so far, if that is acceptable."""
        for candidates in self._unchecked.values():
            while candidates:
                self._check(candidates.pop())
        acceptable = self.options.acceptable
        passed = [
            each for each in self._checked.values() if each.verdict.worst <= _tolerance_for(each.claim, acceptable)
        ]
        # A point can be within the tolerance of constraints that provably contradict each other.
        return min(passed, key=lambda each: (each.claim != "primal_infeasible", each.verdict.worst), default=None)

    def checked(self, claim: Claim) -> Checked | None:
        """The best answer for a claim among those checked so far."""
        return self._checked.get(claim)

    def _check(self, candidate: Candidate) -> float:
        answer = candidate.build()
        verdict = check(self.problem, candidate.claim, answer)
        if verdict.eased and verdict.eased not in self.eased:
            self.eased.append(verdict.eased)
        best = self._checked.get(candidate.claim)
        if best is None or verdict.worst < best.verdict.worst:
            self._checked[candidate.claim] = Checked(candidate.claim, answer, verdict)
        return verdict.worst
