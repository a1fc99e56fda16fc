"""The interior-point engine, polished. Where an LP's factors are dear, the simplex method first gets a try.

Some such problems need less than a pivot for each row, and none of the fill that makes those factors dear.
"""

import numpy as np

from solvers.engines.interior import auto as interior
from solvers.engines.simplex import auto as simplex
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_slacks
from solvers.finishing.polish import polished
from solvers.finishing.polish_digits import with_short_digits
from solvers.problems.kinds import Problem
from solvers.restating.form import Reduced
from solvers.result import Answer, Claim
from solvers.run import Run, Steps, restated

DEAR = 1e9
"""The work of a factorisation, in multiplications: about a second for the engine's whole path."""
FIRST_SHARE, EARNED_SHARE = 0.02, 0.2
"""The simplex method's operations for each of those: what it gets in any case, and what more it earns by mending all
its faults. A share of 0.5 would take about as long as the engine."""


def _iterate(problem: Problem, run: Run) -> Steps:
    steps = interior.iterate(problem, run)
    for step in steps:
        yield step
        if isinstance(step, interior.Analysed):
            if (reduced := step.statement.reduced) and reduced.model.is_linear and step.work >= DEAR:
                run.method = "simplex"
                yield from _try_simplex(problem, reduced, step.work)
                run.method = "interior_point"
            break
    yield from steps


def _try_simplex(problem: Problem, reduced: Reduced, work: float) -> Steps:
    def restore(claim: Claim, answer: Answer) -> Answer:
        whole = reduced.restore(claim, answer | {"s": np.zeros(0)})
        return with_short_digits(problem, whole) if claim == "optimal" else whole

    small = reduced.model.linear
    engine = at_slacks(Program.of(small))
    most_faults = max(engine.faults, 1)
    steps = simplex.iterate(small, engine, (FIRST_SHARE + EARNED_SHARE) * work, getattr(problem, "sign", 1.0))
    for step in restated(steps, restore):
        yield step
        most_faults = max(most_faults, faults := engine.faults)
        if engine.work > (FIRST_SHARE + EARNED_SHARE * (1 - faults / most_faults)) * work:
            return


iterate = polished(_iterate)
