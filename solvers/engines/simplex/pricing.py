"""Which fault to mend next: the largest beside the length of the edge along which it would be mended.

A length counts only the quantities of a reference set: those on the faulty side when the method began. So all lengths
start at 1, and are kept exact from any basis (projected steepest edge; Forrest and Goldfarb, "Steepest-edge simplex
algorithms for linear programming", 1992).
"""

from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Array, Mask
from solvers.engines.simplex.tableau import Side, Tableau, combine_columns
from solvers.linalg.basis.factors import TRANSPOSED, WORK, Factors, load_basic, solve_loaded
from solvers.linalg.basis.storage import Packed, append, callee, entries
from solvers.linalg.compiled import signed

BLOCK_BITS = 6
LEAST_WEIGHT = 1e-4


class Faults(NamedTuple):
    is_reference: Mask
    weight: Array
    """The squared length of each quantity's edge."""
    steepest: Array
    """For each block of quantities, a score that none of them is above. So a step need not look at them all."""

    @classmethod
    def among(cls, is_reference: Mask) -> Self:
        size = len(is_reference)
        return cls(is_reference, np.ones(size), np.full((size >> BLOCK_BITS) + 1, np.inf))


@callee
def _score(faults: Faults, side: Side, j: int) -> float:
    outside = max(side.floor[j] - side.level[j], side.level[j] - side.ceiling[j])
    score = outside * outside / faults.weight[j]
    return score if outside > side.tolerance[j] else 0.0


@callee
def note(faults: Faults, side: Side, j: int) -> None:
    """For a quantity whose score may have risen."""
    block = np.uint64(j) >> np.uint64(BLOCK_BITS)
    faults.steepest[block] = max(faults.steepest[block], _score(faults, side, j))


@callee
def steepest(faults: Faults, side: Side) -> int:
    """−1 if there is no fault."""
    chosen, best = -1, 0.0
    for block in range(len(faults.steepest)):
        if faults.steepest[block] > best:
            first, own = block << BLOCK_BITS, 0.0
            for j in range(np.uint64(first), np.uint64(min(first + (1 << BLOCK_BITS), len(side.level)))):
                score = _score(faults, side, j)
                own = max(own, score)
                if score > best:
                    chosen, best = signed(j), score
            faults.steepest[block] = own
    return chosen


@callee
def move(faults: Faults, side: Side, rates: Packed, step: float) -> None:
    for k in range(rates.size[0]):
        side.level[rates.place[k]] -= step * rates.value[k]
        note(faults, side, rates.place[k])


@callee
def _project(faults: Faults, j: int, edge: Packed, result: Packed) -> float:
    """The part of j's edge that is in the reference set. Returns its weight."""
    weight, result.size[0] = 1.0 * faults.is_reference[j], 0
    for k in range(edge.size[0]):
        if faults.is_reference[edge.place[k]]:
            append(result, signed(edge.place[k]), edge.value[k])
            weight += edge.value[k] ** 2
    return weight


@callee
def row_products(tableau: Tableau, lu: Factors, faults: Faults, leaving: int, work: Packed, products: Packed) -> float:
    """The inner products of the leaving quantity's edge, which is its row, with the others. Returns its weight."""
    weight = _project(faults, leaving, tableau.row, work)
    combine_columns(tableau, lu, work, products)
    return weight


@callee
def column_products(tableau: Tableau, lu: Factors, faults: Faults, entering: int, products: Packed) -> float:
    """Those of the entering quantity's edge, which is its column, are the columns times `products`."""
    weight = _project(faults, entering, tableau.column, products)
    for k in range(products.size[0]):
        load_basic(lu, signed(products.place[k]), products.value[k])
    solve_loaded(lu, products, TRANSPOSED)
    return weight


@callee
def update_weights(
    tableau: Tableau, lu: Factors, faults: Faults, products: Packed, mended: int, weight: float, pivot: float
) -> None:
    """After the exchange, each edge e has become e − (its rate / `pivot`)·(the mended quantity's edge)."""
    is_row, columns, spread = lu.slot_of[mended] < 0, tableau.columns, tableau.sums
    rates, least = tableau.column if is_row else tableau.row, max(1.0 * faults.is_reference[mended], LEAST_WEIGHT)
    for k in range(products.size[0]):
        spread[products.place[k]] = products.value[k]
    for k in range(rates.size[0]):
        j, ratio = rates.place[k], rates.value[k] / pivot
        product = spread[j] if is_row else 0.0
        if not is_row:
            for e in entries(columns, j):
                product += columns.value[e] * spread[columns.crossing[e]]
        floor = max(1.0 * faults.is_reference[j], LEAST_WEIGHT) + least * ratio * ratio
        faults.weight[j] = max(faults.weight[j] + ratio * (ratio * weight - 2 * product), floor)
    for k in range(products.size[0]):
        spread[products.place[k]] = 0.0
    lu.counters[WORK] += 100 + len(faults.steepest) + 6 * rates.size[0]
