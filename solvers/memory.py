"""How much memory a solve is sure to need, from the problem's sizes alone."""

import numpy as np

from solvers.options import Options
from solvers.problems import kinds
from solvers.problems.kinds import Problem
from solvers.problems.stack import BlockLayout
from solvers.restating.semidefinite import split_into_components

BYTES = 8
FEW_CONSTRAINTS = 5000
"""With fewer, the Schur complement is too small to be worth the time that counting it takes."""
BLOCK_COPIES, LEAST_SQUARES_COPIES, VECTOR_COPIES = 16, 5, 30


def memory_needed(problem: Problem, options: Options) -> int:
    """A low estimate in bytes: it counts what is always held, and not the fill of a sparse factorisation."""
    match problem:
        case kinds.MatrixInequality():
            return memory_needed(problem.dual(), options)
        case kinds.SemidefiniteProblem():
            return BYTES * (BLOCK_COPIES * problem.layout.size + _schur_entries(problem))
        case kinds.LeastSquaresProblem() | kinds.CorrelationProblem():
            return BYTES * LEAST_SQUARES_COPIES * problem.C.size
        case kinds.ComplementarityProblem():
            return BYTES * (VECTOR_COPIES * len(problem.q) + 4 * problem.M.nnz)
    blocks = problem.cones.semidefinite if isinstance(problem, kinds.ConicProblem) else ()
    return BYTES * (len(problem.c) * 4 + 2 * problem.A.nnz + BLOCK_COPIES * sum(n * n for n in blocks))


def _schur_entries(problem: kinds.SemidefiniteProblem) -> int:
    """The constraints that share a block of the standard form make a dense part of the Schur complement."""
    if len(problem.b) < FEW_CONSTRAINTS:
        return 0
    blocks, original_row = split_into_components(problem)
    layout = BlockLayout(blocks)
    block = layout.block_of_row[np.argsort(original_row)[problem.A.rows]]
    members = np.unique((block * problem.A.count + problem.A.which)[layout.orders[block] > 0])
    return int(np.bincount(members // problem.A.count).max(initial=0)) ** 2
