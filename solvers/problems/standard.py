"""An `sdp` and an `lmi` are the two sides of one pair, so most work on either is done on the `sdp`."""

from solvers.problems.kinds import MatrixInequality, SemidefiniteProblem

Semidefinite = SemidefiniteProblem | MatrixInequality


def standard(problem: Semidefinite) -> SemidefiniteProblem:
    return problem.dual() if isinstance(problem, MatrixInequality) else problem
