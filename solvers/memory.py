"""How much memory a solve is sure to need, from the problem's sizes alone."""

from typing import cast

from solvers.engines.splitting.costs import Dimensions, schur_order
from solvers.limits import FACTORED_ORDER
from solvers.methods.matrix_cones import BLOCK_COPIES, is_splittable, may_split
from solvers.options import Options
from solvers.problems import kinds
from solvers.problems.blocks import LARGE_ORDER
from solvers.problems.kinds import Problem
from solvers.problems.standard import Semidefinite, standard

BYTES = 8
FEW_CONSTRAINTS = 5000
"""With fewer, the Schur complement is too small to be worth the time that counting it takes."""
ANSWER_COPIES, LEAST_SQUARES_COPIES, VECTOR_COPIES = 4, 5, 30


def memory_needed(problem: Problem, options: Options) -> int:
    """A low estimate in bytes: it counts what is always held, and not the fill of a sparse factorisation."""
    if not is_splittable(problem):
        return _without_splitting(problem)
    if options.method == "splitting":
        return Dimensions.of(problem).memory
    if options.method in ("auto", "low_rank") and max(getattr(problem, "blocks", [0])) >= LARGE_ORDER:
        sdp = standard(cast(Semidefinite, problem))  # which way it is solved is not yet known
        dense = sum(n * n for n in sdp.blocks if n > 0 and not (options.factored and n >= FACTORED_ORDER))
        return BYTES * (VECTOR_COPIES * sdp.C.order + ANSWER_COPIES * dense)
    if options.method == "auto" and may_split(problem):
        return min(Dimensions.of(problem).memory, _without_splitting(problem))
    return _without_splitting(problem)


def _without_splitting(problem: Problem) -> int:
    match problem:
        case kinds.MatrixInequality():
            return _without_splitting(problem.dual())
        case kinds.SemidefiniteProblem():
            order = schur_order(problem) if len(problem.b) >= FEW_CONSTRAINTS else 0
            return BYTES * (BLOCK_COPIES * problem.layout.size + order**2)
        case kinds.LeastSquaresProblem() | kinds.CorrelationProblem():
            return BYTES * LEAST_SQUARES_COPIES * problem.C.size
        case kinds.ComplementarityProblem():
            return BYTES * (VECTOR_COPIES * len(problem.q) + 4 * problem.M.nnz)
    blocks = problem.cones.semidefinite if isinstance(problem, kinds.ConicProblem) else ()
    return BYTES * (len(problem.c) * 4 + 2 * problem.A.nnz + BLOCK_COPIES * sum(n * n for n in blocks))
