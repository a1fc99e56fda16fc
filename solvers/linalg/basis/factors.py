"""B = LU for m of a matrix's columns, kept up to date as one column replaces another (Forrest and Tomlin, "Updated
triangular factors of the basis to maintain sparsity in the product form simplex method", 1972).

Everything is held in the order of the pivots, whose places are called slots. An update retires the leaving column's
slot and opens a new one at the end, so U stays triangular and nothing is ever deleted from it. A solve looks only at
the blocks of slots that it has written to, so its cost follows the nonzeros of its result.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from solvers.arrays import Array, Indices, largest
from solvers.linalg.basis.storage import Packed, append, callee, entries, extend, inlined, lean_kernel
from solvers.linalg.compiled import signed
from solvers.linalg.lines import Lines

BLOCK_BITS = 4
NEGLIGIBLE = 1e-14
"""In a solve whose right side has a size of about 1."""
DRIFT = 1e-8
"""Two ways to compute a pivot may differ by this share before the factors are distrusted."""
PAUSE_WORK = 3e7
"""Operations after which a kernel returns, so that the solve can be cancelled."""

SLOTS, CREDIT, WORK = range(3)
"""The counters: the slots in use; the operations that updates may still add to solves before a new factorisation is
the cheaper way; and all operations since the last pause."""

# As NumPy's scalars, since numba would compile a kernel anew for each of Python's constants.
UP, DOWN = np.int64(1), np.int64(-1)
OWN_DIAGONAL, UNIT_DIAGONAL = np.True_, np.False_
WHOLLY, HALFWAY = np.True_, np.False_
PLAIN, TRANSPOSED = cast(bool, np.False_), cast(bool, np.True_)


class Factors(NamedTuple):
    counters: Indices
    column_in: Indices
    """By slot; −1 in a retired one."""
    slot_of: Indices
    """By column; −1 for one outside the basis."""
    row_in: Indices
    slot_of_row: Indices
    inverse: Array
    """Of U's diagonal; 0 in a retired slot."""
    L_columns: Lines
    L_rows: Lines
    U_columns: Lines
    U_rows: Lines
    """Without the columns that updates have added."""
    etas: Lines
    """For each update, the combination of rows that became the new slot's row. The retired slot comes first."""
    work: Array
    touched: Indices
    found: Packed
    spike: Packed
    """The last column, half solved."""
    eta: Packed
    """The last row, half solved."""

    @property
    def basic(self) -> Indices:
        return np.flatnonzero(self.slot_of >= 0)

    @property
    def is_stale(self) -> bool:
        return bool(self.counters[CREDIT] < 0)

    def solve(self, right: Array) -> Array:
        """B⁻¹·right, as a vector over all the columns."""
        size, result = self._load(right[self.row_in]), Packed.with_room(len(self.row_in))
        solve_loaded(self, result, False)
        return size * result.dense(len(self.slot_of))

    def solve_transposed(self, right: Array) -> Array:
        """B⁻ᵀ times the basic part of a vector over all the columns."""
        columns = self.column_in[: self.counters[SLOTS]]
        size, result = self._load(np.where(columns >= 0, right[columns], 0.0)), Packed.with_room(len(self.row_in))
        solve_loaded(self, result, True)
        return size * result.dense(len(self.row_in))

    def _load(self, by_slot: Array) -> float:
        size = largest(by_slot) or 1.0
        self.work[: len(by_slot)], self.touched[:] = by_slot / size, 1
        return size


@inlined
def _scatter(lines: Lines, line: Any, multiple: float, work: Array, touched: Indices) -> int:
    own = entries(lines, line)
    for k in own:
        slot = np.uint64(lines.crossing[k])
        work[slot] += multiple * lines.value[k]
        touched[slot >> np.uint64(BLOCK_BITS)] = 1
    return signed(own.stop - own.start)


@inlined
def _dot(lines: Lines, line: int, work: Array) -> float:
    total = 0.0
    for k in entries(lines, line):
        total += lines.value[k] * work[lines.crossing[k]]
    return total


