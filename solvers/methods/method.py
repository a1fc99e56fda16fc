"""What the library needs to know of a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solvers.options import Fields
from solvers.problems.kinds import Kind
from solvers.run import Run, Steps


class Parameters(Fields):
    """A method's own parameters."""


@dataclass(frozen=True)
class Method:
    """Each function takes the problem, which is of one of `kinds`, and an instance of `parameters`."""

    name: str
    summary: str
    kinds: tuple[Kind, ...]
    iterate: Callable[[Any, Any, Run], Steps]
    parameters: type[Parameters] = Parameters
    source: str | None = None
    """The paper, by author, title and year."""
    iteration_limit: Callable[[Any, Any], int] = lambda problem, parameters: 500
    objection: Callable[[Any, Any], str | None] = lambda problem, parameters: None
    """Why the method cannot take this problem, such as its size. It runs on submission, so it must be quick."""
