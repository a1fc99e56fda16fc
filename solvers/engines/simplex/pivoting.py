"""The primal and the dual simplex method.

Each keeps one side feasible and mends the other. The side that it keeps is never recomputed meanwhile, so it can be
perturbed and clipped freely, as if the costs or the right sides were a little other.
"""

from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.engines.simplex.flipping import flip, long_step
from solvers.engines.simplex.tableau import Side, Tableau, compute_row, exchange, hold, move_within, ratio_test
from solvers.linalg.basis.factors import (
    CREDIT,
    SLOTS,
    WHOLLY,
    WORK,
    Factors,
    must_pause,
    solve_column,
    solve_packed,
)
from solvers.linalg.basis.storage import Packed, callee, lean_kernel
from solvers.linalg.compiled import signed

MENDED, PAUSED = -1, -2
"""What a kernel returns, unless it is a quantity that no pivot can mend."""
LEAST_PIVOT = 1e-9
SAFE_PIVOT = 1e-6
"""A smaller pivot is taken only on fresh factors, and only once the other faults have had their turn."""
LEAST_WEIGHT, MOST_WEIGHT = 1e-4, 1e8


class Faults(NamedTuple):
    """A list of the quantities that may be outside their intervals, so that a step need not look at all of them."""

    size: Indices
    member: Indices
    is_listed: Mask
    weight: Array
    """The squared length of the edge along which each would be mended, or an estimate."""

    @classmethod
    def of(cls, side: Side, weight: Array) -> Self:
        is_listed = side.violations() != 0
        member, listed = np.empty(len(weight), np.int64), np.flatnonzero(is_listed)
        member[: len(listed)] = listed
        return cls(np.array([len(listed)]), member, is_listed, weight)


@callee
def _violation(side: Side, j: int) -> float:
    outside = max(side.floor[j] - side.level[j], side.level[j] - side.ceiling[j])
    return outside if outside > side.tolerance[j] else 0.0


@callee
def _note(faults: Faults, side: Side, j: int) -> None:
    if not faults.is_listed[j] and _violation(side, j) > 0:
        faults.member[faults.size[0]], faults.is_listed[j] = j, True
        faults.size[0] += 1


@callee
def _steepest(faults: Faults, side: Side) -> int:
    best, steepest, kept = MENDED, 0.0, 0
    for k in range(faults.size[0]):
        j = faults.member[k]
        violation = _violation(side, j)
        if violation == 0:
            faults.is_listed[j] = False
            continue
        faults.member[kept] = j
        kept += 1
        if violation * violation > steepest * faults.weight[j]:
            best, steepest = j, violation * violation / faults.weight[j]
    faults.size[0] = kept
    return best


@callee
def _move(faults: Faults, side: Side, rates: Packed, step: float) -> None:
    for k in range(rates.size[0]):
        j = signed(rates.place[k])
        side.level[j] -= step * rates.value[k]
        _note(faults, side, j)


@callee
def _must_wait(faults: Faults, lu: Factors, j: int, pivot: float) -> bool:
    """Whether a fault whose pivot is small, or 0 for none, should wait for the other faults or for fresh factors."""
    if abs(pivot) >= SAFE_PIVOT:
        return False
    if faults.weight[j] < MOST_WEIGHT**2:
        faults.weight[j] = MOST_WEIGHT**2
        return True
    if lu.counters[SLOTS] > len(lu.row_in):
        lu.counters[CREDIT] = -1
        return True
    return False


@lean_kernel
def dual_steps(tableau: Tableau, lu: Factors, faults: Faults, spare: Packed, flips: Packed) -> int:
    """Mend the basic values, by steepest edge (Forrest and Goldfarb, "Steepest-edge simplex algorithms for linear
    programming", 1992)."""
    primal, dual, row, column, weight = tableau.primal, tableau.dual, tableau.row, tableau.column, faults.weight
    while not must_pause(lu):
        lu.counters[WORK] += 100 + 4 * faults.size[0]
        leaving = _steepest(faults, primal)
        if leaving == MENDED:
            return MENDED
        way = 1.0 if primal.level[leaving] > primal.ceiling[leaving] else -1.0
        bound = primal.ceiling[leaving] if way > 0 else primal.floor[leaving]
        compute_row(tableau, lu, leaving)
        stop, step = long_step(tableau, way, abs(primal.level[leaving] - bound), LEAST_PIVOT, flips)
        pivot = row.value[stop] if stop >= 0 else 0.0
        if _must_wait(faults, lu, leaving, pivot):
            continue
        if stop < 0:
            return leaving
        entering, length = signed(row.place[stop]), 0.0
        for k in range(tableau.inverse_row.size[0]):
            length += tableau.inverse_row.value[k] ** 2
        solve_packed(lu, tableau.inverse_row, spare)
        solve_column(lu, tableau.columns, entering, column, WHOLLY)
        if not exchange(tableau, lu, leaving, entering, pivot):
            break
        _update_edges(weight, column, spare, tableau.sums, length, pivot)
        weight[entering] = max(length / pivot**2, LEAST_WEIGHT)

        flip(tableau, lu, flips, tableau.inverse_row)
        move_within(dual, row, way * step)
        dual.level[entering], dual.level[leaving] = 0.0, -way * step
        change = (primal.level[leaving] - bound) / pivot
        _move(faults, primal, column, change)
        hold(tableau, leaving, bound)
        primal.level[entering] += change
        _note(faults, primal, entering)
        if flips.size[0]:
            solve_packed(lu, tableau.inverse_row, spare)
            _move(faults, primal, spare, 1.0)
    return PAUSED


@callee
def _update_edges(weight: Array, column: Packed, products: Packed, work: Array, length: float, pivot: float) -> None:
    """‖ρᵢ − (αᵢ/α)ρ‖² for each row ρᵢ of B⁻¹, from the `products` ρᵢᵀρ and the `length` ‖ρ‖²."""
    for k in range(products.size[0]):
        work[products.place[k]] = products.value[k]
    for k in range(column.size[0]):
        j, ratio = column.place[k], column.value[k] / pivot
        weight[j] = max(weight[j] + ratio * (ratio * length - 2 * work[j]), LEAST_WEIGHT * (1 + ratio * ratio))
    for k in range(products.size[0]):
        work[products.place[k]] = 0.0


@lean_kernel
def primal_steps(tableau: Tableau, lu: Factors, faults: Faults) -> int:
    """Mend the reduced costs, with Devex's estimates of the edges' lengths."""
    primal, dual, row, column, weight = tableau.primal, tableau.dual, tableau.row, tableau.column, faults.weight
    while not must_pause(lu):
        lu.counters[WORK] += 100 + 4 * faults.size[0]
        entering = _steepest(faults, dual)
        if entering == MENDED:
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
        leaving, length = signed(column.place[stop]), 1.0
        compute_row(tableau, lu, leaving)
        if not exchange(tableau, lu, leaving, entering, pivot):
            break
        for k in range(column.size[0]):
            length += column.value[k] ** 2
        for k in range(row.size[0]):
            weight[row.place[k]] = max(weight[row.place[k]], length * (row.value[k] / pivot) ** 2)
        weight[leaving] = max(length / pivot**2, 1.0)

        move_within(primal, column, way * step)
        primal.level[entering] = level + way * step
        hold(tableau, leaving, primal.floor[leaving] if way * pivot > 0 else primal.ceiling[leaving])
        change = dual.level[entering] / pivot
        _move(faults, dual, row, change)
        dual.level[entering], dual.level[leaving] = 0.0, -change
        _note(faults, dual, leaving)
    return PAUSED
