"""A variable whose reduced cost has one sign for all possible multipliers belongs at a bound.

It only fixes them, so there is nothing to undo.
"""

import numpy as np

from solvers.arrays import Array
from solvers.linalg.compiled import exact_kernel
from solvers.restating.presolve.places import FREE, LOWER, UPPER
from solvers.restating.presolve.workspace import Data, Workspace
from solvers.verify.rounding import FAR

CLEARLY = 1e-9
"""Beside its terms, a reduced cost of this size is not 0."""


def fix_dominated_columns(space: Workspace) -> None:
    _fix(space.data, *_multiplier_bounds(space.data))


@exact_kernel
def _multiplier_bounds(data: Data) -> tuple[Array, Array]:
    """A row's sides give its multiplier a sign, and a variable that is in no other row and lacks a bound limits it."""
    start, index, value = data.columns
    least, most = np.empty(len(data.has_row)), np.empty(len(data.has_row))
    for i in range(len(least)):
        least[i] = 0.0 if data.row_upper[i] == np.inf else -np.inf
        most[i] = 0.0 if data.row_lower[i] == -np.inf else np.inf
    for j in range(len(data.c)):
        if data.column_length[j] != 1 or not data.has_column[j] or data.is_quadratic[j]:
            continue
        e = start[j]
        while not data.has_row[index[e]]:
            e += 1
        i, can_rise, can_fall = index[e], data.upper[j] == np.inf, data.lower[j] == -np.inf
        if can_rise if value[e] > 0 else can_fall:
            most[i] = min(most[i], data.c[j] / value[e])
        if can_fall if value[e] > 0 else can_rise:
            least[i] = max(least[i], data.c[j] / value[e])
    return least, most


@exact_kernel
def _fix(data: Data, least: Array, most: Array) -> None:
    (start, index, value), lower, upper = data.columns, data.lower, data.upper
    for j in range(len(data.c)):
        if not data.has_column[j] or data.is_quadratic[j]:
            continue
        low = high = data.c[j]
        terms, may_fall, may_rise = (
            data.cost_terms[j],
            low >= 0,
            low <= 0,
        )  # with no harm to the objective or to any row
        for e in range(np.uint64(start[j]), np.uint64(start[j + 1])):
            i = index[e]
            if not data.has_row[i]:
                continue
            one, other = value[e] * least[i], value[e] * most[i]
            low, high = low - max(one, other), high - min(one, other)
            terms += (abs(one) if np.isfinite(one) else 0.0) + (abs(other) if np.isfinite(other) else 0.0)
            has_floor, has_ceiling = data.row_lower[i] > -np.inf, data.row_upper[i] < np.inf
            may_fall &= not (has_floor if value[e] > 0 else has_ceiling)
            may_rise &= not (has_ceiling if value[e] > 0 else has_floor)
            if least[i] > most[i] or (low == -np.inf and high == np.inf):
                low, high, may_fall, may_rise = -np.inf, np.inf, False, False
                break
        if may_fall and may_rise:
            data.fixed_at[j] = LOWER if lower[j] >= 0 else UPPER if upper[j] <= 0 else FREE
            lower[j] = upper[j] = min(max(0.0, lower[j]), upper[j])
        # With nothing to gain, a variable goes to no bound that may just stand for none.
        elif lower[j] > -np.inf and (low > CLEARLY * terms or (may_fall and lower[j] >= -FAR)):
            upper[j], data.fixed_at[j] = lower[j], LOWER
        elif upper[j] < np.inf and (high < -CLEARLY * terms or (may_rise and upper[j] <= FAR)):
            lower[j], data.fixed_at[j] = upper[j], UPPER
