"""How large a contradiction the rounding of a linear or conic problem's data can explain.

A bound that was computed, as by netting two quantities, carries an error in proportion to those and not to itself. So
the measure is the largest *demand*, a bound that excludes 0, among the constraints that are linked to it. Demands are
compared on equilibrated data, which makes this independent of the units. Other bounds may only stand for none.
"""

from weakref import WeakKeyDictionary

import numpy as np

from solvers.arrays import Array, Indices, largest, peaks, rows_of
from solvers.linalg.compiled import kernel, signed
from solvers.linalg.equilibration import equilibrate
from solvers.linalg.lines import Lines, lines_of
from solvers.problems.kinds import ConicProblem, LinearProblem

ROUNDING = 1e-13
"""Beside the largest demand, what a few hundred roundings may add up to."""
LARGEST_LIMIT = 1e3
"""Where all demands are themselves rounding errors, the other bounds are the measure, up to this size."""

_known: WeakKeyDictionary[LinearProblem | ConicProblem, Array] = WeakKeyDictionary()


def allowances(problem: LinearProblem | ConicProblem) -> Array:
    """For each row, and then for each variable's bounds."""
    if problem not in _known:
        _known[problem] = _allowances(problem)
    return _known[problem]


def has_wide_range(problem: LinearProblem | ConicProblem) -> bool:
    """A quick sign that some row's bound may be a rounded 0."""
    sizes = np.abs(np.stack(_bounds(problem)))
    sizes[np.isinf(sizes)] = 0
    rows = sizes[:, : problem.A.shape[0]]
    return bool(rows[rows > 0].min(initial=np.inf) < 100 * ROUNDING * sizes.max(initial=0))


def row_name(problem: LinearProblem | ConicProblem, row: int) -> str:
    names = getattr(problem, "row_names", None)
    return f"row {names[row]!r}" if names else f"row {row}"


def _bounds(problem: LinearProblem | ConicProblem) -> tuple[Array, Array]:
    if isinstance(problem, LinearProblem):
        return np.concatenate([problem.row_lower, problem.lower]), np.concatenate([problem.row_upper, problem.upper])
    endless, cones = np.full(len(problem.c), np.inf), problem.cones
    lower = np.concatenate([problem.b, -endless])
    lower[cones.zero : cones.zero + cones.nonnegative] = -np.inf
    return lower, np.concatenate([problem.b, endless])


def _allowances(problem: LinearProblem | ConicProblem) -> Array:
    A, (m, n), (lower, upper) = problem.A, problem.A.shape, _bounds(problem)
    row_scales, column_scales = equilibrate(rows_of(A), A.indices, A.data, A.shape)
    units = np.concatenate([1 / row_scales, column_scales])
    part = _linked(lines_of(A), n)
    demands = peaks(part, np.maximum(np.maximum(lower, -upper), 0) / units, m + n)
    sizes = np.maximum(*(np.where(np.isinf(side), 0, np.abs(side)) for side in (lower, upper)))
    limits = peaks(part, sizes / units, m + n)
    limits = np.clip(limits, min(largest(limits), 1.0), LARGEST_LIMIT)
    return ROUNDING * np.where(demands <= ROUNDING * limits, limits, demands)[part] * units


@kernel
def _linked(rows: Lines, columns: int) -> Indices:
    """For each row and then each column, the first row or column that a chain of entries joins it to."""
    m = len(rows.start) - 1
    leader = np.arange(m + columns)
    for i in range(m):
        for e in range(rows.start[i], rows.start[i + 1]):
            one, other = signed(i), m + signed(rows.crossing[e])
            while leader[one] != one:
                leader[one] = one = leader[leader[one]]
            while leader[other] != other:
                leader[other] = other = leader[leader[other]]
            leader[max(one, other)] = min(one, other)
    for k in range(len(leader)):
        leader[k] = leader[leader[k]]
    return leader
