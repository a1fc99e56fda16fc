"""A basis's values and reduced costs, computed afresh with one step of refinement."""

from solvers.arrays import Array
from solvers.engines.simplex.program import subtract_products
from solvers.engines.simplex.tableau import Tableau
from solvers.linalg.basis.factors import PLAIN, SLOTS, TRANSPOSED, Factors, solve_loaded
from solvers.linalg.basis.storage import callee, lean_kernel


@callee
def _normalise(lu: Factors, count: int) -> float:
    """Bring the loaded right side to the size 1, and return the size that it had."""
    size = 0.0
    for slot in range(count):
        size = max(size, abs(lu.work[slot]))
    for slot in range(count if size > 0 else 0):
        lu.work[slot] /= size
    for block in range(len(lu.touched)):
        lu.touched[block] = 1
    return size


@lean_kernel
def compute_values(tableau: Tableau, lu: Factors, by_row: Array) -> None:
    values, found, m = tableau.primal.level, tableau.column, len(by_row)
    for j in range(len(values)):
        values[j] = 0.0 if lu.slot_of[j] >= 0 else values[j]
    for _ in range(2):
        for i in range(m):
            by_row[i] = 0.0
        subtract_products(by_row, tableau.rows, values)
        for slot in range(m):
            lu.work[slot] = by_row[lu.row_in[slot]]
        size = _normalise(lu, m)
        solve_loaded(lu, found, PLAIN)
        for k in range(found.size[0]):
            values[found.place[k]] += size * found.value[k]


@lean_kernel
def compute_prices(tableau: Tableau, lu: Factors, cost: Array, y: Array) -> None:
    prices, found, slots = tableau.dual.level, tableau.inverse_row, lu.counters[SLOTS]
    for i in range(len(y)):
        y[i] = 0.0
    for turn in range(2):
        for slot in range(slots):
            j = lu.column_in[slot]
            lu.work[slot] = 0.0 if j < 0 else prices[j] if turn else cost[j]
        size = _normalise(lu, slots)
        solve_loaded(lu, found, TRANSPOSED)
        for k in range(found.size[0]):
            y[found.place[k]] += size * found.value[k]
        for j in range(len(cost)):
            prices[j] = cost[j]
        subtract_products(prices, tableau.columns, y)
    for j in range(len(cost)):
        prices[j] = 0.0 if lu.slot_of[j] >= 0 else prices[j]
