"""Find a contradiction that is within the tolerance, which a method would pass over, in a matrix kind or an `lcp`.

One that is clear of rounding is infeasibility all the same, and one that is not is named in a warning.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from solvers.engines.interior.search import SLIGHTEST, seek_contradiction
from solvers.problems import kinds
from solvers.problems.kinds import Problem
from solvers.restating.constraints import likely_conflict
from solvers.restating.model import model_of
from solvers.restating.presolve import presolve
from solvers.run import Candidate, Iterate, Run, Step, Steps
from solvers.verify.relaxation import Relaxation, relaxation_of

MOST_STEPS = 40
"""Of the closer look, which is to take some hundredths of a second."""


def screened(iterate: Iterate) -> Iterate:
    """The method, with presolve before it, and a closer look before a point that is only nearly feasible is offered."""

    def screened_iterate(problem: Problem, run: Run) -> Steps:
        if isinstance(problem, kinds.CorrelationProblem) and problem.fixed is None and problem.min_eigenvalue <= 1:
            return iterate(problem, run)  # I is feasible
        return _screen(problem, iterate, run)

    return screened_iterate


def _screen(problem: Problem, iterate: Iterate, run: Run) -> Steps:
    relaxation = relaxation_of(problem)
    presolved = presolve(model_of(relaxation.linear), lambda: relaxation.rounding)
    if proof := presolved.certificate:
        yield Step(candidates=[Candidate.exact("primal_infeasible", relaxation.certificate(proof["y"]))])
    run.ease(map(relaxation.name, presolved.eased_rows))
    steps = iterate(_with_exact_zeros(problem, relaxation, list(presolved.eased_rows)), run)
    for step in steps:
        if any(each.claim == "optimal" and each.estimate <= run.options.acceptable for each in step.candidates):
            residual = step.row and step.row.get("primal_residual")
            if not (isinstance(residual, float) and residual <= SLIGHTEST):
                yield from _look_closer(problem, run)
            yield step
            yield from steps
            return
        yield step
    if not run.proven():
        yield from _look_closer(problem, run)


def _with_exact_zeros(problem: Problem, relaxation: Relaxation, eased: list[int]) -> Problem:
    """With 0 for each eased side that is itself mere rounding. Scaling an empty row would make it 0 = 1."""
    if not (eased and isinstance(problem, kinds.SemidefiniteProblem | kinds.LeastSquaresProblem)):
        return problem
    sides, m = relaxation.linear.row_lower.copy(), len(problem.b)
    sides[eased] *= np.abs(sides[eased]) > relaxation.rounding[eased]
    if isinstance(problem, kinds.SemidefiniteProblem):
        return replace(problem, b=sides)
    return replace(problem, b=sides[:m], h=-sides[m:])


def _look_closer(problem: Problem, run: Run) -> Steps:
    """Its steps are not the method's, and go uncounted."""
    if suspects := likely_conflict(problem):
        for step in islice(seek_contradiction(suspects, run), MOST_STEPS):
            yield Step(candidates=step.candidates)
