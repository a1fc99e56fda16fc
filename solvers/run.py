"""What a method yields, and the record of the best answers that it has offered."""

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from solvers.cleaning import check_cleaned
from solvers.options import Options
from solvers.problems.blocks import multiplied_out
from solvers.problems.kinds import Problem
from solvers.result import Answer, Claim, TraceRow
from solvers.verify import Verdict

KEPT_UNCHECKED = 2
"""For each claim, how many of the best candidates wait for a check in case nothing reaches the tolerance."""
RAY_IN_SIGHT = 1e-3
"""A ray with a larger error is not worth cleaning."""
MOST_ASIDE = 500
"""Iterations, for a problem that is solved on the side."""


@dataclass(frozen=True)
class Candidate:
    """An answer that a method could give now. `build` may be called much later, so its arrays must not change.

    `estimate` is the method's own guess at the worst error. It decides when the final check is worth running.
    """

    claim: Claim
    estimate: float
    build: Callable[[], Answer]

    @classmethod
    def exact(cls, claim: Claim, answer: Answer) -> "Candidate":
        return cls(claim, 0.0, lambda: answer)


@dataclass(frozen=True)
class Step:
    """One iteration. Without a `row` it is not counted: a starting point, or a chance to stop in a long iteration."""

    row: TraceRow | None = None
    candidates: Sequence[Candidate] = ()


Steps: TypeAlias = Iterator[Step]
Iterate: TypeAlias = Callable[[Any, "Run"], Steps]
"""A way to solve a problem."""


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


class OutOfTimeError(Exception):
    """The time limit passed during work that yields no steps."""


def until_out_of_time(steps: Steps) -> Steps:
    try:
        yield from steps
    except OutOfTimeError:
        yield Step()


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
    least_size: float = 0.0
    """No solution or multiplier is smaller than this, as a ray that was not exact has shown."""
    _checked: dict[Claim, Checked] = field(default_factory=dict)
    _unchecked: dict[Claim, list[Candidate]] = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return (self.options.time_limit or math.inf) - self.seconds

    def solve_aside(
        self,
        problem: Problem,
        iterate: Iterate,
        options: Options | None = None,
        relay: Callable[[Step], Step] = lambda step: Step(),
        most: int = MOST_ASIDE,
    ) -> Generator[Step, None, "Run"]:
        """Solve another problem on the way, under this run's clock and supervision, and return its finished run.

        `relay` makes each of its steps one of ours; by default, only a chance to stop.
        """
        options = (options or self.options).model_copy(update={"time_limit": self.options.time_limit})
        own = Run(problem, options, self.method, checkpoint=self.checkpoint, reserve=self.reserve, started=self.started)
        iterations = 0
        for step in until_out_of_time(iterate(problem, own)):
            yield relay(step)
            iterations += step.row is not None
            if any(own.offer(candidate) for candidate in step.candidates) or iterations >= most:
                break
        return own

    def ease(self, names: Iterable[str]) -> None:
        self.eased = list(dict.fromkeys([*self.eased, *names]))

    def pause(self) -> None:
        """A chance to stop, for work that comes before the first step."""
        self.checkpoint()
        if self.seconds_left <= 0:
            raise OutOfTimeError

    def offer(self, candidate: Candidate) -> bool:
        """Take note of a candidate; true where it ends the solve, as an exact ray does or a point at the tolerance."""
        if candidate.estimate <= self.options.tolerance:
            aim = self.options.tolerance if candidate.claim == "optimal" else self.options.acceptable
            verdict = self._check(candidate)
            return verdict.worst <= aim and verdict.unforgiven <= self.options.acceptable
        if not math.isnan(candidate.estimate):
            waiting = [candidate, *self._unchecked.get(candidate.claim, ())]
            self._unchecked[candidate.claim] = sorted(waiting, key=lambda each: each.estimate)[:KEPT_UNCHECKED]
        return False

    def proven(self) -> Checked | None:
        """The answer with the smallest error so far, if that is acceptable."""
        for candidate in self._unchecked.pop("optimal", ()):
            self._check(candidate)
        has_point = (best := self.checked("optimal")) and best.verdict.worst <= self.options.acceptable
        while self._unchecked:
            for ray in self._unchecked.popitem()[1]:
                if ray.estimate <= (self.options.acceptable if has_point else RAY_IN_SIGHT):
                    self._check(ray)
        passed = [each for each in self._checked.values() if each.verdict.worst <= self.options.acceptable]
        # A point can be within the tolerance of constraints that provably contradict each other.
        return min(passed, key=lambda each: (each.claim != "primal_infeasible", each.verdict.worst), default=None)

    def checked(self, claim: Claim) -> Checked | None:
        """The best answer for a claim among those checked so far."""
        return self._checked.get(claim)

    def _check(self, candidate: Candidate) -> Verdict:
        answer = candidate.build() if self.options.factored else multiplied_out(candidate.build())
        answer, verdict = check_cleaned(self.problem, candidate.claim, answer)
        self.ease([verdict.eased] if verdict.eased else [])
        if verdict.worst == math.inf and verdict.errors.get("ray"):
            self.least_size = max(self.least_size, 1 / verdict.errors["ray"])
        best = self._checked.get(candidate.claim)
        if best is None or self._rank(answer, verdict) < self._rank(best.answer, best.verdict):
            self._checked[candidate.claim] = Checked(candidate.claim, answer, verdict)
        return verdict

    def _rank(self, answer: Answer, verdict: Verdict) -> tuple[float, bool, bool, float]:
        """First by the digits that its errors lack in all, so that one stubborn error does not favour a poor point."""
        acceptable = self.options.acceptable
        lacking = sum(math.log(error / acceptable) for error in verdict.errors.values() if error > acceptable)
        return lacking, verdict.unforgiven > acceptable, "faces" in answer, verdict.worst
