"""`auto` for matrix cones: splitting goes first if the Schur complement is dear, and alone if it is too large."""

import math
from typing import TypeGuard

import psutil

from solvers.engines.interior import auto as interior
from solvers.engines.splitting import auto as splitting
from solvers.engines.splitting.costs import BYTES, Dimensions, schur_order
from solvers.engines.splitting.statement import Splittable
from solvers.finishing.polish import polished
from solvers.problems.kinds import Problem
from solvers.run import Run, Steps

WORTH_TRYING = {"conic": 30, "sdp": 150, "lmi": 150}
"""The engine's cost, in rounds, from which splitting goes first. It needs 5 to 50 on most of what modelling tools
send. A problem that comes in standard form is more often one on which it gets nowhere."""
ALWAYS_FITS = 5000
"""A Schur complement of this order takes 200 MB."""


def is_splittable(problem: Problem) -> TypeGuard[Splittable]:
    """By its kind, since a `qsdp` has the class of an `sdp`."""
    return problem.kind in WORTH_TRYING


def may_split(problem: Problem) -> bool:
    """Quick, and false for most problems."""
    if not is_splittable(problem):
        return False
    sizes = Dimensions.of(problem)
    return sizes.unknowns > ALWAYS_FITS or sizes.rounds_for(sizes.unknowns) >= WORTH_TRYING[problem.kind]


def iterate(problem: Splittable, run: Run) -> Steps:
    order = schur_order(problem) if may_split(problem) else 0
    budget, fits = Dimensions.of(problem).rounds_for(order), order <= ALWAYS_FITS or _fits(BYTES * order**2, run)
    if budget >= WORTH_TRYING[problem.kind] or not fits:
        run.method = "splitting"
        yield from splitting.iterate(problem, run, min(budget, splitting.MOST_ROUNDS) if fits else math.inf)
        if run.proven():
            return
        if not fits:
            run.warnings.append(
                "splitting could get no further, and the interior-point method would need more memory than there is: "
                f"at least {BYTES * order**2 / 1e9:.1f} GB"
            )
            return
        run.method = "interior_point"
    yield from polished(interior.iterate)(problem, run)


def _fits(size: int, run: Run) -> bool:
    try:
        run.reserve(size)
    except MemoryError:
        return False
    return size <= psutil.virtual_memory().total
