"""Fresh factors of a basis: an elimination's pivots, renumbered as slots, with room for updates."""

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.basis.elimination import eliminate
from solvers.linalg.basis.factors import BLOCK_BITS, Factors
from solvers.linalg.basis.storage import Packed, chosen, empty_lines, entries, lean_kernel, trimmed, widened
from solvers.linalg.lines import Lines, transposed

SINGULAR, THRESHOLD = 1e-11, 0.1
FEWEST_UPDATES, MOST_UPDATES = 200, 2000
"""That there is room for."""
CALL_WORK = 2e5
"""What a factorisation costs however small it is, in operations."""


def factorise(
    matrix: Lines, height: int, candidates: Indices, least: float = SINGULAR, threshold: float = THRESHOLD
) -> Factors:
    """A basis of as many candidates as are independent. The matrix must end with −I, whose columns fill it up."""
    width = len(matrix.start) - 1
    pivots, work = eliminate(chosen(matrix, candidates), height, least, threshold)
    rank, updates = pivots.size[0], min(FEWEST_UPDATES + height, MOST_UPDATES)
    most_slots = height + updates
    is_left = np.ones(height, bool)
    is_left[pivots.row[:rank]] = False
    left = np.flatnonzero(is_left)
    row_in = np.concatenate([pivots.row[:rank], left])
    column_in, inverse = np.full(most_slots, -1), np.zeros(most_slots)
    column_in[:rank], column_in[rank:height] = candidates[pivots.column[:rank]], width - height + left
    inverse[:rank], inverse[rank:height] = 1 / pivots.value[:rank], -1.0

    slot_of_row, slot_of_candidate = _positions(row_in, height), _positions(pivots.column[:rank], len(candidates))
    _renumber(pivots.lower, rank, slot_of_row, inverse)
    _renumber(pivots.upper, rank, slot_of_candidate, np.ones(rank))
    spare = 4 * most_slots + 2 * int(pivots.lower.start[-1] + pivots.upper.start[-1])
    cost = int(CALL_WORK + work + 10 * width + 3 * len(matrix.value))  # with the values and prices that then follow
    blocks = (most_slots >> BLOCK_BITS) + 1
    return Factors(
        counters=np.array([height, cost, cost]),
        column_in=column_in,
        slot_of=_positions(column_in[:height], width),
        row_in=row_in,
        slot_of_row=slot_of_row,
        inverse=inverse,
        L_columns=pivots.lower,
        L_rows=transposed(trimmed(pivots.lower), height),
        U_columns=widened(transposed(trimmed(pivots.upper), height), updates, spare),
        U_rows=pivots.upper,
        etas=empty_lines(updates, spare),
        work=np.zeros(blocks << BLOCK_BITS),
        touched=np.zeros(blocks, np.uint8),
        found=Packed.with_room(most_slots),
        spike=Packed.with_room(most_slots),
        eta=Packed.with_room(most_slots),
    )


def _positions(members: Indices, count: int) -> Indices:
    positions = np.full(count, -1)
    positions[members] = np.arange(len(members))
    return positions


@lean_kernel
def _renumber(lines: Lines, rank: int, slots: Indices, scales: Array) -> None:
    """Scale each line and put slots for its places, without the entries that have none."""
    end = 0
    for t in range(rank):
        old = entries(lines, t)
        lines.start[t] = end
        for k in old:
            if slots[lines.crossing[k]] >= 0:
                lines.crossing[end], lines.value[end] = slots[lines.crossing[k]], lines.value[k] * scales[t]
                end += 1
    for t in range(rank, len(lines.start)):
        lines.start[t] = end
