"""A `qp` from a guess at its active bounds. With those held, the optimality conditions are one linear system:

    P x − Aᵀy = −c  for the free variables,    A x = the bound  for the held rows.

Bounds that the solution passes are then held, and those whose multipliers have the wrong sign are let go, all at once
(Hintermüller, Ito and Kunisch, "The primal-dual active set strategy as a semismooth Newton method", 2002). That can
cycle, so the caller needs another method behind it.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from solvers.arrays import Array, Indices, Mask, Sparse, excess, largest, rows_of, starts_of
from solvers.engines.active_set.kernels import LOOSE, SHIFT, hold, judge, measure, mend, restrict
from solvers.linalg.equilibration import equilibrate
from solvers.linalg.ldl import SparseLDL
from solvers.linalg.lines import Lines
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import bounds_of
from solvers.result import Answer
from solvers.run import Candidate, Step, Steps

MOST_GUESSES = 20
STALLS = 3
"""After so many guesses with no fewer faults, only the worst fault is mended."""
REFINEMENTS, EXACT = 6, 1e-14
SLIGHT = 1e-12
"""Beside the largest scaled value or multiplier, a fault that is only rounding."""


def sides_at(problem: LinearProblem, solution: Answer) -> Array:
    """For each variable and then each row, the bound that it is held at."""
    levels = np.append(solution["x"], problem.A @ solution["x"])
    prices = problem.sign * np.append(solution["z"], solution["y"])
    pressed = np.where(prices > 0, *bounds_of(problem))
    is_held = np.abs(levels - pressed) * largest(prices) < np.abs(prices) * largest(levels)
    return np.where(is_held, -np.sign(prices), LOOSE)


class _Entries(NamedTuple):
    """P's and then A's. A P that is mostly full counts as full, so that a stray 0 does not change its pattern."""

    values: Array
    pattern: tuple[Indices, ...]

    @classmethod
    def of(cls, problem: LinearProblem) -> Self:
        P, A, n = problem.P, problem.A, len(problem.c)
        assert P is not None
        is_full = 2 * P.nnz > n * n
        curvature = P.toarray().ravel() if is_full and P.nnz < n * n else P.data
        pattern = A.indptr, A.indices, *(() if is_full else (P.indptr, P.indices))
        return cls(np.concatenate([problem.sign * curvature, A.data, A.data]), pattern)


class Conditions:
    """K = [P Aᵀ; A 0], scaled, for the unknowns (x, −y). Its order lasts while the matrices keep their pattern, and
    its factors while they keep their numbers and the same bounds are held."""

    def __init__(self, problem: LinearProblem, reserve: Callable[[int], None]) -> None:
        assert problem.P is not None
        (values, self._pattern), (m, n) = _Entries.of(problem), problem.A.shape
        is_full = len(self._pattern) == 2
        in_P = np.divmod(np.arange(n * n), n) if is_full else (rows_of(problem.P), problem.P.indices)
        in_A = n + rows_of(problem.A), problem.A.indices
        rows, cols = np.concatenate([in_P[0], *in_A]), np.concatenate([in_P[1], *in_A[::-1]])
        by_row, by_column = equilibrate(rows[values != 0], cols[values != 0], values[values != 0], (n + m, n + m))
        self.scale = np.exp2(np.round(np.log2(by_row * by_column) / 2))
        self._by_place = np.lexsort((cols, rows))
        rows, cols, nodes = rows[self._by_place], cols[self._by_place], np.arange(n + m)
        self._factor = self.scale[rows] * self.scale[cols]
        self.K = Lines(starts_of(np.bincount(rows, minlength=n + m)), cols.astype(np.uint32), np.empty(len(cols)))
        upper, self._signs = rows <= cols, np.where(nodes < n, 1.0, -1.0)
        self._factors = SparseLDL(np.append(rows[upper], nodes), np.append(cols[upper], nodes), self._signs)
        reserve(int(8 * self._factors.nonzeros))
        self._triangle = np.empty(np.count_nonzero(upper) + n + m)
        self._fill(problem, values)

    def take(self, problem: LinearProblem) -> bool:
        """Stand for this problem from now on. False if its matrices have another pattern."""
        if problem.P is self._P and problem.A is self._A:
            return True
        values, pattern = _Entries.of(problem)
        if len(pattern) != len(self._pattern) or not all(map(np.array_equal, pattern, self._pattern)):
            return False
        self._fill(problem, values)
        return True

    def _fill(self, problem: LinearProblem, values: Array) -> None:
        self._P: Sparse | None = problem.P
        self._A: Sparse = problem.A
        np.multiply(values[self._by_place], self._factor, out=self.K.value)
        self._factored = b""

    def solve(self, is_unknown: Mask, v: Array, right: Array, refinements: int) -> tuple[Array, bool]:
        """Move the unknown vᵢ until their (Kv)ᵢ = rightᵢ. Returns Kv, and whether that is exact."""
        if is_unknown.tobytes() != self._factored:
            restrict(self.K, is_unknown, self._signs, self._triangle)
            self._factors.factor(self._triangle)
            self._factored = is_unknown.tobytes()
        image, residual = np.empty(len(v)), np.empty(len(v))
        while not (is_exact := measure(self.K, is_unknown, v, right, image, residual) <= EXACT) and refinements:
            v += self._factors.solve(residual)
            refinements -= 1
        return image, is_exact


def iterate(problem: LinearProblem, conditions: Conditions, sides: Array) -> Steps:
    """`sides` is the guess, and is brought up to date."""
    n, scale = len(problem.c), conditions.scale
    unit, costs = np.concatenate([scale[:n], 1 / scale[n:]]), problem.sign * problem.c * scale[:n]
    lower, upper = (bound / unit for bound in bounds_of(problem))
    fewest, stalls = np.inf, 0
    for guess in range(1, MOST_GUESSES + 1):
        is_unknown, v, right = hold(sides, costs, lower, upper)
        for refinements in (1, REFINEMENTS):  # a rough solution is enough to show a wrong guess
            image, is_exact = conditions.solve(is_unknown, v, right, refinements)
            levels, prices, faults = judge(v, image, costs, sides, lower, upper)
            if is_exact or not excess(faults) <= SHIFT**0.5:
                break
        if not (count := int(np.count_nonzero(faults >= SLIGHT))):
            if is_exact:
                x = np.minimum(np.maximum(levels[:n] * unit[:n], problem.lower), problem.upper) + 0.0
                prices = problem.sign * np.where((lower == upper) | (sides * prices < 0), prices, 0.0) / unit + 0.0
                solution = Candidate.exact("optimal", {"x": x, "y": prices[n:], "z": prices[:n]})
                yield Step({"phase": "active set", "guesses": guess}, [solution])
            return
        fewest, stalls = (count, 0) if count < fewest else (fewest, stalls + 1)
        mend(sides, faults, SLIGHT if stalls < STALLS else excess(faults), levels, upper)
        yield Step()
