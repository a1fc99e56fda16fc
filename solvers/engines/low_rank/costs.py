"""What the low-rank method costs, from sizes alone. Work is in dense multiplications."""

import math

import numpy as np

from solvers.engines.low_rank.engine import FIRST_RANK
from solvers.engines.low_rank.spheres import Spheres
from solvers.problems.blocks import LARGE_ORDER
from solvers.problems.kinds import SemidefiniteProblem

SLOWNESS, CALLS = 10, 1e6
"""What a multiplication of a sparse product costs, and what the calls around the product do."""
PRODUCTS = 2000
"""Those of a typical solve with nothing but spheres."""


def product_cost(problem: SemidefiniteProblem) -> float:
    entries = 2 * (len(problem.C.values) + len(problem.A.values))
    return SLOWNESS * FIRST_RANK * (entries + 6 * problem.C.order) + CALLS


def expected_products(problem: SemidefiniteProblem) -> float:
    """Infinite where the method does not suit: it needs a large block, and spheres that keep all of V bounded."""
    if max(problem.blocks) < LARGE_ORDER:
        return math.inf
    spheres, layout = Spheres.of(problem), problem.layout
    if not spheres.is_on[layout.orders[layout.block_of_row] > 0].all():
        return math.inf
    penalised = len(problem.b) - len(spheres.constraints)
    return float(PRODUCTS * (1 + 2 * np.sign(penalised) + 10 * penalised / max(problem.blocks)))
