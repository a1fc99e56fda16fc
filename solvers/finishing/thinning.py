"""Few constraints that still conflict, for the kinds whose certificates have no vertices.

It is Chinneck and Dravnieks's deletion filter ("Locating minimal infeasible constraint sets in linear programs", 1991),
leaving out many at a time for as long as that works.
"""

from collections.abc import Callable, Generator
from typing import TypeAlias

import numpy as np

from solvers.arrays import Indices
from solvers.finishing.auxiliary import Work
from solvers.run import Checked, Step

Refutation: TypeAlias = Callable[[Indices], Work[Checked | None]]
"""A certificate that rests on these members alone, if one can be found."""

MOST_TRIALS = 100
MOST_WORK = 3e6
"""The sizes of the problems that are tried may add up to this, and a few more in any case."""
FEWEST_TRIALS = 8


def thin(
    suspects: Indices, refute: Refutation, size_of: Callable[[Indices], float], innocent: int = 0
) -> Generator[Step | Checked, None, tuple[Indices, Checked | None]]:
    """The members that are left, and their certificate. The least likely suspects come first, and about `innocent`
    of them are thought to play no part. Unless it runs out of trials, none of those left can be spared."""
    needed, best, work = suspects[:0], None, 0.0
    count = innocent or len(suspects) // 2
    for trial in range(MOST_TRIALS):
        if not len(suspects) or (work > MOST_WORK and trial >= FEWEST_TRIALS):
            break
        count = max(count, 1)
        members = np.sort(np.concatenate([needed, suspects[count:]]))
        work += size_of(members)
        found = (yield from refute(members)) if len(members) else None
        if found:
            best, suspects = found, suspects[count:]
            count = min(2 * count, len(suspects) // 2)
            yield found
            yield Step({"phase": "conflict", "members": len(members)})
        elif count > 1:
            count //= 2
        else:
            needed, suspects = np.append(needed, suspects[0]), suspects[1:]
    return np.sort(np.concatenate([needed, suspects])), best
