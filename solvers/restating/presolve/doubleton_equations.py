"""An equation in two variables: one takes over the other's bounds, and the other is substituted."""

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.linalg.compiled import exact_kernel
from solvers.restating.presolve.places import BASIC, is_on_set_bound, pressed, times
from solvers.restating.presolve.substitution import SMALLEST_PIVOT, Pivots, is_worth_a_pass, substitute
from solvers.restating.presolve.workspace import Data, Values, Workspace, are_equal, less


def substitute_doubletons(space: Workspace) -> None:
    rows, columns, entries, partners, partner_entries = _choose(space.data)
    if not is_worth_a_pass(space, Pivots(rows, columns, entries)):
        return
    done, set_lower, set_upper = _hand_over_bounds(
        space.data, Pivots(rows, columns, entries), partners, partner_entries
    )
    pivots = Pivots(rows[done], columns[done], entries[done])
    space.push(_undo, pivots, partners[done], partner_entries[done], set_lower[done], set_upper[done])
    substitute(space, pivots)


@exact_kernel
def _choose(data: Data) -> tuple[Indices, Indices, Array, Indices, Array]:
    """The fields of the `Pivots`, and each one's partner with its entry. The shorter column goes, if it can."""
    (start, index, value), m = data.rows, data.flat_rows
    rows, columns, partners = np.empty(m, np.int64), np.empty(m, np.int64), np.empty(m, np.int64)
    entries, partner_entries, count = np.empty(m), np.empty(m), 0
    goes, stays = np.zeros(len(data.c), np.bool_), data.is_quadratic.copy()
    for i in range(m):
        if data.row_length[i] != 2 or data.row_lower[i] != data.row_upper[i] or not data.has_row[i]:
            continue
        e, f = start[i], start[i + 1] - 1
        while not data.has_column[index[e]]:
            e += 1
        while not data.has_column[index[f]]:
            f -= 1
        if data.column_length[index[f]] < data.column_length[index[e]]:
            e, f = f, e
        if stays[index[e]] or abs(value[e]) < SMALLEST_PIVOT * abs(value[f]):
            e, f = f, e
        if stays[index[e]] or abs(value[e]) < SMALLEST_PIVOT * abs(value[f]) or goes[index[e]] or goes[index[f]]:
            continue
        rows[count], columns[count], entries[count] = i, index[e], value[e]
        partners[count], partner_entries[count], count = index[f], value[f], count + 1
        goes[index[e]] = stays[index[f]] = True
    return rows[:count], columns[:count], entries[:count], partners[:count], partner_entries[:count]


@exact_kernel
def _hand_over_bounds(data: Data, pivots: Pivots, partners: Indices, entries: Array) -> tuple[Mask, Mask, Mask]:
    """Where that could be done without a contradiction, and where it set the partner's lower bound and its upper."""
    count, lower, upper = len(partners), data.lower, data.upper
    done, set_lower, set_upper = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for k in range(count):
        i, j, partner = pivots.rows[k], pivots.columns[k], partners[k]
        side, terms = data.row_lower[i], data.terms[i] + abs(data.row_lower[i])
        one = less(side, pivots.values[k] * lower[j], terms) / entries[k]
        other = less(side, pivots.values[k] * upper[j], terms) / entries[k]
        least, most = max(min(one, other), lower[partner]), min(max(one, other), upper[partner])
        if not are_equal(least, most, terms / abs(entries[k])):
            done[k], set_lower[k], set_upper[k] = True, least > lower[partner], most < upper[partner]
            lower[partner], upper[partner] = least, most
    return done, set_lower, set_upper


@exact_kernel
def _undo(values: Values, pivots: Pivots, partners: Indices, entries: Array, set_lower: Mask, set_upper: Mask) -> None:
    """A price on a bound that was handed over goes back through the equation."""
    for k in range(len(partners) - 1, -1, -1):
        price = values.z[partners[k]]
        place = pressed(values.columns[partners[k]], price)
        if is_on_set_bound(place, set_lower[k], set_upper[k]):
            values.columns[pivots.columns[k]] = times(place, -pivots.values[k] / entries[k])
            values.columns[partners[k]] = BASIC
            values.y[pivots.rows[k]] += price / entries[k]
            values.z[pivots.columns[k]], values.z[partners[k]] = -pivots.values[k] * price / entries[k], 0.0