@callee
def _sweep(lu: Factors, triangle: Lines, size: int, way: int, has_diagonal: bool) -> None:
    """Solve with a triangle in place, `UP` or `DOWN` the slots. The nonzeros go in `found`."""
    work, touched, found = lu.work, lu.touched, lu.found
    blocks = ((size - 1) >> BLOCK_BITS) + 1
    kept, operations = np.uint64(0), blocks
    for turn in range(blocks):
        block = turn if way > 0 else blocks - 1 - turn
        if not touched[np.uint64(block)]:
            continue
        first, before = block << BLOCK_BITS, kept
        count = min(1 << BLOCK_BITS, size - first)
        for step in range(count):
            slot = np.uint64(first + (step if way > 0 else count - 1 - step))
            value = work[slot]
            if value == 0:
                continue
            if has_diagonal:
                value *= lu.inverse[slot]
            if abs(value) > NEGLIGIBLE:
                work[slot] = found.value[kept] = value
                found.place[kept], kept = slot, kept + np.uint64(1)
                operations += 10 + _scatter(triangle, slot, -value, work, touched)
            else:
                work[slot] = 0.0
        touched[block] = kept > before or count < 1 << BLOCK_BITS
    found.size[0] = kept
    lu.counters[WORK] += operations


@callee
def _put(lu: Factors, slot: int, value: float) -> None:
    lu.work[slot] = value
    lu.touched[slot >> BLOCK_BITS] = 1


@callee
def _charge(lu: Factors) -> None:
    """Count what the updates add to one solve."""
    m, slots = len(lu.row_in), lu.counters[SLOTS]
    added = lu.etas.start[slots - m] + lu.U_columns.start[slots] - lu.U_columns.start[m]
    lu.counters[CREDIT] -= added + 4 * (slots - m)
    lu.counters[WORK] += added


@callee
def _take(lu: Factors, vector: Packed, names: Indices, result: Packed) -> None:
    """Move a vector out of the work array, naming its slots."""
    result.size[0] = vector.size[0]
    for k in range(vector.size[0]):
        slot = vector.place[k]
        result.place[k], result.value[k] = names[slot], vector.value[k]
        lu.work[slot], lu.touched[slot >> BLOCK_BITS] = 0.0, 0


@callee
def _solve_lower(lu: Factors) -> None:
    m, work, spike = len(lu.row_in), lu.work, lu.spike
    _sweep(lu, lu.L_columns, m, UP, UNIT_DIAGONAL)
    for slot in range(m, lu.counters[SLOTS]):
        value = _dot(lu.etas, slot - m, work)
        work[lu.etas.crossing[lu.etas.start[slot - m]]] = 0.0
        if abs(value) > NEGLIGIBLE:
            _put(lu, slot, value)
            append(lu.found, slot, value)
    spike.size[0] = 0
    for k in range(lu.found.size[0]):
        if work[lu.found.place[k]] != 0:
            append(spike, np.int64(lu.found.place[k]), lu.found.value[k])
    _charge(lu)


@callee
def _solve_upper_transposed(lu: Factors) -> None:
    m, eta = len(lu.row_in), lu.eta
    _sweep(lu, lu.U_rows, m, UP, OWN_DIAGONAL)
    for k in range(lu.found.size[0]):
        eta.place[k], eta.value[k] = lu.found.place[k], lu.found.value[k]
    eta.size[0] = lu.found.size[0]
    for slot in range(m, lu.counters[SLOTS]):
        value = (lu.work[slot] - _dot(lu.U_columns, slot, lu.work)) * lu.inverse[slot]
        lu.work[slot] = 0.0
        if abs(value) > NEGLIGIBLE:
            _put(lu, slot, value)
            append(eta, slot, value)
    _charge(lu)


@callee
def _finish(lu: Factors, result: Packed) -> None:
    _sweep(lu, lu.U_columns, lu.counters[SLOTS], DOWN, OWN_DIAGONAL)
    _take(lu, lu.found, lu.column_in, result)


