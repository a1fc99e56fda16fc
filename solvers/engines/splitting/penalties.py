"""The penalty of each row, which decides how fast splitting converges. It should be about |z| / |s|."""

import numpy as np

from solvers.arrays import Array, largest, starts_of, sums
from solvers.cones.triangles import triangle_entries, triangle_size
from solvers.problems.kinds import ConeSizes

FIRMNESS = 1e6
"""Equations are this much firmer than cones, and variables this much looser: each step all but settles both."""
WORTH_CHANGING = 2.0
LARGEST_CHANGE = 100.0
FAMILY_SPREAD = 30.0
"""How far a family's penalty may be from the common one."""
ROW_CHANGE, ROW_SPREAD = 3.0, 30.0
"""An inequality's own factor grows while it is active and shrinks while it is not, within this spread."""
ROWS_WORTH_CHANGING = 0.001
LINE_CHANGE, LINE_SPREAD = 3.0, 100.0
"""The same for the factor that a row and column of a matrix cone share."""
NEGLIGIBLE = 1e-8
WIDEST = 1e12


class Penalties:
    """A family of rows shares one: the inequalities, the second-order cones, each matrix cone, and the rest."""

    def __init__(self, cones: ConeSizes) -> None:
        self._equations, self._inequalities = cones.zero, slice(cones.nonnegative)
        sizes = [cones.nonnegative, sum(cones.second_order), *map(triangle_size, cones.semidefinite)]
        sizes.append(cones.rows - cones.zero - sum(sizes))
        sizes = [size for size in sizes if size]
        self._family = np.repeat(np.arange(len(sizes)), np.array(sizes, np.int64))
        self._of_family, self._of_row = np.ones(len(sizes)), np.ones(len(self._family))
        self._s, self._z = np.zeros(len(self._family)), np.zeros(len(self._family))
        self._lines, self._updates = Lines(cones), 0
        self.common = 1.0

    @property
    def of_rows(self) -> Array:
        firm = np.full(self._equations, FIRMNESS * self.common)
        return np.concatenate([firm, self._of_family[self._family] * self._of_row])

    @property
    def of_variables(self) -> float:
        return self.common / FIRMNESS

    def update(self, s: Array, z: Array) -> bool:
        """Aim between the ratio of the sizes and that of the latest moves. False where little would change."""
        s, z = s[self._equations :], z[self._equations :]
        ds, dz = s - self._s, z - self._z
        ratios = np.sqrt(self._ratios(s, z) * self._ratios(ds, dz))
        self._s, self._z, self._updates = s, z, self._updates + 1
        before = np.append(self._of_family, self.common)
        changes = np.clip(np.nan_to_num(ratios / before, nan=1.0), 1 / LARGEST_CHANGE, LARGEST_CHANGE)
        after = np.clip(before * changes, 1 / WIDEST, WIDEST)
        of_row = self._of_row.copy()
        if self._updates > 2:  # until then, which rows are active says little
            rows = self._inequalities
            of_row[rows] *= np.where(s[rows] > 0, 1 / ROW_CHANGE, ROW_CHANGE)
            of_row[rows] = np.clip(of_row[rows], 1 / ROW_SPREAD, ROW_SPREAD)
        of_row[self._lines.rows] = self._lines.updated(s, z, ds, dz)
        are_rows_settled = np.count_nonzero(of_row != self._of_row) <= ROWS_WORTH_CHANGING * len(of_row)
        if are_rows_settled and np.abs(np.log(after / before)).max() < np.log(WORTH_CHANGING):
            return False
        self._of_family, self.common, self._of_row = after[:-1], float(after[-1]), of_row
        return True

    def _ratios(self, s: Array, z: Array) -> Array:
        """‖z‖ / ‖s‖ for each family, and then for all together. NaN where both are 0."""
        count = len(self._of_family)
        primal, dual = sums(self._family, s**2 * self._of_row, count), sums(self._family, z**2 / self._of_row, count)
        common = np.sqrt(dual.sum() / primal.sum())
        return np.append(np.clip(np.sqrt(dual / primal), common / FAMILY_SPREAD, common * FAMILY_SPREAD), common)


class Lines:
    """Entry (i, j) of a matrix cone has the factor gᵢgⱼ. That is a congruence, which makes up for unlike units."""

    def __init__(self, cones: ConeSizes) -> None:
        orders = np.array(cones.semidefinite, np.int64)
        firsts = starts_of(orders)
        places = [first + np.stack(triangle_entries(n)[:2]) for first, n in zip(firsts, orders, strict=False)]
        self._i, self._j = np.hstack([np.zeros((2, 0), np.int64), *places])
        self._block, self._orders = np.repeat(np.arange(len(orders)), orders), orders
        self._g = np.ones(firsts[-1])
        start = cones.nonnegative + sum(cones.second_order)
        self.rows = slice(start, start + len(self._i))
        """Counted from the first row that is not an equation."""

    def updated(self, s: Array, z: Array, ds: Array, dz: Array) -> Array:
        """The entries' factors, once those of the lines have moved halfway to evening out ‖z‖ / ‖s‖."""
        logs = np.nan_to_num(np.log(self._ratios(s, z) * self._ratios(ds, dz)) / 2)
        logs -= self._block_means(logs)
        if largest(logs) > np.log(LINE_CHANGE):
            change = np.clip(np.exp(logs / 2), 1 / LINE_CHANGE, LINE_CHANGE)
            self._g = np.clip(self._g * change, 1 / LINE_SPREAD, LINE_SPREAD)
        return self._g[self._i] * self._g[self._j]

    def _ratios(self, s: Array, z: Array) -> Array:
        factors = self._g[self._i] * self._g[self._j]
        return np.sqrt(self._shares(z[self.rows] ** 2 / factors) / self._shares(s[self.rows] ** 2 * factors))

    def _shares(self, squares: Array) -> Array:
        totals = sums(self._i, squares, len(self._g)) + sums(self._j, squares, len(self._g))
        return totals / self._block_means(totals) + NEGLIGIBLE

    def _block_means(self, values: Array) -> Array:
        return (sums(self._block, values, len(self._orders)) / self._orders)[self._block]
