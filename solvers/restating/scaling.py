"""Scale a standard form, so that the engine's constants mean the same whatever the caller's units."""

import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from solvers.arrays import Array, Indices, Mask, Sparse, largest, peaks, rows_of, sums
from solvers.linalg.equilibration import equilibrate
from solvers.restating.form import StandardForm
from solvers.verify.rounding import FAR, ROUNDING

BLOCK_PASSES = 4


@dataclass(frozen=True)
class Units:
    """The original x, y and s are the scaled ones times these. A residual has the unit `objective` over y's or x's."""

    x: Array
    y: Array
    objective: float

    @classmethod
    def of(cls, form: StandardForm, shuns_far_costs: bool = False) -> Self:
        has_blocks, is_shunning = bool(form.cones.layout.blocks), shuns_far_costs or form.cones.is_dual
        rows, columns = _norm_scales(form) if has_blocks else _equilibrium_scales(form)
        b, c = form.b * rows, form.c * columns
        (limits, slacks), penalties = _limits(form), _penalties(form)
        if has_blocks:
            x_size, s_size = largest(_near(b, limits)), largest(_near(c, penalties))
        else:
            x_size, s_size = _sizes(form, rows, columns, limits, penalties if is_shunning else limits[:0])
        if form.P is not None:
            s_size = max(s_size, _typical(form.P.diagonal() * columns**2) * (x_size or 1.0))
        if form.Q is not None:
            x_size = max(x_size, _typical(form.Q.diagonal() * rows**2) * (s_size or 1.0))
        x_size, s_size = _power_of_two(x_size or 1.0), _power_of_two(s_size or 1.0)

        # A far limit is to start as it will end, with a large slack and a small price. So is a prohibitive cost.
        rows, excess = _power_of_two(rows), _excess(b[limits] / x_size)
        rows[limits] /= excess
        columns[slacks] *= excess
        columns[penalties] /= _excess(c[penalties] / s_size)
        return cls(columns * x_size, rows * s_size, x_size * s_size)

    def scale(self, form: StandardForm) -> StandardForm:
        unit = self.objective
        return replace(
            form,
            A=_scaled(form.A, self.y / unit, self.x),
            b=form.b * self.y / unit,
            c=form.c * self.x / unit,
            P=None if form.P is None else _scaled(form.P, self.x / unit, self.x),
            Q=None if form.Q is None else _scaled(form.Q, self.y / unit, self.y),
            offset=form.offset / unit,
        )

    def restore(self, x: Array, y: Array, s: Array) -> tuple[Array, Array, Array]:
        return x * self.x, y * self.y, s * self.objective / self.x


def has_prohibitive_costs(form: StandardForm) -> bool:
    """Whether some costs are so high that the others are rounding beside them, as 1e30 is for "never"."""
    costs = np.sort(np.abs(form.c[form.c != 0]))
    return not form.cones.is_dual and bool((costs[:-1] < ROUNDING * costs[1:])[costs[1:] > FAR].any())


def _limits(form: StandardForm) -> tuple[Indices, Indices]:
    """The rows that a slack alone can meet, and their slacks. Any other right side is a *demand*."""
    A, own = form.A, form.cones.nonnegative
    is_slack = np.zeros(len(form.c), bool)
    is_slack[own] = form.c[own] == 0
    if form.P is not None:
        is_slack[form.P.indices] = False
    main = A.indptr[len(form.b) - form.bound_rows]
    is_slack &= np.bincount(A.indices[:main], minlength=len(form.c)) <= 1
    entries = np.flatnonzero(is_slack[A.indices])
    entries = entries[(entries < main) | (A.indices[entries] >= own.stop - form.bound_rows)]
    rows = np.searchsorted(A.indptr, entries, "right") - 1
    chosen = A.data[entries] * form.b[rows] > 0
    chosen[:-1] &= rows[:-1] != rows[1:]
    return rows[chosen], A.indices[entries[chosen]]


def _penalties(form: StandardForm) -> Indices:
    """The nonnegative variables that have a cost. In a dual statement, they are the multipliers of limits."""
    return form.cones.free.stop + np.flatnonzero(form.c[form.cones.nonnegative] > 0)


def _excess(sizes: Array) -> Array:
    return _power_of_two(np.where(np.abs(sizes) > FAR, np.abs(sizes), 1.0))


def _sizes(form: StandardForm, rows: Array, columns: Array, limits: Indices, penalties: Indices) -> tuple[float, float]:
    """The sizes to expect of x and of s; 0 where nothing tells."""
    main, b, c = len(form.b) - form.bound_rows, form.b * rows, form.c * columns
    by_curvature = s_by_curvature = 0.0
    if form.Q is not None and (curvature := _typical(form.Q.diagonal() * rows**2)):
        s_by_curvature = _typical(b) / curvature
    s_size = _typical(_near(c, penalties, s_by_curvature)) or s_by_curvature
    if form.P is not None and (curvature := _typical(form.P.diagonal() * columns**2)):
        by_curvature = s_size / curvature
    b = _near(b, limits, by_curvature)
    return _typical(b[:main]) or _typical(b[main:], 0.5) or by_curvature, s_size


