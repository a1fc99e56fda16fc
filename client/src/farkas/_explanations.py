"""What `vertex`, `ranges` and `explain` add to a result. As text, each says what the web page says."""

from dataclasses import dataclass, fields
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Place: TypeAlias = Literal["basic", "lower", "upper", "free"]
T = TypeVar("T")


@dataclass(frozen=True)
class Basis:
    """Where a vertex holds each row and each variable. A `free` one has no bound, and is held at 0."""

    rows: list[Place]
    columns: list[Place]


@dataclass(frozen=True, eq=False)
class Ranges:
    """For each cost and each row's bound, the least and the most that it may be with the basis still optimal."""

    costs: Array
    rows: Array


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The costs, and each row's value, its active or else its nearer bound, and the distance between the two."""

    costs: Array
    activities: Array
    bounds: Array
    slacks: Array


@dataclass(frozen=True, kw_only=True)
class Bound:
    """One side of a row or of a variable. `expression` is a short row, written out."""

    of: Literal["row", "column"]
    index: int
    side: Literal["lower", "upper"]
    bound: float
    name: str | None = None
    expression: str | None = None

    @property
    def label(self) -> str:
        return self.name or f"{'row' if self.of == 'row' else 'x'}[{self.index}]"

    @property
    def inequality(self) -> str:
        return f"{self.expression or self.label} {'≥' if self.side == 'lower' else '≤'} {self.bound:z.12g}"

    def __str__(self) -> str:
        return f"{self.label}: {self.inequality}" if self.expression else self.inequality


@dataclass(frozen=True, kw_only=True)
class Change(Bound):
    """A bound, and what it must become."""

    to: float

    def __str__(self) -> str:
        what = self.label if self.of == "row" else f"the {self.side} bound of {self.label}"
        verb = "raise" if self.side == "upper" else "lower" if self.of == "row" else "reduce"
        return f"{verb} {what} from {self.bound:z.12g} to {self._rounded()}"

    def _rounded(self) -> str:
        """Away from the old bound, so that the number is enough when it is typed in."""
        for digits in range(7, 17):
            context = Context(digits, ROUND_CEILING if self.side == "upper" else ROUND_FLOOR)
            rounded = float(context.plus(Decimal(repr(self.to))))
            if abs(rounded - self.to) <= 1e-4 * abs(self.to - self.bound):
                return f"{rounded:z.{max(digits, 12)}g}"
        return repr(self.to)


@dataclass(frozen=True, kw_only=True)
class FixedEntry:
    """An entry that a correlation matrix was to keep."""

    row: int
    column: int
    value: float
    labels: list[str] | None = None

    def __str__(self) -> str:
        first, second = self.labels or (self.row, self.column)
        return f"{first}, {second} = {self.value:z.6g}"


def built(kind: type[T], document: dict[str, Any]) -> T:
    """From the fields that this version knows."""
    known: Any = kind
    return kind(**{each.name: document[each.name] for each in fields(known) if each.name in document})
