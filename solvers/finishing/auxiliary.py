"""What the extras share: how they report, and how they solve the problems that they state for themselves."""

from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeAlias, TypeVar

from solvers.engines.interior import auto as interior
from solvers.options import Options
from solvers.problems.kinds import Problem
from solvers.result import Answer, Claim
from solvers.run import LOOSEST_CERTIFICATE, Checked, Run, Step, Steps
from solvers.verify import check

T = TypeVar("T")

Findings: TypeAlias = Iterator[Step | Checked]
"""Chances to stop, and answers that have passed the final check, each better than the one before."""
Work: TypeAlias = Generator[Step, None, T]
"""Chances to stop, and then a result."""

MOST_ITERATIONS = 200
"""For one auxiliary problem."""


def pausing(stages: Generator[Any, None, T]) -> Work[T]:
    """Work that leaves no rows in the trace."""
    while True:
        try:
            next(stages)
        except StopIteration as end:
            return end.value
        yield Step()


def solved(problem: Problem, main: Run, iterate: Callable[[Any, Run], Steps] = interior.iterate) -> Work[Run]:
    """The finished run of an engine on an auxiliary problem."""
    run, iterations = main.aside(problem, Options(time_limit=main.options.time_limit)), 0
    for step in iterate(problem, run):
        yield Step()
        iterations += step.row is not None
        if any(run.offer(candidate) for candidate in step.candidates) or iterations >= MOST_ITERATIONS:
            break
    return run


def passing(run: Run, claim: Claim, answer: Answer) -> Checked | None:
    """The answer with its errors on the caller's problem, if they are acceptable."""
    verdict, acceptable = check(run.problem, claim, answer), run.options.acceptable
    limit = acceptable if claim == "optimal" else min(acceptable, LOOSEST_CERTIFICATE)
    return Checked(claim, answer, verdict) if verdict.worst <= limit else None


def adding(checked: Checked, **fields: Any) -> Checked:
    return Checked(checked.claim, checked.answer | fields, checked.verdict)