def _near(values: Array, limits: Indices, expected: float = 0.0) -> Array:
    """The values, with 0 for the limits that a wide gap parts from the smaller values and from the `expected` size."""
    sizes = np.abs(values)
    floor = largest(np.delete(sizes, limits)) or expected
    ladder = np.sort(np.append(sizes[sizes > floor], [floor] if floor else []))
    gaps = np.flatnonzero(ladder[1:] > FAR * ladder[:-1])
    return np.where(sizes > ladder[gaps[0]], 0.0, values) if len(gaps) else values


def _power_of_two(values: Any) -> Any:
    """Scaling by these loses no digits."""
    return np.exp2(np.rint(np.log2(values)))


def _typical(values: Array, quantile: float = 0.9) -> float:
    """A size that a few outliers, or much rounding noise, do not decide; 0 where all are 0."""
    sizes = np.sort(np.abs(values[values != 0]))
    sizes = sizes[sizes > ROUNDING * largest(sizes)]
    return float(sizes[int(quantile * len(sizes))]) if len(sizes) else 0.0


def _scaled(matrix: Sparse, rows: Array, columns: Array) -> Sparse:
    scaled = copy.copy(matrix)  # shares the pattern
    scaled.data = matrix.data * rows[rows_of(matrix)] * columns[matrix.indices]
    return scaled


def _inverse(sizes: Array) -> Array:
    return 1 / np.where(sizes > 0, sizes, 1.0)


def _group_count(form: StandardForm) -> int:
    return form.cones.flat.stop + len(form.cones.group_sizes)


def _norm_scales(form: StandardForm) -> tuple[Array, Array]:
    """With semidefinite blocks: each constraint gets a norm of 1, and each line of a block a largest entry near 1.

    A block is scaled as DXD, which keeps it in its cone. Any other group counts as a block of order 1.
    """
    A, cones, layout, m = form.A, form.cones, form.cones.layout, len(form.b)
    others = _group_count(form) - len(layout.blocks)
    rows, inside = rows_of(A), A.indices >= cones.semidefinite.start
    i = cones.group_of(A.indices).astype(np.int64)
    j = i.copy()
    i[inside], j[inside] = (others + lines for lines in layout.lines(A.indices[inside] - cones.semidefinite.start))
    d = np.ones(others + layout.order)
    for _ in range(BLOCK_PASSES):
        scaled = A.data * d[i] * d[j]
        d *= np.sqrt(_inverse(peaks(i, scaled / np.sqrt(sums(rows, scaled**2, m))[rows], len(d))))
    d = _power_of_two(d)
    columns = cones.spread(np.concatenate([d[:others] ** 2, np.ones(len(layout.blocks))]))
    columns[cones.semidefinite] = layout.outer(d[others:])
    return _inverse(np.sqrt(sums(rows, (A.data * d[i] * d[j]) ** 2, m))), columns


def _roots_of_diagonal(matrix: Sparse | None) -> tuple[Indices, Array]:
    diagonal = np.zeros(0) if matrix is None else matrix.diagonal()
    places = np.flatnonzero(diagonal > 0)
    return places, np.sqrt(diagonal[places])


def _equilibrium_scales(form: StandardForm) -> tuple[Array, Array]:
    """Equilibrate what couples rows. A slack or a bound row can take any scale, and so follows afterwards."""
    m, n = len(form.b), _group_count(form)
    rows, groups, values = rows_of(form.A), form.cones.group_of(form.A.indices), form.A.data
    main = rows < m - form.bound_rows
    counts = np.bincount(groups[main], minlength=n)
    is_core = counts > 1
    # Curvature counts as one more row, or column, so that it too comes out even.
    curved_columns, column_roots = _roots_of_diagonal(form.P)
    curved_rows, row_roots = _roots_of_diagonal(form.Q)
    is_core[curved_columns] = True
    core = main & is_core[groups]
    row_scales, scales = equilibrate(
        np.concatenate([rows[core], np.full(len(curved_columns), m), curved_rows]),
        np.concatenate([groups[core], curved_columns, np.full(len(curved_rows), n)]),
        np.concatenate([values[core], column_roots, row_roots]),
        (m + 1, n + 1),
    )
    row_scales, scales = row_scales[:m], scales[:n]

    def follow(own: Array, lines: Indices, crossing: Array, others: Indices, chosen: Mask) -> None:
        sizes = peaks(lines[chosen], values[chosen] * crossing[others[chosen]], len(own))
        np.divide(1, sizes, out=own, where=sizes > 0)

    follow(scales, groups, row_scales, rows, main & ~core)
    is_slack = groups >= form.cones.flat.stop - form.bound_rows
    follow(row_scales, rows, scales, groups, ~main & ~is_slack)
    follow(scales, groups, row_scales, rows, ~main & is_slack)
    return row_scales, form.cones.spread(_power_of_two(scales))
