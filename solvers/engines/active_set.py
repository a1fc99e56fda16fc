"""A `qp` from a guess at its active bounds. With those held, the optimality conditions are one linear system:

    P x − Aᵀy = −c  for the free variables,    A x = the bound  for the held rows.

Bounds that the solution passes are then held, and those whose multipliers have the wrong sign are let go, all at once
(Hintermüller, Ito and Kunisch, "The primal-dual active set strategy as a semismooth Newton method", 2002). That can
cycle, so the caller needs another method behind it.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, Sparse, largest, rows_of, starts_of
from solvers.linalg.equilibration import equilibrate
from solvers.linalg.ldl import SparseLDL
from solvers.problems.kinds import LinearProblem
from solvers.result import Answer
from solvers.run import Candidate, Step, Steps

LOWER, LOOSE, UPPER = -1.0, 0.0, 1.0
MOST_GUESSES = 20
STALLS = 3
"""After so many guesses with no fewer faults, only the worst fault is mended."""
SHIFT = 1e-8
"""On the scaled diagonal, so that any order of pivots will do. Refinement takes its effect away."""
REFINEMENTS, EXACT = 6, 1e-14
SLIGHT = 1e-12
"""Beside the largest scaled value or multiplier, a fault that is only rounding."""


def sides_at(problem: LinearProblem, solution: Answer) -> Array:
    """For each variable and then each row, the bound that it is held at."""
    levels = np.append(solution["x"], problem.A @ solution["x"])
    prices = problem.sign * np.append(solution["z"], solution["y"])
    pressed = np.where(prices > 0, *_bounds(problem))
    is_held = np.abs(levels - pressed) * largest(prices) < np.abs(prices) * largest(levels)
    return np.where(is_held, -np.sign(prices), LOOSE)


def _bounds(problem: LinearProblem) -> tuple[Array, Array]:
    return np.append(problem.lower, problem.row_lower), np.append(problem.upper, problem.row_upper)


def _same_pattern(one: Sparse, other: Sparse) -> bool:
    return one is other or (np.array_equal(one.indptr, other.indptr) and np.array_equal(one.indices, other.indices))


class Conditions:
    """K = [P Aᵀ; A 0], scaled, for the unknowns (x, −y). Its order lasts while the matrices keep their pattern, and
    its factors while they keep their numbers and the same bounds are held."""

    def __init__(self, problem: LinearProblem, reserve: Callable[[int], None]) -> None:
        assert problem.P is not None
        self._P, self._A, (m, n) = problem.P, problem.A, problem.A.shape
        in_A = n + rows_of(self._A), self._A.indices
        rows, cols = (np.concatenate(each) for each in ((rows_of(self._P), *in_A), (self._P.indices, *in_A[::-1])))
        self._by_place = np.lexsort((cols, rows))
        self._rows, self._cols = rows[self._by_place], cols[self._by_place]
        entries = self._entries(problem)
        by_row, by_column = equilibrate(self._rows, self._cols, entries + (entries == 0), (n + m, n + m))
        self.scale = np.exp2(np.round(np.log2(by_row * by_column) / 2))
        self._upper, self._signs = np.flatnonzero(self._rows <= self._cols), np.where(np.arange(n + m) < n, 1.0, -1.0)
        self._ends: list[Indices] = [self._rows[self._upper], self._cols[self._upper]]
        rows, cols = (np.append(end, np.arange(n + m)) for end in self._ends)
        self._factors = SparseLDL(rows, cols, self._signs)
        reserve(int(8 * self._factors.nonzeros))
        starts = starts_of(np.bincount(self._rows, minlength=n + m))
        self.K = sp.csr_array((entries, self._cols, starts), shape=(n + m, n + m))
        self._fill(problem)

    def take(self, problem: LinearProblem) -> bool:
        """Stand for this problem from now on. False if its matrices have another pattern."""
        if not (_same_pattern(problem.P, self._P) and _same_pattern(problem.A, self._A)):
            return False
        if problem.P is not self._P or problem.A is not self._A:
            self._fill(problem)
        return True

    def _entries(self, problem: LinearProblem) -> Array:
        assert problem.P is not None
        return np.concatenate([problem.sign * problem.P.data, problem.A.data, problem.A.data])[self._by_place]

    def _fill(self, problem: LinearProblem) -> None:
        self._P, self._A = problem.P, problem.A
        self.K.data = self._entries(problem) * self.scale[self._rows] * self.scale[self._cols]
        self._triangle = self.K.data[self._upper]
        self._unknown: Mask | None = None

    def solve(self, is_unknown: Mask, known: Array, right: Array, refinements: int) -> tuple[Array, Array, bool]:
        """v with (Kv)ᵢ = rightᵢ for the unknown i and vᵢ = knownᵢ for the others; Kv; and whether that is exact."""
        if self._unknown is None or not np.array_equal(is_unknown, self._unknown):
            kept = self._triangle * (is_unknown[self._ends[0]] & is_unknown[self._ends[1]])
            self._factors.factor(np.concatenate([kept, self._signs * np.where(is_unknown, SHIFT, 1.0)]))
            self._unknown = is_unknown
        v = known
        for turn in range(refinements + 1):
            image = self.K @ v
            residual = (right - image) * is_unknown
            is_exact = largest(residual) <= EXACT * max(largest(v), largest(image))
            if is_exact or turn == refinements:
                break
            v = v + self._factors.solve(residual)
        return v, image, is_exact


def iterate(problem: LinearProblem, conditions: Conditions, sides: Array) -> Steps:
    """`sides` is the guess, and is brought up to date."""
    n, scale = len(problem.c), conditions.scale
    is_row, unit = np.arange(len(scale)) >= n, np.append(scale[:n], 1 / scale[n:])
    lower, upper = (bound / unit for bound in _bounds(problem))
    costs, is_fixed = np.append(problem.sign * problem.c * scale[:n], np.zeros(len(scale) - n)), lower == upper
    sides[np.isinf(np.where(sides == UPPER, upper, lower))] = LOOSE
    sides[is_fixed] = LOWER
    fewest, stalls = np.inf, 0
    for guess in range(1, MOST_GUESSES + 1):
        is_held = sides != LOOSE
        held = np.where(is_held, np.where(sides == UPPER, upper, lower), 0.0)
        v, right = held * ~is_row, np.where(is_row, held, -costs)
        for refinements in (1, REFINEMENTS):  # a rough solution is enough to show a wrong guess
            v, image, is_exact = conditions.solve(is_held == is_row, v, right, refinements)
            levels, prices = np.where(is_row, image, v), np.where(is_row, -v, image + costs) * is_held
            outside = np.maximum(lower - levels, levels - upper) * ~is_held / (largest(levels) or 1.0)
            faults = np.maximum(outside, sides * prices * ~is_fixed / (max(largest(prices), largest(costs)) or 1.0))
            if not faults.max() <= SHIFT**0.5:
                break
        count = int(np.count_nonzero(faults > SLIGHT))
        if not count:
            if is_exact:
                x = np.minimum(np.maximum(levels[:n] * unit[:n], problem.lower), problem.upper) + 0.0
                prices = problem.sign * np.where(is_fixed | (sides * prices < 0), prices, 0.0) / unit + 0.0
                solution = Candidate.exact("optimal", {"x": x, "y": prices[n:], "z": prices[:n]})
                yield Step({"phase": "active set", "guesses": guess}, [solution])
            return
        fewest, stalls = (count, 0) if count < fewest else (fewest, stalls + 1)
        wrong = faults > SLIGHT if stalls < STALLS else faults == faults.max()
        sides[wrong] = np.where(is_held, LOOSE, np.where(levels > upper, UPPER, LOWER))[wrong]
        yield Step()
