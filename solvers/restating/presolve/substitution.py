"""Solve equations for variables whose bounds cannot bind, and put the results into the other rows and the costs.

Many are done in one pass over the matrix. No such equation may hold another one's variable.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.lines import Lines, line_product
from solvers.restating.presolve.places import BASIC, LOWER
from solvers.restating.presolve.workspace import SUM_ERROR, Data, Values, Workspace, clamped, less, weighted

SMALLEST_PIVOT = 1e-2
"""Beside the largest entry of its row. A smaller one would magnify the errors of the other variables."""
WORTH_A_PASS = 5000
"""The matrix is rewritten only if there is a pivot for every so many nonzeros."""


class Pivots(NamedTuple):
    rows: Indices
    columns: Indices
    values: Array


def is_worth_a_pass(space: Workspace, pivots: Pivots) -> bool:
    return len(pivots.rows) > space.nonzeros // WORTH_A_PASS


def substitute(space: Workspace, pivots: Pivots) -> None:
    data, columns = space.data, pivots.columns
    sides, costs = data.row_lower[pivots.rows], data.c[columns]
    space.offset += float(costs @ (sides / pivots.values))
    space.push(_undo, data.rows, data.columns, pivots, sides, costs, data.lower[columns], data.upper[columns])
    data.has_row[pivots.rows] = data.has_column[columns] = False
    _substitute_costs(data, pivots)
    room = space.nonzeros + int(data.column_length[columns] @ data.row_length[pivots.rows])
    space.set_rows(Lines(*_substitute_rows(data, pivots, room)))


@exact_kernel
def _substitute_costs(data: Data, pivots: Pivots) -> None:
    start, index, value = data.rows
    for k in range(len(pivots.rows)):
        multiplier = data.c[pivots.columns[k]] / pivots.values[k]
        terms = data.cost_terms[pivots.columns[k]] / abs(pivots.values[k])
        for e in range(start[pivots.rows[k]], start[pivots.rows[k] + 1]):
            j = index[e]
            data.cost_terms[j] += terms * abs(value[e])
            data.c[j] = less(data.c[j], multiplier * value[e], data.cost_terms[j])


@exact_kernel
def _substitute_rows(data: Data, pivots: Pivots, room: int) -> tuple[Indices, Indices, Array]:
    (start, index, value), has_column, m = data.rows, data.has_column, len(data.has_row)
    new_start, new_index, new_value = np.zeros(m + 1, np.int64), np.empty(room, np.uint32), np.empty(room)
    pivot_of, place, filled = np.zeros(len(data.c), np.int64), np.zeros(len(data.c), np.int64), 0
    for k in range(len(pivots.rows)):
        pivot_of[pivots.columns[k]] = k + 1
    for i in range(m):
        begin, end = new_start[i], start[i + 1] if data.has_row[i] else start[i]
        for e in range(start[i], end):
            if has_column[index[e]]:
                new_index[filled], new_value[filled], place[index[e]], filled = index[e], value[e], filled, filled + 1
        for e in range(start[i], end):
            if pivot_of[index[e]] == 0:
                continue
            row, multiple = pivots.rows[pivot_of[index[e]] - 1], value[e] / pivots.values[pivot_of[index[e]] - 1]
            taken = multiple * data.row_lower[row]
            data.terms[i] += abs(taken) + abs(multiple) * data.terms[row]
            data.allowance[i] += abs(multiple) * data.allowance[row]
            data.row_lower[i] = less(data.row_lower[i], taken, data.terms[i])
            data.row_upper[i] = less(data.row_upper[i], taken, data.terms[i])
            for f in range(start[row], start[row + 1]):
                j, change = index[f], multiple * value[f]
                if has_column[j] and begin <= place[j] < filled and new_index[place[j]] == j:
                    new_value[place[j]] = less(new_value[place[j]], change, 16 * abs(change))
                elif has_column[j]:
                    new_index[filled], new_value[filled], place[j], filled = j, -change, filled, filled + 1
        end, filled = filled, begin
        for e in range(begin, end):
            new_index[filled], new_value[filled] = new_index[e], new_value[e]
            filled += new_value[e] != 0
        new_start[i + 1] = filled
    return new_start, new_index[:filled], new_value[:filled]


@exact_kernel
def _undo(
    values: Values, rows: Lines, columns: Lines, pivots: Pivots, sides: Array, costs: Array, lower: Array, upper: Array
) -> None:
    """The equation gives the variable, and the variable's reduced cost of 0 gives the equation's multiplier."""
    for k in range(len(sides)):
        i, j, pivot, weight = pivots.rows[k], pivots.columns[k], pivots.values[k], values.weight
        level, terms = line_product(rows, i, values.x)
        found, noise = less(weight * sides[k], level, terms) / pivot, SUM_ERROR * terms / abs(pivot)
        at_bound = clamped(found, weighted(lower[k], weight), weighted(upper[k], weight), noise)
        values.x[j] = at_bound if abs(at_bound - found) <= noise else found
        paid, terms = line_product(columns, j, values.y)
        values.y[i], values.z[j] = less(weight * costs[k], paid, terms) / pivot, 0.0
        values.rows[i], values.columns[j] = LOWER, BASIC
