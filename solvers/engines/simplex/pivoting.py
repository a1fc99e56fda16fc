"""The primal and the dual simplex method.

Each keeps one side feasible and mends the other. The side that it keeps is never recomputed meanwhile, so it can be
perturbed and clipped freely, as if the costs or the right sides were a little other.
"""

import numpy as np

from solvers.engines.simplex.flipping import flip, long_step
from solvers.engines.simplex.pricing import (
    LEAST_WEIGHT,
    Faults,
    column_products,
    move,
    note,
    row_products,
    steepest,
    update_weights,
)
from solvers.engines.simplex.tableau import (
    Tableau,
    combine_columns,
    compute_row,
    exchange,
    hold,
    move_within,
    ratio_test,
)
from solvers.linalg.basis.factors import CREDIT, SLOTS, WHOLLY, Factors, must_pause, solve_column
from solvers.linalg.basis.storage import Packed, callee, lean_kernel
from solvers.linalg.compiled import signed

MENDED, PAUSED = -1, -2
"""What a kernel returns, unless it is a quantity that no pivot can mend."""
LEAST_PIVOT = 1e-9
SAFE_PIVOT = 1e-6
"""A smaller pivot is taken only on fresh factors, and only once the other faults have had their turn."""
LAST = 1e16
"""The weight that gives a fault the last turn."""


@callee
def _must_wait(faults: Faults, lu: Factors, j: int, pivot: float) -> bool:
    """Whether a fault whose pivot is small, or 0 for none, should wait for the other faults or for fresh factors."""
    if abs(pivot) >= SAFE_PIVOT:
        return False
    if faults.weight[j] < LAST:
        faults.weight[j] = LAST
        return True
    if lu.counters[SLOTS] > len(lu.row_in):
        lu.counters[CREDIT] = -1
        return True
    return False


@lean_kernel
def dual_steps(tableau: Tableau, lu: Factors, faults: Faults, spare: Packed, near: Packed, flips: Packed) -> int:
    """Mend the basic values."""
    primal, dual, row, column = tableau.primal, tableau.dual, tableau.row, tableau.column
    while not must_pause(lu):
        leaving = steepest(faults, primal)
        if leaving < 0:
            return MENDED
        way = 1.0 if primal.level[leaving] > primal.ceiling[leaving] else -1.0
        bound = primal.ceiling[leaving] if way > 0 else primal.floor[leaving]
        compute_row(tableau, lu, leaving)
        stop, step = long_step(tableau, way, abs(primal.level[leaving] - bound), LEAST_PIVOT, near, flips)
        pivot = near.value[stop] if stop >= 0 else 0.0
        if _must_wait(faults, lu, leaving, pivot):
            continue
        if stop < 0:
            return leaving
        entering = signed(near.place[stop])
        weight = row_products(tableau, lu, faults, leaving, near, spare)
        solve_column(lu, tableau.columns, entering, column, WHOLLY)
        if not exchange(tableau, lu, leaving, entering, pivot):
            break
        update_weights(tableau, lu, faults, spare, leaving, weight, pivot)
        faults.weight[entering] = max(weight / pivot**2, LEAST_WEIGHT)

        flip(tableau, flips)
        move_within(dual, row, way * step)
        dual.level[entering], dual.level[leaving] = 0.0, -way * step
        change = (primal.level[leaving] - bound) / pivot
        move(faults, primal, column, change)
        hold(tableau, leaving, bound)
        primal.level[entering] += change
        note(faults, primal, entering)
        if flips.size[0]:
            combine_columns(tableau, lu, flips, spare)
            move(faults, primal, spare, 1.0)
    return PAUSED


@lean_kernel
def primal_steps(tableau: Tableau, lu: Factors, faults: Faults, spare: Packed) -> int:
    """Mend the reduced costs."""
    primal, dual, row, column = tableau.primal, tableau.dual, tableau.row, tableau.column
    while not must_pause(lu):
        entering = steepest(faults, dual)
        if entering < 0:
            return MENDED
        way = 1.0 if dual.level[entering] < 0 else -1.0
        level, far_bound = primal.level[entering], primal.ceiling[entering] if way > 0 else primal.floor[entering]
        solve_column(lu, tableau.columns, entering, column, WHOLLY)
        stop, step = ratio_test(primal, column, way, abs(far_bound - level), LEAST_PIVOT)
        if stop < 0 and step < np.inf:
            move_within(primal, column, way * step)
            hold(tableau, entering, far_bound)
            continue
        pivot = column.value[stop] if stop >= 0 else 0.0
        if _must_wait(faults, lu, entering, pivot):
            continue
        if stop < 0:
            return entering
        leaving = signed(column.place[stop])
        weight = column_products(tableau, lu, faults, entering, spare)
        compute_row(tableau, lu, leaving)
        if not exchange(tableau, lu, leaving, entering, pivot):
            break
        update_weights(tableau, lu, faults, spare, entering, weight, pivot)
        faults.weight[leaving] = max(weight / pivot**2, LEAST_WEIGHT)

        move_within(primal, column, way * step)
        primal.level[entering] = level + way * step
        hold(tableau, leaving, primal.floor[leaving] if way * pivot > 0 else primal.ceiling[leaving])
        change = dual.level[entering] / pivot
        move(faults, dual, row, change)
        dual.level[entering], dual.level[leaving] = 0.0, -change
        note(faults, dual, leaving)
    return PAUSED
