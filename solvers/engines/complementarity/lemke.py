"""Lemke's method (1965) on a dense tableau, with the lexicographic rule against cycling.

It follows a path of bases of s − Mx − d·t = q from a large t, and has a solution once t leaves. A path can also end in
a ray, which proves nothing of a general M. So further paths start from other complementary bases, with other d.
"""

from collections.abc import Generator
from contextlib import suppress

import numpy as np
from scipy.linalg import blas

from solvers.arrays import Array, Mask, largest
from solvers.engines.complementarity.scaled import Scaled
from solvers.run import Step, Steps

LARGEST_ORDER = 1000
PATHS = 100
BUDGET = 1e10
"""The most updates of a tableau's entries, over all paths: some seconds' worth."""
PIVOTS_PER_ROW = 50
"""A path is abandoned at this length, since some are exponentially long."""
NEGLIGIBLE, TIED = 1e-11, 1e-11
"""Relative sizes: of an entry that is too small to pivot on, and of the difference of ratios that count as equal."""


def iterate(scaled: Scaled) -> Steps:
    n, rng = len(scaled.q), np.random.default_rng(0)
    columns = np.hstack([np.eye(n), -scaled.M.toarray()])
    start, covering, pivots_left = np.zeros(n, bool), np.ones(n), int(BUDGET / columns.size)
    for _ in range(PATHS):
        pivots_left -= n  # what setting up a tableau costs
        with suppress(np.linalg.LinAlgError):  # a singular basis
            tableau = _Tableau(columns, scaled.q, start, covering)
            pivots = yield from tableau.follow(min(pivots_left, PIVOTS_PER_ROW * n))
            pivots_left -= pivots
            x = tableau.x
            with suppress(np.linalg.LinAlgError):  # afresh, without the pivots' rounding
                x = min(scaled.basic_point(x > TIED), x, key=scaled.error)
            yield Step(scaled.row(x, "lemke") | {"pivots": pivots}, [scaled.candidate(x)])
        yield Step()
        if pivots_left <= n:
            return
        start, covering = rng.random(n) < rng.random(), rng.uniform(0.1, 1, n)


class _Tableau:
    """The columns of s, x, t and q, in terms of the basis. Variable j < n is sⱼ, n + j is xⱼ, and 2n is t."""

    def __init__(self, columns: Array, q: Array, start: Mask, covering: Array) -> None:
        self._n = n = len(q)
        self._first_basis = np.arange(n) + n * start
        self._basis = self._first_basis.copy()
        solved = np.linalg.solve(columns[:, self._basis], np.c_[columns, q])
        self._entries = np.asfortranarray(np.c_[solved[:, :-1], -covering, solved[:, -1]])

    @property
    def x(self) -> Array:
        values = np.zeros(2 * self._n + 1)
        values[self._basis] = self._entries[:, -1]
        return values[self._n : -1]

    def follow(self, limit: int) -> Generator[Step, None, int]:
        """Pivots until t leaves, a ray appears or the limit is reached, and returns how often."""
        n = self._n
        if (self._entries[:, -1] >= -TIED).all():
            return 0
        entering, column = 2 * n, -self._entries[:, 2 * n]
        for pivots in range(limit):
            row = self._blocking_row(column)
            if row is None:
                return pivots
            leaving = self._pivot(row, entering)
            if leaving == 2 * n:
                return pivots + 1
            entering = (leaving + n) % (2 * n)
            column = self._entries[:, entering]
            yield Step()
        return limit

    def _blocking_row(self, column: Array) -> int | None:
        """The least ratio. Among ties t leaves if it can, and otherwise the first basis's columns decide in turn."""
        rows = np.flatnonzero(column > NEGLIGIBLE * largest(column))
        if not len(rows):
            return None
        for deciding in (-1, *self._first_basis):
            ratios = self._entries[rows, deciding] / column[rows]
            if not np.isfinite(least := ratios.min()):
                return None
            rows = rows[ratios <= least + TIED * (1 + abs(least))]
            if len(rows) == 1 or 2 * self._n in self._basis[rows]:
                break
        return int(rows[self._basis[rows].argmax()])

    def _pivot(self, row: int, entering: int) -> int:
        """Returns the variable that leaves."""
        column = self._entries[:, entering].copy()
        pivot_row = self._entries[row] / column[row]
        self._entries = blas.dger(-1.0, column, pivot_row, a=self._entries, overwrite_a=True)
        self._entries[row] = pivot_row
        leaving, self._basis[row] = int(self._basis[row]), entering
        return leaving
