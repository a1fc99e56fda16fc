"""`simplex`: the dual and the primal simplex method, from the basis of the rows' values."""

from solvers.engines.simplex import auto as simplex
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_slacks
from solvers.methods import auto
from solvers.methods.method import Method, Parameters
from solvers.problems.kinds import LinearProblem
from solvers.run import Run, Steps

WORK_PER_ENTRY = 1e4
"""About the operations that the interior-point engine takes, for each row, column and nonzero."""
PATIENCE = 50
"""A caller who names this method waits so many times as long for it."""
MOST_ROWS = 100_000


def interior_work(problem: LinearProblem) -> float:
    return WORK_PER_ENTRY * (problem.A.nnz + sum(problem.A.shape) + 1000)


def iterate(problem: LinearProblem, parameters: Parameters, run: Run) -> Steps:
    run.method = "simplex"
    yield from simplex.iterate(problem, at_slacks(Program.of(problem)), PATIENCE * interior_work(problem))
    yield from auto.solve(problem, run)


METHOD = Method(
    name="simplex",
    summary="The dual simplex method with bound flipping, and the primal. If it stalls, interior point takes over.",
    kinds=("lp",),
    iterate=iterate,
    source="Koberstein, The dual simplex method, techniques for a fast and stable implementation, 2005",
    iteration_limit=lambda problem, parameters: MOST_ROWS,
)
