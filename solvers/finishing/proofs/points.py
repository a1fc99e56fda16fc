"""What the searches for a proof yield."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from flint import fmpq

from solvers.linalg.rational import Rationals
from solvers.run import Step

Role: TypeAlias = Literal["primal", "dual"]


class ExactPoint(NamedTuple):
    """A point or a ray that has passed the exact check, and its objective in the problem taken as a minimum."""

    role: Role
    numbers: Rationals
    value: fmpq


Search: TypeAlias = Iterator[Step | ExactPoint]


class UnprovableError(Exception):
    """Says why the search can find no more."""


def stage(name: str) -> Step:
    return Step({"phase": "proof", "stage": name})


def gaining(role: Role, ray: Rationals, value: fmpq | None) -> ExactPoint | None:
    """The ray, if it is a certificate."""
    if value is None or not (value > 0 if role == "dual" else value < 0):
        return None
    return ExactPoint(role, ray, value)
