"""What the extras share: how they report, and how they solve the problems that they state for themselves."""

from collections.abc import Generator, Iterator
from typing import Any, TypeAlias, TypeVar

from solvers.cleaning import check_cleaned
from solvers.engines.interior import auto as interior
from solvers.options import Options
from solvers.problems.kinds import Problem
from solvers.result import Answer, Claim
from solvers.run import Checked, Iterate, Run, Step

T = TypeVar("T")

Findings: TypeAlias = Iterator[Step | Checked]
"""Chances to stop, and answers that have passed the final check, each better than the one before."""
Work: TypeAlias = Generator[Step, None, T]
"""Chances to stop, and then a result."""


def pausing(stages: Generator[Any, None, T]) -> Work[T]:
    """Work that leaves no rows in the trace."""
    while True:
        try:
            next(stages)
        except StopIteration as end:
            return end.value
        yield Step()


def solved(problem: Problem, main: Run, iterate: Iterate = interior.iterate) -> Work[Run]:
    """The finished run of an engine on an auxiliary problem, at the default tolerances."""
    return main.solve_aside(problem, iterate, Options())


def passing(run: Run, claim: Claim, answer: Answer) -> Checked | None:
    """The answer with its errors on the caller's problem, if they are acceptable. A ray gains no new nonzeros."""
    answer, verdict = check_cleaned(run.problem, claim, answer)
    return Checked(claim, answer, verdict) if verdict.worst <= run.options.acceptable else None


def adding(checked: Checked, **fields: Any) -> Checked:
    return Checked(checked.claim, checked.answer | fields, checked.verdict)
