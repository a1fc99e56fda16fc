"""A status, a conflict and a repair in words, for the command and for a modelling tool's log."""

import unicodedata
from collections.abc import Sequence

from farkas._explanations import FixedEntry
from farkas._types import Result

MEANINGS = {
    "optimal": "optimal",
    "primal_infeasible": "primal_infeasible: no point meets the constraints, and the certificate proves it",
    "dual_infeasible": "dual_infeasible: along the certificate's direction the objective improves without end",
    "approximate": "approximate: the method got no further, and this is its best point",
    "iteration_limit": "iteration_limit: this is the best point so far",
    "time_limit": "time_limit: this is the best point so far",
}
_MOST_LISTED = 50


def printable(text: str) -> str:
    """Names come from files, and must not send control codes to the terminal."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Zl", "Zp") else letter for letter in text
    )


def of_conflict(result: Result) -> str:
    members = result.conflict or []
    if members and isinstance(members[0], FixedEntry):
        many, one = "fixed entries cannot all hold:", "This fixed entry cannot hold:"
    else:
        many, one = "constraints clash; without any one of them, the rest can be met:", "This constraint cannot be met:"
    return _listed(one if len(members) == 1 else f"These {len(members):,} {many}", members)


def of_repair(result: Result) -> str:
    return _listed("The smallest change that makes the whole problem feasible:", result.repair or [])


def _listed(heading: str, members: Sequence[object]) -> str:
    lines = [printable(str(member)) for member in members[:_MOST_LISTED]]
    if len(members) > _MOST_LISTED:
        lines.append(f"(and {len(members) - _MOST_LISTED:,} more in the result)")
    return "\n  ".join([heading, *lines]) if lines else ""