@callee
def _finish_transposed(lu: Factors, result: Packed) -> None:
    m = len(lu.row_in)
    for slot in range(lu.counters[SLOTS] - 1, m - 1, -1):
        if lu.work[slot] != 0:
            _scatter(lu.etas, slot - m, lu.work[slot], lu.work, lu.touched)
            lu.work[slot] = 0.0
    _sweep(lu, lu.L_rows, m, DOWN, UNIT_DIAGONAL)
    _take(lu, lu.found, lu.row_in, result)


@lean_kernel
def solve_loaded(lu: Factors, result: Packed, is_transposed: bool) -> None:
    if is_transposed:
        _solve_upper_transposed(lu)
        _finish_transposed(lu, result)
    else:
        _solve_lower(lu)
        _finish(lu, result)


@callee
def load_column(lu: Factors, matrix: Lines, column: int, multiple: float) -> None:
    """Add to the right side of the next plain solve."""
    for k in entries(matrix, column):
        slot = np.uint64(lu.slot_of_row[matrix.crossing[k]])
        lu.work[slot] += multiple * matrix.value[k]
        lu.touched[slot >> np.uint64(BLOCK_BITS)] = 1


@callee
def load_basic(lu: Factors, column: int, value: float) -> None:
    """Set an entry of the right side of the next transposed solve."""
    _put(lu, lu.slot_of[column], value)


@callee
def solve_column(lu: Factors, matrix: Lines, column: int, result: Packed, wholly: bool) -> None:
    """B⁻¹ times a column, which is then ready to enter. For that alone, `HALFWAY` is enough."""
    load_column(lu, matrix, column, 1.0)
    _solve_lower(lu)
    if wholly:
        _finish(lu, result)
    else:
        _take(lu, lu.spike, lu.column_in, result)


@callee
def solve_row(lu: Factors, column: int, result: Packed, wholly: bool) -> None:
    """The row of B⁻¹ for a basic column, which is then ready to leave. For that alone, `HALFWAY` is enough."""
    load_basic(lu, column, 1.0)
    _solve_upper_transposed(lu)
    if wholly:
        _finish_transposed(lu, result)
    else:
        _take(lu, lu.eta, lu.column_in, result)


@callee
def replace(lu: Factors, leaving: int, entering: int, pivot: float) -> bool:
    """Exchange the two columns that were last solved for, where B⁻¹·entering has `pivot` in the leaving one's place.

    False, with nothing changed, where updated factors disagree with that pivot: they need making afresh.
    """
    m, old, new = len(lu.row_in), lu.slot_of[leaving], lu.counters[SLOTS]
    spike, eta, etas, U = lu.spike, lu.eta, lu.etas, lu.U_columns
    for k in range(spike.size[0]):
        lu.work[spike.place[k]] = spike.value[k]
    own_pivot = 0.0
    for k in range(eta.size[0]):
        own_pivot += eta.value[k] * lu.work[eta.place[k]]
    for k in range(spike.size[0]):
        lu.work[spike.place[k]] = 0.0
    if not abs(own_pivot - pivot) <= DRIFT * abs(pivot):
        lu.counters[CREDIT] = -1
        if new > m:
            return False

    etas.start[new - m + 1], U.start[new + 1] = etas.start[new - m], U.start[new]
    extend(etas, new - m, np.uint32(old), 1.0)
    for k in range(eta.size[0]):
        if eta.place[k] != old:
            extend(etas, new - m, eta.place[k], eta.value[k] / lu.inverse[old])
    for k in range(spike.size[0]):
        if spike.place[k] != old:
            extend(U, new, spike.place[k], spike.value[k])
    lu.inverse[new], lu.inverse[old] = lu.inverse[old] / pivot, 0.0
    lu.column_in[new], lu.column_in[old] = entering, -1
    lu.slot_of[entering], lu.slot_of[leaving] = new, -1
    lu.counters[SLOTS] = new + 1
    room = min(len(etas.crossing) - etas.start[new - m + 1], len(U.crossing) - U.start[new + 1])
    if new + 1 == len(lu.column_in) or room <= m:
        lu.counters[CREDIT] = -1
    return True


@callee
def must_pause(lu: Factors) -> bool:
    """Whether to return to Python, for new factors or for a chance to stop."""
    return lu.counters[CREDIT] < 0 or lu.counters[WORK] > PAUSE_WORK
