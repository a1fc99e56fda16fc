"""The sensitivity of an optimal basis: the ranges of the costs and of the rows' active bounds."""

import numpy as np

from solvers.arrays import Array, Mask
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_basis
from solvers.finishing.auxiliary import Findings, adding, pausing
from solvers.finishing.sensitivity import is_at_lower
from solvers.problems.kinds import LinearProblem
from solvers.run import Checked, Run

CANCELLED = 1e-11
"""What is left of a number, as a share of it, where a change that came through the basis was meant to cancel it."""


def find_ranges(problem: LinearProblem, vertex: Checked, run: Run) -> Findings:
    n, x, basis = len(problem.c), vertex.answer["x"], vertex.answer["basis"]
    places, values = np.array(basis["columns"] + basis["rows"]), np.concatenate([x, problem.A @ x])
    is_basic, is_row = places == "basic", np.arange(len(places)) >= n
    program = Program.of(problem, np.where(is_basic, values, 0.0))
    simplex = at_basis(program, is_basic, values)
    if (simplex.is_basic != is_basic).any():
        return
    leeway, ranged = np.zeros((len(places), 2)), np.flatnonzero(is_basic != is_row)
    leeway[ranged] = yield from pausing(simplex.leeway(ranged))

    # A nonbasic variable's cost moves its own reduced cost and nothing else.
    level, floor, ceiling, _ = simplex.dual
    changes = np.where(is_basic[:, None], leeway, np.column_stack([floor - level, ceiling - level]))
    costs = np.sort(_moved(problem.c, changes[:n] * program.price_unit[:n, None]))

    activities = vertex.answer["sensitivity"]["activities"]
    is_lower = is_at_lower(problem, activities, places[n:])
    rows = _row_ranges(problem, activities, is_lower, is_basic[n:], leeway[n:] * program.value_unit[n:, None])
    yield adding(vertex, ranges={"costs": costs + 0.0, "rows": rows + 0.0})


def _moved(values: Array, changes: Array) -> Array:
    """A change that takes a value to 0 leaves no dust."""
    moved = values[:, None] + changes
    return np.where(np.abs(moved) <= CANCELLED * np.abs(values)[:, None], 0.0, moved)


def _row_ranges(problem: LinearProblem, activities: Array, is_lower: Mask, is_basic: Mask, leeway: Array) -> Array:
    """An equation's two bounds move together. Any other bound stops at its row's other one."""
    lower, upper = problem.row_lower, problem.row_upper
    is_equation, is_free = lower == upper, np.isinf(lower) & np.isinf(upper)
    reach = _moved(activities, leeway)
    least, most = reach.T  # a basic row has no leeway: its bound can come up to its value
    least = np.where(is_lower, np.where(is_basic, -np.inf, least), np.maximum(least, lower))
    most = np.where(is_lower, np.minimum(most, upper), np.where(is_basic, np.inf, most))
    ranges = np.where(is_equation[:, None], reach, np.column_stack([least, most]))
    return np.where(is_free[:, None], [-np.inf, np.inf], ranges)
