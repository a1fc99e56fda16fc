"""The engine on a problem whose sparse blocks are split over their cliques."""

from typing import TypeAlias

from solvers.cleaning import check_cleaned
from solvers.engines.interior import auto as interior
from solvers.problems.kinds import ConicProblem
from solvers.problems.standard import Semidefinite
from solvers.restating.cliques import BlocksOverCliques
from solvers.restating.conic_cliques import ConicOverCliques
from solvers.result import Answer, Claim
from solvers.run import Run, Step, Steps, restated

OverCliques: TypeAlias = BlocksOverCliques | ConicOverCliques

GAIN = 4.0
"""Cliques take more iterations and give fewer digits, so an iteration must cost this many times less."""


def over_cliques(problem: Semidefinite | ConicProblem) -> OverCliques | None:
    """None where that is not worth while."""
    found = ConicOverCliques.of(problem) if isinstance(problem, ConicProblem) else BlocksOverCliques.of(problem)
    return found if found and GAIN * found.costs[0] < found.costs[1] else None


def iterate(split: OverCliques, run: Run) -> Steps:
    problem = split.problem
    orders = problem.cones.semidefinite if isinstance(problem, ConicProblem) else problem.blocks
    count = sum(order > 1 for order in orders)

    def restore(claim: Claim, answer: Answer) -> Answer:
        """A ray is cleaned while its blocks are small."""
        return split.restore(claim, answer if claim == "optimal" else check_cleaned(problem, claim, answer)[0])

    for step in restated(interior.iterate(problem, run), restore):
        yield Step(step.row and step.row | {"cliques": count}, step.candidates)
