"""Numbers that stand for 0: what a subtraction left where two equal quantities were netted."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Indices, compressed, largest
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import Model, Modelled
from solvers.verify.common_form import side_rounding
from solvers.verify.rounding import ROUNDING, without_noisy_entries
from solvers.verify.sums import Entries


def with_exact_zeros(problem: Modelled, model: Model) -> tuple[Model, Indices] | None:
    """The model with such entries and sides set to 0, and the rows that then ask for less. None if there are none."""
    linear, eased = model.linear, np.zeros(0, np.int64)
    A, m = Entries.of(linear.A), len(linear.row_lower)
    if (signal := without_noisy_entries(A)) is not A:
        linear = replace(linear, A=compressed(*signal))
    if _has_wide_range(linear):
        rounding = side_rounding(problem)[:m]
        lower, upper = (np.where(np.abs(side) <= rounding, 0.0, side) for side in (linear.row_lower, linear.row_upper))
        if (lower != linear.row_lower).any() or (upper != linear.row_upper).any():
            eased = np.flatnonzero((lower < linear.row_lower) | (upper > linear.row_upper))
            linear = replace(linear, row_lower=lower, row_upper=upper)
    return None if linear is model.linear else (replace(model, linear=linear), eased)


def _has_wide_range(linear: LinearProblem) -> bool:
    """A quick sign that some row's side may be a rounded 0. Rows in other units may hide one by a factor of 1,000."""
    sides = np.abs(np.concatenate([linear.row_lower, linear.row_upper, linear.lower, linear.upper]))
    rows = sides[: 2 * len(linear.row_lower)]
    return bool(rows[rows > 0].min(initial=np.inf) < 1e3 * ROUNDING * largest(sides[sides < np.inf]))
