"""The exact solution of a sparse square system.

It is put in block triangular form, where most blocks are single entries. A large block is solved to ever more bits
with one factorisation in doubles, until continued fractions reveal the solution (Wan, An algorithm to solve integer
linear systems exactly using numerical methods, 2006).
"""

import math
from collections.abc import Callable, Iterator
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import scipy.sparse as sp
from flint import fmpq, fmpq_mat, fmpz
from numpy.linalg import LinAlgError
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from solvers.arrays import Array, Indices, largest, peaks, starts_of
from solvers.linalg.basis.factorisation import factorise
from solvers.linalg.basis.factors import Factors
from solvers.linalg.lines import lines_of
from solvers.linalg.rational import RationalMatrix, Rationals, common_denominator, zeros

DENSE_ORDER = 60
BITS = 52
"""Of each correction."""
CORRECTIONS = 16
"""Between two chances to stop."""


def solve_exactly(M: RationalMatrix, b: Rationals, pause: Callable[[], None]) -> Rationals:
    """Raises `LinAlgError` where M is singular, or has a large block that is so in doubles."""
    n, x = len(b), zeros(len(b))
    by_row, starts = np.argsort(M.rows, kind="stable"), starts_of(np.bincount(M.rows, minlength=n)).tolist()
    cols, values, solved = M.cols[by_row].tolist(), M.values[by_row].tolist(), x.tolist()
    for count, (rows, unknowns) in enumerate(_blocks(M)):
        if count % 100 == 0 or len(rows) > 1:
            pause()
        place, sides, own = {j: k for k, j in enumerate(unknowns)}, [], []
        for i in rows:
            entries = list(zip(cols[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]], strict=True))
            sides.append(b[i] - sum(value * solved[j] for j, value in entries if solved[j]))
            own.append([(place[j], value) for j, value in entries if j in place])
        if any(sides):
            for j, value in zip(unknowns, _solve_block(own, sides, pause), strict=True):
                solved[j] = value
    x[:] = solved
    return x


def _blocks(M: RationalMatrix) -> Iterator[tuple[list[int], list[int]]]:
    """The rows and the columns of each diagonal block, after those whose unknowns it needs."""
    if not M.shape[0]:
        return
    pattern = sp.csr_array((np.ones(len(M.rows), bool), (M.rows, M.cols)), shape=M.shape)
    partner = _partners(M)
    count, block = connected_components(pattern[:, partner], connection="strong")
    needs: dict[int, set[int]] = {k: set() for k in range(count)}
    for later, earlier in zip(block[M.rows].tolist(), block[np.argsort(partner)[M.cols]].tolist(), strict=True):
        if later != earlier:
            needs[later].add(earlier)
    members, starts = np.argsort(block, kind="stable"), starts_of(np.bincount(block)).tolist()
    rows, cols = members.tolist(), partner[members].tolist()
    for k in TopologicalSorter(needs).static_order():
        yield rows[starts[k] : starts[k + 1]], cols[starts[k] : starts[k + 1]]


def row_factors(rows: Indices, cols: Indices, values: Array, shape: tuple[int, int], least: float) -> Factors:
    """Of independent columns, with no pivot below this share of its row. Column n + i fills in where row i has none."""
    m, n = shape
    by_columns = sp.csr_array((values / peaks(rows, values, m)[rows], (cols, rows)), shape=(n, m))
    return factorise(lines_of(sp.vstack([by_columns, -sp.eye_array(m)], format="csr")), m, np.unique(cols), least)


def _partners(M: RationalMatrix) -> Indices:
    """A column for each row. Any pairing gives a block triangular form, and a sparse elimination's gives a fine one."""
    n, lu = M.shape[0], row_factors(M.rows, M.cols, M.values.astype(float), M.shape, 0.0)
    partner = lu.column_in[lu.slot_of_row]
    partner[partner >= n] = np.flatnonzero(lu.slot_of[:n] < 0)
    return partner


