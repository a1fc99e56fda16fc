"""`auto` for an `lp`: the interior-point engine, but where its factors are dear the simplex method first gets a try.

Some such problems need only a few pivots for each row, and none of the fill that makes those factors dear.
"""

from solvers.engines.interior import auto as interior
from solvers.engines.interior.engine import PathStep
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.simplex import auto as simplex
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_slacks
from solvers.finishing.polish import polished
from solvers.problems.kinds import LinearProblem
from solvers.run import Run, Steps

DEAR = 1e10
"""The multiplications of a factorisation."""
SHARE = 0.05
"""The simplex method's operations for each of those, which take about a twentieth of the engine's whole time."""


def _iterate(problem: LinearProblem, run: Run) -> Steps:
    steps = interior.iterate(problem, run)
    for step in steps:
        yield step
        if isinstance(step, PathStep) and isinstance(step.system, NewtonSystem):
            if (work := step.system.kkt.precise_cost) >= DEAR:
                run.method = "simplex"
                yield from simplex.iterate(problem, at_slacks(Program.of(problem)), SHARE * work)
                run.method = "interior_point"
            break
    yield from steps


iterate = polished(_iterate)
