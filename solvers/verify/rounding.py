"""The one rule for the rounding of the data: a number is known to 3e-14 of the largest that it is set beside.

A right side is set beside its constraint's size (see `sizes.py`), and a coefficient beside the others of its variable.
"""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from solvers.arrays import Array, Indices, Mask, Sparse, compressed, largest, peaks, rows_of
from solvers.problems import kinds
from solvers.problems.kinds import Problem
from solvers.problems.stack import MatrixStack
from solvers.verify.sums import Entries

Rowed: TypeAlias = kinds.LinearProblem | kinds.ConicProblem

ROUNDING = 3e-14
FAR = 1e4
"""A larger limit, cost or coefficient may only stand for "none" or "never". It makes no more of the others look like
rounding than this would."""


def is_noise(values: Array, beside: Array | float) -> Mask:
    """Whether each is what rounding left of a 0."""
    return np.abs(values) <= ROUNDING * np.minimum(beside, FAR)


def without_noisy_entries(A: Entries) -> Entries:
    """Less those that are noise beside both their row and their column. A itself, if there are none."""
    rows, cols, values, (m, n) = A
    if not is_noise(values, largest(values)).any():
        return A
    kept = ~is_noise(values, np.minimum(peaks(rows, values, m)[rows], peaks(cols, values, n)[cols]))
    return A if kept.all() else Entries(rows[kept], cols[kept], values[kept], A.shape)


def constraint_name(problem: Problem, row: int) -> str:
    if isinstance(problem, kinds.SemidefiniteProblem | kinds.LeastSquaresProblem):
        return f"A[{row}]"
    names = getattr(problem, "row_names", None)
    return f"row {names[row]!r}" if names else f"row {row}"


def without_noise(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem that the data stand for, and the names of the constraints that were nothing but rounding.

    Those become 0 = 0, as the imaginary part of a Hermitian trace should be. A rounded 0 on P's diagonal becomes 0.
    """
    rows: Indices = np.zeros(0, np.int64)
    if isinstance(problem, Rowed):
        problem, rows = _without_noisy_rows(problem)
        if problem.P is not None and (P := _without_noisy_lines(problem.P, getattr(problem, "sign", 1.0))) is not None:
            problem = replace(problem, P=P)
    elif isinstance(problem, kinds.SemidefiniteProblem | kinds.LeastSquaresProblem):
        A, b = problem.A, problem.b
        lines = np.maximum(peaks(A.rows, A.values, A.order), peaks(A.cols, A.values, A.order))
        is_empty = _is_all_noise(A.which, A.values, np.sqrt(lines[A.rows] * lines[A.cols]), b[None])
        if len(rows := np.flatnonzero(is_empty)):
            A = MatrixStack.from_triangles(A.count, A.order, A.which, A.rows, A.cols, A.values * ~is_empty[A.which])
            problem = replace(problem, A=A, b=np.where(is_empty, 0.0, b))
    return problem, [constraint_name(problem, row) for row in rows.tolist()]


def _is_all_noise(rows: Indices, values: Array, beside: Array, sides: Array) -> Mask:
    """For each row that has entries. `sides` has a column for each, in which an absent side is infinite."""
    count, sides = sides.shape[1], np.where(np.isinf(sides), 0.0, sides)
    has_entries, has_signal = peaks(rows, values, count) > 0, peaks(rows, values * ~is_noise(values, beside), count) > 0
    return has_entries & ~has_signal & is_noise(sides, max(largest(sides), largest(values))).all(axis=0)


def _without_noisy_rows(problem: Rowed) -> tuple[Rowed, Indices]:
    A = problem.A
    if not is_noise(A.data, largest(A.data)).any():
        return problem, np.zeros(0, np.int64)
    fields = ("b",) if isinstance(problem, kinds.ConicProblem) else ("row_lower", "row_upper")
    rows, sides = rows_of(A), np.stack([getattr(problem, name) for name in fields])
    is_empty = _is_all_noise(rows, A.data, peaks(A.indices, A.data, A.shape[1])[A.indices], sides)
    if isinstance(problem, kinds.ConicProblem):
        is_empty[problem.cones.zero + problem.cones.nonnegative :] = False
    if is_empty.any():
        sides[is_empty & np.isfinite(sides)] = 0
        problem = replace(problem, A=_only(A, ~is_empty[rows]), **dict(zip(fields, sides, strict=True)))
    return problem, np.flatnonzero(is_empty)


def _without_noisy_lines(P: Sparse, sign: float) -> Sparse | None:
    """None if there are none. A slight curvature of the right sign may be meant, and stays."""
    rows, is_signal = rows_of(P), ~is_noise(P.data, largest(P.data))
    if is_signal.all():
        return None
    is_empty = (peaks(rows, P.data * is_signal, P.shape[0]) == 0) & (sign * P.diagonal() <= 0)
    return _only(P, ~is_empty[rows] & ~is_empty[P.indices]) if is_empty[rows].any() else None


def _only(matrix: Sparse, kept: Mask) -> Sparse:
    return compressed(rows_of(matrix)[kept], matrix.indices[kept], matrix.data[kept], matrix.shape)
