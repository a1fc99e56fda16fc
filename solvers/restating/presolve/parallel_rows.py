"""Of rows that are multiples of one another, one is kept, with the tightest of their bounds."""

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.restating.presolve.parallel import parallel_lines
from solvers.restating.presolve.places import BASIC, is_on_set_bound, pressed, times
from solvers.restating.presolve.workspace import SUM_ERROR, Data, Merger, Values, Workspace, are_equal, drop


def merge_parallel_rows(space: Workspace) -> None:
    data = space.data
    eligible = data.has_row & (data.row_length > 1)
    eligible[data.flat_rows :] = False
    kept, twins, ratios = parallel_lines(data.rows, eligible, data.has_column)
    while len(kept):
        done, set_lower, set_upper, side = _merge(data, kept, twins, ratios)
        space.push(_undo, kept[:done], twins[:done], ratios[:done], set_lower, set_upper)
        space.mergers.append(Merger("y", kept[:done], twins[:done], ratios[:done]))
        kept, twins, ratios = kept[done:], twins[done:], ratios[done:]
        if len(kept):
            space.contradict({kept[0]: -side, twins[0]: side / ratios[0]})


@exact_kernel
def _merge(data: Data, kept: Indices, twins: Indices, ratios: Array) -> tuple[int, Mask, Mask, float]:
    """How many were merged before a contradiction, which bounds each set, and 1 if the next twin asks for too much."""
    set_lower, set_upper = np.zeros(len(kept), np.bool_), np.zeros(len(kept), np.bool_)
    lower, upper = data.row_lower, data.row_upper
    for k in range(len(kept)):
        i, twin, size = kept[k], twins[k], abs(ratios[k])
        one, other = lower[twin] / ratios[k], upper[twin] / ratios[k]
        least, most = max(min(one, other), lower[i]), min(max(one, other), upper[i])
        set_lower[k], set_upper[k], terms = least > lower[i], most < upper[i], data.terms[i] + data.terms[twin] / size
        noise = SUM_ERROR * (terms + min(abs(least), abs(most)))
        if least - most > noise + data.allowance[i] + data.allowance[twin] / size:
            return k, set_lower, set_upper, 1.0 if set_lower[k] else -1.0
        data.is_eased[twin] |= least > most and ((terms == 0 and size == 1) or least - most > noise)
        if are_equal(least, most, terms):
            least = most = most if set_lower[k] else least
        lower[i], upper[i], data.terms[i] = least, most, terms
        drop(data.rows, data.has_row, data.column_length, twin)
    return len(kept), set_lower, set_upper, 0.0


@exact_kernel
def _undo(values: Values, kept: Indices, twins: Indices, ratios: Array, set_lower: Mask, set_upper: Mask) -> None:
    """The multiplier belongs to the row whose bound it presses on."""
    for k in range(len(kept) - 1, -1, -1):
        place = pressed(values.rows[kept[k]], values.y[kept[k]])
        if is_on_set_bound(place, set_lower[k], set_upper[k]):
            values.rows[twins[k]], values.rows[kept[k]] = times(place, ratios[k]), BASIC
            values.y[twins[k]], values.y[kept[k]] = values.y[kept[k]] / ratios[k], 0.0
