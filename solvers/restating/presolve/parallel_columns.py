"""Variables whose columns are multiples of one another: x + ratio·x′ is all that the rows see.

Where the costs are in that ratio too, it becomes one variable. That joins the halves of a free variable, and the
mirror entries of a matrix variable. Otherwise the dearer one is fixed, if the other can take over without limit.
"""

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.restating.presolve.parallel import parallel_lines
from solvers.restating.presolve.places import FREE, LOWER, UPPER, pressed, times
from solvers.restating.presolve.workspace import (
    SUM_ERROR,
    Data,
    Merger,
    Values,
    Workspace,
    clamped,
    drop,
    less,
    weighted,
)


def merge_parallel_columns(space: Workspace) -> None:
    data = space.data
    eligible = data.has_column & ~data.is_quadratic & (data.column_length > 0) & (data.lower != data.upper)
    kept, twins, ratios = parallel_lines(data.columns, eligible, data.has_row)
    if len(kept):
        merged, bounds = _merge(data, kept, twins, ratios)
        space.push(_undo, kept[merged], twins[merged], ratios[merged], bounds[merged])
        space.mergers.append(Merger("x", kept[merged], twins[merged], ratios[merged]))


@exact_kernel
def _merge(data: Data, kept: Indices, twins: Indices, ratios: Array) -> tuple[Mask, Array]:
    """The pairs that were merged, and the lower and upper bounds that the two had."""
    merged, bounds, lower, upper = np.zeros(len(kept), np.bool_), np.empty((len(kept), 4)), data.lower, data.upper
    for k in range(len(kept)):
        j, twin, ratio = kept[k], twins[k], ratios[k]
        surcharge = less(data.c[twin], ratio * data.c[j], data.cost_terms[twin] + abs(ratio) * data.cost_terms[j])
        if surcharge != 0:
            # Moving the twin the cheap way must be made up for by the other.
            bound = lower[twin] if surcharge > 0 else upper[twin]
            if np.isfinite(bound) and np.isinf(upper[j] if surcharge * ratio > 0 else lower[j]):
                lower[twin] = upper[twin] = bound
                data.fixed_at[twin] = LOWER if surcharge > 0 else UPPER
            continue
        bounds[k, 0], bounds[k, 1], bounds[k, 2], bounds[k, 3] = lower[j], upper[j], lower[twin], upper[twin]
        one, other = ratio * lower[twin], ratio * upper[twin]
        lower[j], upper[j], merged[k] = lower[j] + min(one, other), upper[j] + max(one, other), True
        drop(data.columns, data.has_column, data.row_length, twin)
    return merged, bounds


@exact_kernel
def _undo(values: Values, kept: Indices, twins: Indices, ratios: Array, bounds: Array) -> None:
    """The sum is shared as evenly as the bounds allow, so that a matrix variable comes back symmetric.

    At a vertex, one of the two goes to a bound instead.
    """
    x, weight = values.x, values.weight
    for k in range(len(kept) - 1, -1, -1):
        total, ratio = x[kept[k]], ratios[k]
        lower, upper = weighted(bounds[k, 0], weight), weighted(bounds[k, 1], weight)
        one, other = (total - lower) / ratio, (total - upper) / ratio
        wanted = total * ratio / (1 + ratio**2)
        if values.is_vertex:
            wanted = _place_pair(values, kept[k], twins[k], ratio, bounds[k], one, other)
        share = min(max(wanted, min(one, other)), max(one, other))
        noise = SUM_ERROR * abs(total)
        x[twins[k]] = clamped(share, weighted(bounds[k, 2], weight), weighted(bounds[k, 3], weight), noise / abs(ratio))
        x[kept[k]] = clamped(total - ratio * x[twins[k]], lower, upper, noise)
        values.z[twins[k]] = ratio * values.z[kept[k]]


@exact_kernel
def _place_pair(values: Values, kept: int, twin: int, ratio: float, bounds: Array, one: float, other: float) -> float:
    """The twin's value, unless that is not between `one` and the `other`, where the kept one is at its bounds."""
    place, lower, upper = pressed(values.columns[kept], values.z[kept]), bounds[2], bounds[3]
    if place in (LOWER, UPPER):
        values.columns[twin] = times(place, ratio)
        return lower if values.columns[twin] == LOWER else upper
    side = FREE if min(abs(lower), abs(upper)) == np.inf else LOWER if abs(lower) <= abs(upper) else UPPER
    wanted = 0.0 if side == FREE else lower if side == LOWER else upper
    values.columns[twin] = side
    if not min(one, other) <= wanted <= max(one, other):
        values.columns[twin], values.columns[kept] = place, LOWER if abs(one - wanted) <= abs(other - wanted) else UPPER
    return wanted
