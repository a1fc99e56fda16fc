"""The check of a proof's points, with no rounding. Each gives its objective in the problem taken as a minimum.

A ray is a point for zero right sides or zero costs. A point that is not feasible gives None.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from solvers.arrays import Array, Indices, Mask, rows_of
from solvers.linalg.rational import RationalMatrix, Rationals, dot, rational, rationals, zeros
from solvers.problems.kinds import LinearProblem, SemidefiniteProblem

MOST_SINGULAR = 40
"""The order up to which a block that is not clearly definite is decided by its characteristic polynomial."""


@dataclass(frozen=True, eq=False)
class ExactLinear:
    """min costᵀv with [A −I]v = 0 and bounds on v, which is the variables and then the rows' values."""

    problem: LinearProblem

    @cached_property
    def M(self) -> RationalMatrix:
        A, (m, n) = self.problem.A, self.problem.A.shape
        rows, cols = np.append(rows_of(A), np.arange(m)), np.append(A.indices, n + np.arange(m))
        values = np.append(A.data, -np.ones(m))
        return RationalMatrix(rows[values != 0], cols[values != 0], rationals(values[values != 0]), (m, n + m))

    @cached_property
    def cost(self) -> Rationals:
        return rationals(np.append(self.problem.sign * self.problem.c, np.zeros(self.M.shape[0])))

    @cached_property
    def has_bound(self) -> Mask:
        """The lower ones in its first row, and the upper ones in its second, as in `bounds`."""
        return np.isfinite(self._bounds)

    @cached_property
    def bounds(self) -> Rationals:
        return rationals(np.where(self.has_bound, self._bounds, 0.0).ravel()).reshape(2, -1)

    @property
    def _bounds(self) -> Array:
        problem = self.problem
        return np.array([np.append(problem.lower, problem.row_lower), np.append(problem.upper, problem.row_upper)])

    def primal(self, x: Rationals, is_ray: bool = False) -> fmpq | None:
        v = np.append(x, self.M.times(np.append(x, zeros(self.M.shape[0]))))
        lower, upper = (0, 0) if is_ray else self.bounds
        if (self.has_bound & [v < lower, v > upper]).any():
            return None
        return dot(self.cost, v) + self._offset(is_ray)

    def dual(self, y: Rationals, is_ray: bool = False) -> fmpq | None:
        prices = (0 if is_ray else self.cost) - self.M.T.times(y)
        presses = np.array([prices > 0, prices < 0])
        if (presses & ~self.has_bound).any():
            return None
        return dot(np.where(presses[0], self.bounds[0], self.bounds[1]), prices) + self._offset(is_ray)

    def _offset(self, is_ray: bool) -> fmpq:
        return rational(0.0 if is_ray else self.problem.sign * self.problem.offset)


@dataclass(frozen=True, eq=False)
class ExactSemidefinite:
    """A matrix is flat, as `BlockLayout` has it. X may hold floats, which stand for their shortest decimals."""

    problem: SemidefiniteProblem

    @cached_property
    def places(self) -> tuple[Indices, Indices]:
        """Those with data in the upper triangle, and their mirror images."""
        layout, stacks = self.problem.layout, (self.problem.A, self.problem.C)
        upper = np.unique(np.concatenate([layout.positions(stack.rows, stack.cols) for stack in stacks]))
        return upper, layout.positions(*layout.lines(upper)[::-1])

    @cached_property
    def data(self) -> RationalMatrix:
        """A row for each Aᵢ and then for C, and a column for each of the places."""
        A, C, layout, upper = self.problem.A, self.problem.C, self.problem.layout, self.places[0]
        cols = np.searchsorted(upper, layout.positions(np.append(A.rows, C.rows), np.append(A.cols, C.cols)))
        values = rationals(np.append(A.values, self.problem.sign * C.values))
        return RationalMatrix(np.append(A.which, A.count + C.which), cols, values, (A.count + 1, len(upper)))

    @cached_property
    def counts(self) -> Rationals:
        """How often each place counts in an inner product."""
        return rationals(2.0 - np.equal(*self.places))

    def misses(self, X: Rationals, is_ray: bool = False) -> tuple[Rationals, fmpq]:
        """Each bᵢ − Aᵢ•X, and the objective."""
        products = self.data.times(rationals(X[self.places[0]]) * self.counts)
        return (0 if is_ray else rationals(self.problem.b)) - products[:-1], products[-1]

    def primal(self, X: Rationals, is_ray: bool = False) -> fmpq | None:
        misses, objective = self.misses(X, is_ray)
        return objective if not misses.any() and self._is_semidefinite(X) else None

    def dual(self, y: Rationals, is_ray: bool = False) -> fmpq | None:
        S, (upper, lower) = np.full(self.problem.layout.size, 0.0, object), self.places
        S[upper] = S[lower] = self.data.T.times(np.append(-y, rationals(np.array([float(not is_ray)]))))
        return dot(rationals(self.problem.b), y) if self._is_semidefinite(S) else None

    def _is_semidefinite(self, flat: Rationals) -> bool:
        blocks = self.problem.layout.split(flat)
        return all((rationals(each) >= 0).all() if each.ndim == 1 else _is_semidefinite(each) for each in blocks)


def _is_semidefinite(block: Rationals) -> bool:
    kept = np.flatnonzero(block.astype(bool).any(axis=0))
    if (block != block.T).any():
        return False
    block, n = block[np.ix_(kept, kept)], len(kept)
    if n == 0 or _is_clearly_definite(block.astype(float)):
        return True
    if n > MOST_SINGULAR:
        return False
    return all(each >= 0 for each in fmpq_mat(n, n, (-rationals(block.ravel())).tolist()).charpoly().coeffs())


def _is_clearly_definite(M: Array) -> bool:
    """Whether every matrix within two roundings of M is LLᵀ plus a rest whose diagonal outweighs its rows."""
    n, diagonal = len(M), M.diagonal()
    if not ((diagonal > 1e-150) & (diagonal < 1e150)).all():
        return False
    units = np.ldexp(1.0, -((np.frexp(diagonal)[1] + 1) // 2))
    M = M * units * units[:, None]  # exact, with a diagonal below 1
    if not np.abs(M).max() <= 1 or (least := np.linalg.eigvalsh(M)[0]) <= 0:
        return False
    try:
        root = np.linalg.cholesky(M - least / 2 * np.eye(n))
    except np.linalg.LinAlgError:
        return False
    whole, L = (fmpz_mat(np.ldexp(each, 60).astype(np.int64).tolist()) for each in (M, root))
    doubt = n * (2**68 + 2**60)  # in each entry, 2⁻⁵² from the roundings and 2⁻⁶⁰ from the cut to whole numbers
    rest = (whole * 2**60 - L * L.transpose()).tolist()
    return all(2 * row[k] >= sum(map(abs, row)) + doubt for k, row in enumerate(rest))