def _solve_block(rows: list[list[tuple[int, fmpq]]], sides: list[fmpq], pause: Callable[[], None]) -> list[fmpq]:
    n = len(rows)
    if n == 1 and rows[0]:
        return [sides[0] / rows[0][0][1]]
    if n <= DENSE_ORDER:
        dense = fmpq_mat(n, n)
        for i, row in enumerate(rows):
            for j, value in row:
                dense[i, j] = value
        try:
            return dense.solve(fmpq_mat(n, 1, sides)).entries()
        except ZeroDivisionError:
            raise LinAlgError("the matrix is singular") from None
    if not all(rows):
        raise LinAlgError("the matrix is singular")
    units = [common_denominator(np.array([value for _, value in row], object)) for row in rows]
    values = [int((value * unit).p) for row, unit in zip(rows, units, strict=True) for _, value in row]
    scaled = np.array(sides, object) * np.array(units, object)
    denominator, cols = common_denominator(scaled), np.array([j for row in rows for j, _ in row])
    whole = np.array([int((each * denominator).p) for each in scaled], object)
    found = _lifted(starts_of(list(map(len, rows))), cols, np.array(values, object), whole, pause)
    return [each / denominator for each in found]


def _lifted(starts: Indices, cols: Indices, values: Any, b: Any, pause: Callable[[], None]) -> list[fmpq]:
    """For whole numbers, by rows. All along, the solution is (x + M⁻¹r)/2^shift."""

    def times(v: Any) -> Any:
        return np.add.reduceat(values * v[cols], starts[:-1])

    n, sizes = len(b), np.maximum.reduceat(np.abs(values), starts[:-1])
    rough = sp.csr_array(((values / sizes.repeat(np.diff(starts))).astype(float), cols, starts), shape=(n, n))
    try:
        factors = splu(rough.tocsc())
    except RuntimeError:
        raise LinAlgError("the matrix is singular in doubles") from None
    x, r, shift, due, error, known = np.zeros(n, object), b, 0, 0.0, 0, -math.inf
    while True:
        pause()
        part, gained = np.zeros(n, object), 0
        for _ in range(CORRECTIONS):
            cut = max(int(np.abs(r).max()).bit_length() - 500, 0)
            z = factors.solve((r / (sizes << cut)).astype(float))
            if not np.isfinite(z).all():
                raise LinAlgError("the matrix is singular in doubles")
            error = math.frexp(largest(z))[1] + cut
            step = np.rint(np.ldexp(z, BITS + cut - error)).astype(np.int64).astype(object) << max(error - BITS, 0)
            up = max(BITS - error, 0)
            r, part, gained = (r << up) - times(step), (part << up) + step, gained + up
        x, shift, error = (x << gained) + part, shift + gained, max(error, BITS) + 2
        if not known + CORRECTIONS <= (known := shift - error):
            raise LinAlgError("the matrix is singular in doubles")
        if known > due:
            due = 1.4 * known
            if (found := _fractions(x, shift, error)) and (times(found[0]) == b * found[1]).all():
                return [fmpq(each, found[1]) for each in found[0]]


def _fractions(x: Any, shift: int, error: int) -> tuple[Any, fmpz] | None:
    """Numerators over one denominator that lie within 2^error of x, over 2^shift; None if they need more bits."""
    one, denominator, numbers = fmpz(1) << shift, fmpz(1), np.array([fmpz(each) for each in x], object)
    for number in numbers:
        slack, before, q = denominator << error, fmpz(0), fmpz(1)
        above, remainder = one, number * denominator % one
        while remainder > q * slack:  # Euclid's: q times the number is `remainder` from a whole one
            (quotient, remainder), above = divmod(above, remainder), remainder
            before, q = q, before + quotient * q
        denominator *= q
        if 2 * denominator.bit_length() + error + 16 > shift:
            return None
    return (numbers * denominator + one // 2) // one, denominator
