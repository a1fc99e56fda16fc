"""`auto` for matrix cones: the one place that chooses among low rank, splitting, cliques and whole blocks.

The engine's cost can be foreseen, and that of the other two cannot. So they go first where they look cheaper, each
with a budget that keeps a wrong choice cheap.
"""

import math
from collections.abc import Iterator
from typing import TypeGuard

import psutil

from solvers.engines.interior import cliques
from solvers.engines.low_rank import costs as low_rank_costs
from solvers.engines.low_rank import engine as low_rank
from solvers.engines.splitting import auto as splitting
from solvers.engines.splitting.costs import BYTES, ENGINE_ITERATIONS, Dimensions, schur_cost, schur_order
from solvers.engines.splitting.statement import Splittable
from solvers.methods import linear
from solvers.problems.blocks import LARGE_ORDER
from solvers.problems.kinds import ConicProblem, Problem
from solvers.problems.standard import standard
from solvers.restating.cliques import block_cost
from solvers.restating.semidefinite import split_into_components
from solvers.run import Run, Steps

WORTH_TRYING = {"conic": 30, "sdp": 60, "lmi": 60}
"""The engine's cost, in rounds, from which splitting goes first. It needs 5 to 50 on most of what modelling tools
send. A problem that comes in standard form is more often one on which it gets nowhere."""
ALWAYS_FITS = 2e8
BLOCK_COPIES = 16
"""The matrices of a block's size that the engine is sure to hold."""
LAST_RESORT = 1e13
"""Once cliques have failed, whole blocks are tried only if they cost no more than this: some minutes."""


def is_splittable(problem: Problem) -> TypeGuard[Splittable]:
    """By its kind, since a `qsdp` has the class of an `sdp`."""
    return problem.kind in WORTH_TRYING


def may_split(problem: Problem) -> bool:
    """Quick, and false for most problems."""
    if not is_splittable(problem):
        return False
    sizes = Dimensions.of(problem)
    is_dear = sizes.rounds_for(schur_cost(sizes.unknowns)) >= WORTH_TRYING[problem.kind]
    return is_dear or BYTES * sizes.unknowns**2 > ALWAYS_FITS


def iterate(problem: Splittable, run: Run) -> Steps:
    for name, steps in _ways(problem, run):
        run.method = name
        yield from steps
        if run.proven():
            return


def _ways(problem: Splittable, run: Run) -> Iterator[tuple[str, Steps]]:
    sizes, order = Dimensions.of(problem), schur_order(problem) if may_split(problem) else 0
    orders = sizes.orders
    if max(orders, default=0) >= LARGE_ORDER and not isinstance(problem, ConicProblem):
        orders = [n for n in split_into_components(standard(problem))[0] if n > 0]
    needed = BYTES * (order**2 + BLOCK_COPIES * sum(n * n for n in orders))
    fits = needed <= ALWAYS_FITS or _fits(needed, run)
    whole = ENGINE_ITERATIONS * (schur_cost(order) + sum(block_cost(n, 0) for n in orders)) if fits else math.inf
    split = cliques.over_cliques(problem)
    in_cliques = 2 * ENGINE_ITERATIONS * split.costs[0] if split else math.inf

    if not isinstance(problem, ConicProblem):
        budget = min(whole, in_cliques) / low_rank_costs.product_cost(standard(problem))
        if low_rank_costs.expected_products(standard(problem)) < budget:
            yield "low_rank", low_rank.iterate(problem, run, budget)
    rounds = sizes.rounds_for(min(schur_cost(order) if fits else math.inf, in_cliques / ENGINE_ITERATIONS))
    if rounds >= WORTH_TRYING[problem.kind] and (not split or _fits(sizes.memory, run)):
        run.reserve(BYTES * sum(n * n for n in sizes.orders))
        yield "splitting", splitting.iterate(problem, run, min(rounds, splitting.MOST_ROUNDS) if fits else rounds)
    if split:
        yield "interior_point", cliques.iterate(split, run)
    if fits and not (split and whole > LAST_RESORT):
        yield "interior_point", linear.iterate(problem, run)
    elif not split:
        run.warnings.append(
            "splitting could get no further, and the interior-point method would need more memory than there is: "
            f"at least {needed / 1e9:.1f} GB"
        )


def _fits(size: int, run: Run) -> bool:
    try:
        run.reserve(size)
    except MemoryError:
        return False
    return size <= psutil.virtual_memory().total
