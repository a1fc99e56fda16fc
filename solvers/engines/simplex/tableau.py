"""What every pivoting kernel shares: the tableau's rows and columns, the ratio test, and the exchange.

The program is min cᵀv with [A −I]v = 0 and bounds on v: the variables, and then the rows' values. The primal side
holds v and the dual side the reduced costs, each with the interval that it must stay in. A nonbasic quantity that can
rise must have a reduced cost ≥ 0, and one that can fall ≤ 0, so the two sides can be treated alike.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.basis.factors import PLAIN, WHOLLY, WORK, Factors, load_column, replace, solve_loaded, solve_row
from solvers.linalg.basis.storage import Packed, callee, entries
from solvers.linalg.compiled import signed
from solvers.linalg.lines import Lines

NEGLIGIBLE = 1e-13
DENSE_ROW = 3


class Side(NamedTuple):
    level: Array
    floor: Array
    ceiling: Array
    tolerance: Array

    def violations(self) -> Array:
        """How far each level is outside its interval, where that is more than its tolerance; 0 elsewhere."""
        outside = np.maximum(self.floor - self.level, self.level - self.ceiling)
        return np.where(outside <= self.tolerance, 0.0, outside)

    def clip(self) -> None:
        np.clip(self.level, self.floor, self.ceiling, out=self.level)

    def settle(self) -> None:
        """A level that is past an end of its interval, or a rounding error short of it, goes to that end."""
        self.clip()
        for end in (self.floor, self.ceiling):
            np.copyto(self.level, end, where=np.abs(self.level - end) <= self.tolerance / 1000)


class Tableau(NamedTuple):
    columns: Lines
    rows: Lines
    primal: Side
    dual: Side
    column: Packed
    """B⁻¹ times a column, by basic quantity."""
    row: Packed
    """A row of B⁻¹[A −I], by nonbasic quantity."""
    inverse_row: Packed
    sums: Array
    """All 0 between uses."""
    pivots: Indices


@callee
def compute_row(tableau: Tableau, lu: Factors, basic: int) -> None:
    solve_row(lu, basic, tableau.inverse_row, WHOLLY)
    rows, row, sums, weights = tableau.rows, tableau.row, tableau.sums, tableau.inverse_row
    count = operations = 0
    for t in range(weights.size[0]):
        operations += len(entries(rows, signed(weights.place[t])))
    is_dense = DENSE_ROW * operations > len(sums)  # then a look at every sum costs less than listing them
    for t in range(weights.size[0]):
        own, weight = entries(rows, signed(weights.place[t])), weights.value[t]
        if is_dense:
            for k in own:
                sums[rows.crossing[k]] += weight * rows.value[k]
        else:
            for k in own:
                row.place[np.uint64(count)], count = rows.crossing[k], count + 1
                sums[rows.crossing[k]] += weight * rows.value[k]
    kept, count = np.uint64(0), len(sums) if is_dense else count
    for t in range(np.uint64(count)):
        j = np.uint32(t) if is_dense else row.place[t]
        total, sums[j] = sums[j], 0.0
        row.place[kept], row.value[kept] = j, total
        kept += np.uint64((abs(total) > NEGLIGIBLE) & (lu.slot_of[j] < 0))
    row.size[0] = kept
    lu.counters[WORK] += operations + count + 4 * row.size[0]


@callee
def combine_columns(tableau: Tableau, lu: Factors, multiples: Packed, result: Packed) -> None:
    """B⁻¹ times the sum of these multiples of the columns."""
    for t in range(multiples.size[0]):
        load_column(lu, tableau.columns, signed(multiples.place[t]), multiples.value[t])
    solve_loaded(lu, result, PLAIN)


@callee
def room(side: Side, j: int, rate: float) -> float:
    """How far a level that falls at this rate is from the end of its interval."""
    below, above = side.level[j] - side.floor[j], side.ceiling[j] - side.level[j]
    return max(below if rate > 0 else above, 0.0)


@callee
def ratio_test(side: Side, rates: Packed, way: float, longest: float, least_pivot: float) -> tuple[int, float]:
    """How far the levels can move by −way·rates, and which entry of `rates` stops them before `longest`, or −1.

    Of those that stop them within their tolerances, the largest is taken (Harris, "Pivot selection methods of the
    Devex LP code", 1973).
    """
    reach = longest
    for k in range(rates.size[0]):
        j, size = rates.place[k], abs(rates.value[k])
        free = room(side, j, way * rates.value[k])
        if free < reach * size and size > least_pivot:
            reach = min(reach, (free + side.tolerance[j]) / size)
    stop, step, pivot = -1, longest, least_pivot
    for k in range(rates.size[0] if reach < longest else 0):
        size = abs(rates.value[k])
        if size > pivot:
            ratio = room(side, rates.place[k], way * rates.value[k]) / size
            if ratio <= reach:
                stop, step, pivot = k, ratio, size
    return stop, step


@callee
def move_within(side: Side, rates: Packed, step: float) -> None:
    """Move the levels by −step·rates. One that would leave its interval stops, as if the data were a little other."""
    for k in range(rates.size[0] if step != 0 else 0):
        j = rates.place[k]
        side.level[j] = min(max(side.level[j] - step * rates.value[k], side.floor[j]), side.ceiling[j])


@callee
def hold(tableau: Tableau, j: int, level: float) -> None:
    """Put a nonbasic quantity at a level, which decides the signs that its reduced cost may have."""
    primal, dual = tableau.primal, tableau.dual
    primal.level[j] = level
    dual.floor[j] = 0.0 if level < primal.ceiling[j] else -np.inf
    dual.ceiling[j] = 0.0 if level > primal.floor[j] else np.inf


@callee
def exchange(tableau: Tableau, lu: Factors, leaving: int, entering: int, pivot: float) -> bool:
    """Change the basis, unless the factors must be made afresh first. The caller then holds the leaving quantity."""
    if not replace(lu, leaving, entering, pivot):
        return False
    tableau.dual.floor[entering] = tableau.dual.ceiling[entering] = 0.0
    tableau.pivots[0] += 1
    return True
