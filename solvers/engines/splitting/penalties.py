"""The penalty of each row, which decides how fast splitting converges. It should be about |z| / |s|."""

import numpy as np

from solvers.arrays import Array, sums
from solvers.cones.triangles import triangle_size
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
        self._updates = 0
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
        ratios = np.sqrt(self._ratios(s, z) * self._ratios(s - self._s, z - self._z))
        self._s, self._z, self._updates = s, z, self._updates + 1
        before = np.append(self._of_family, self.common)
        changes = np.clip(np.nan_to_num(ratios / before, nan=1.0), 1 / LARGEST_CHANGE, LARGEST_CHANGE)
        after = np.clip(before * changes, 1 / WIDEST, WIDEST)
        of_row = self._of_row.copy()
        if self._updates > 2:  # until then, which rows are active says little
            rows = self._inequalities
            of_row[rows] *= np.where(s[rows] > 0, 1 / ROW_CHANGE, ROW_CHANGE)
            np.clip(of_row, 1 / ROW_SPREAD, ROW_SPREAD, out=of_row)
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
