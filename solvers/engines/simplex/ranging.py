"""How far a cost or a bound can move before the basis stops being optimal."""

import numpy as np

from solvers.arrays import Array, Indices
from solvers.engines.simplex.tableau import Side, Tableau, compute_row
from solvers.linalg.basis.factors import PAUSE_WORK, WHOLLY, WORK, Factors, solve_column
from solvers.linalg.basis.storage import Packed, callee, lean_kernel

LEAST_ENTRY = 1e-11
"""A smaller entry of the tableau is a rounded 0."""


@callee
def _reach(side: Side, rates: Packed) -> tuple[float, float]:
    """The least and the most t for which level − t·rates stays within its intervals."""
    least, most = -np.inf, np.inf
    for k in range(rates.size[0]):
        j, rate = rates.place[k], rates.value[k]
        if abs(rate) > LEAST_ENTRY:
            to_floor, to_ceiling = (side.level[j] - side.floor[j]) / rate, (side.level[j] - side.ceiling[j]) / rate
            least, most = max(least, min(to_floor, to_ceiling)), min(most, max(to_floor, to_ceiling))
    return least, most


@lean_kernel
def find_leeway(tableau: Tableau, lu: Factors, queue: Indices, leeway: Array) -> int:
    """The changes that a basic quantity's cost, or a nonbasic one's value, can bear. Says how far it got."""
    for done in range(len(queue)):
        if lu.counters[WORK] > PAUSE_WORK:
            return done
        j = queue[done]
        if lu.slot_of[j] >= 0:
            compute_row(tableau, lu, j)
            leeway[j, 0], leeway[j, 1] = _reach(tableau.dual, tableau.row)
        else:
            solve_column(lu, tableau.columns, j, tableau.column, WHOLLY)
            leeway[j, 0], leeway[j, 1] = _reach(tableau.primal, tableau.column)
    return len(queue)
