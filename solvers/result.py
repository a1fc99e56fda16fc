"""What a solve returns."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

Claim: TypeAlias = Literal["optimal", "primal_infeasible", "dual_infeasible"]
Status: TypeAlias = Claim | Literal["approximate", "iteration_limit", "time_limit"]

OPPOSITE: dict[Claim, Claim] = {
    "optimal": "optimal",
    "primal_infeasible": "dual_infeasible",
    "dual_infeasible": "primal_infeasible",
}
"""What a claim about a problem says of its dual."""

Answer: TypeAlias = dict[str, Any]
"""A solution or a certificate in the caller's terms: arrays, or lists of blocks, by name."""

TraceRow: TypeAlias = dict[str, float | int | str | None]


@dataclass(frozen=True)
class Result:
    """A status, with the numbers that prove it and their errors on the caller's own data.

    The two infeasible statuses carry a `certificate`, and the others the best `solution` found.
    """

    status: Status
    objective: float | None
    method: str
    iterations: int
    seconds: float
    errors: dict[str, float]
    solution: Answer | None = None
    certificate: Answer | None = None
    warnings: tuple[str, ...] = ()
    sense: Literal["min", "max"] | None = None
    """Whether the objective was minimised or maximised, for the kinds that have the choice."""
    proof: Answer | None = None
    """With the option `prove`: exact points, and the bounds that follow from them."""
