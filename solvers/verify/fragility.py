"""How far the objective could move within the tolerance, as the multipliers of a problem with matrix cones show."""

import numpy as np

from solvers.arrays import Array, peaks, rows_of
from solvers.problems.kinds import ConicProblem, MatrixInequality, Problem, SemidefiniteProblem
from solvers.result import Answer

FAR_MOVE = 1e-2
"""Of the objective's size."""


def fragility(problem: Problem, solution: Answer, tolerance: float, objective_size: float) -> list[str]:
    """A warning, if it could move far. Each right side moves by the tolerance times the typical one."""
    if isinstance(problem, SemidefiniteProblem):
        units, sides, prices = problem.A.norms(), problem.b, solution["y"]
    elif isinstance(problem, MatrixInequality):
        sides = problem.F0.values
        units, prices = np.ones(1), np.array([sum(map(_trace, solution["Z"]))])
    elif isinstance(problem, ConicProblem) and problem.cones.semidefinite:
        units, sides, prices = peaks(rows_of(problem.A), problem.A.data, len(problem.b)), problem.b, solution["z"]
    else:
        return []
    scaled = np.abs(sides) / np.where(units > 0, units, np.inf)
    move = tolerance * float(np.median(scaled[scaled > 0]) * (np.abs(prices) @ units)) if scaled.any() else 0.0
    if not move > FAR_MOVE * objective_size:
        return []
    return [
        f"the multipliers are so large that missing the constraints by the tolerance could move the objective by "
        f"{move:.0e}; the problem may have no interior, and its true optimum may be far from this one"
    ]


def _trace(block: Array | dict[str, Array]) -> float:
    if isinstance(block, dict):
        return float(np.square(block["factor"]).sum())
    return float(block.sum() if block.ndim == 1 else block.trace())
