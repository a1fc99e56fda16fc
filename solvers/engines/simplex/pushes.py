"""The pushes that lead from any optimum to a basic one (Megiddo, "On finding primal- and dual-optimal bases", 1991;
Bixby and Saltzman, "Recovering an optimal LP basis from an interior point solution", 1994).

Each keeps the point feasible and complementary, and settles one quantity for good. The kernels work through a queue
until they must pause, and say how far they got.
"""

import numpy as np

from solvers.arrays import Indices
from solvers.engines.simplex.tableau import Tableau, compute_row, exchange, hold, move_within, ratio_test
from solvers.linalg.basis.factors import HALFWAY, WHOLLY, Factors, must_pause, solve_column, solve_row
from solvers.linalg.basis.storage import lean_kernel
from solvers.linalg.compiled import signed

LEAST_PIVOT = 1e-5
"""A smaller entry stops no push: the simplex steps mend what that costs, and the basis stays well conditioned."""


@lean_kernel
def push_prices(tableau: Tableau, lu: Factors, queue: Indices) -> int:
    """Bring each basic quantity's reduced cost to 0, or exchange it for one whose reduced cost gets there first."""
    primal, dual, row = tableau.primal, tableau.dual, tableau.row
    for done in range(len(queue)):
        if must_pause(lu):
            return done
        basic = queue[done]
        price = dual.level[basic]
        way = 1.0 if price > 0 else -1.0
        compute_row(tableau, lu, basic)
        stop, step = ratio_test(dual, row, way, abs(price), LEAST_PIVOT)
        if stop >= 0:
            entering = signed(row.place[stop])
            solve_column(lu, tableau.columns, entering, tableau.column, HALFWAY)
            if not exchange(tableau, lu, basic, entering, row.value[stop]):
                return done
            dual.level[entering] = 0.0
            hold(tableau, basic, primal.level[basic])
        move_within(dual, row, way * step)
        dual.level[basic] = price - way * step
    return len(queue)


@lean_kernel
def push_values(tableau: Tableau, lu: Factors, queue: Indices) -> int:
    """Bring each nonbasic quantity to its nearer bound, or exchange it for a basic one that reaches a bound first."""
    primal, column = tableau.primal, tableau.column
    for done in range(len(queue)):
        if must_pause(lu):
            return done
        loose = queue[done]
        level, floor, ceiling = primal.level[loose], primal.floor[loose], primal.ceiling[loose]
        target = floor if level - floor <= ceiling - level else ceiling
        if abs(target) == np.inf:
            target = 0.0
        way = 1.0 if target > level else -1.0
        solve_column(lu, tableau.columns, loose, column, WHOLLY)
        stop, step = ratio_test(primal, column, way, abs(target - level), LEAST_PIVOT)
        if stop < 0:
            move_within(primal, column, way * step)
            hold(tableau, loose, target)
            continue
        leaving, pivot = signed(column.place[stop]), column.value[stop]
        solve_row(lu, leaving, tableau.inverse_row, HALFWAY)
        if not exchange(tableau, lu, leaving, loose, pivot):
            return done
        move_within(primal, column, way * step)
        primal.level[loose] = level + way * step
        hold(tableau, leaving, primal.floor[leaving] if way * pivot > 0 else primal.ceiling[leaving])
    return len(queue)
