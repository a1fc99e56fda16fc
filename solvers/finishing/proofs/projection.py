"""Move a matrix X onto the equations of an `sdp`, exactly, and so little that it stays in its cone."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from solvers.arrays import Array, Indices
from solvers.cleaning import LeastChange
from solvers.linalg.rational import Rationals, rationals
from solvers.linalg.rational_systems import row_factors, solve_exactly
from solvers.problems.kinds import SemidefiniteProblem
from solvers.verify.exact import ExactSemidefinite
from solvers.verify.sums import Entries

PIVOTS = 1e-2, 1e-5, 1e-9
"""The least share of its equation that an entry has, if it is to take up that equation's miss."""
MOST_DENSE, MOST_WORK = 2e7, 2e10
"""Numbers and multiplications, for the change in X's own metric."""


def in_own_metric(problem: SemidefiniteProblem, X: Array, b: Array) -> Array | None:
    """L(I + U)Lᵀ for X = LLᵀ and the least U, which spares X's small eigenvalues. None where that is too dear."""
    layout, m = problem.layout, len(b)
    if not 0 < m * layout.size <= MOST_DENSE or m * m * layout.size > MOST_WORK:
        return None
    A, roots = layout.flatten(problem.A), [_root(block) for block in layout.split(X)]
    G = A.toarray()
    for L, start, end in zip(roots, layout.starts, layout.starts[1:], strict=False):
        own = G[:, start:end]
        own[:] = own * L**2 if L.ndim == 1 else (L.T @ own.reshape(m, *L.shape) @ L).reshape(m, -1)
    lengths = np.linalg.norm(G, axis=1).clip(np.finfo(float).tiny)
    G /= lengths[:, None]
    misses = -Entries.of(A).times(X).less(b) / lengths
    U = layout.split(scipy.linalg.lstsq(G, misses, lapack_driver="gelsy", check_finite=False)[0])
    return X + layout.join([own * L**2 if L.ndim == 1 else L @ own @ L.T for L, own in zip(roots, U, strict=True)])


def _root(block: Array) -> Array:
    if block.ndim == 1:
        return np.sqrt(np.abs(block))
    values, vectors = np.linalg.eigh(block)
    return vectors * np.sqrt(np.abs(values))


def on_equations(exact: ExactSemidefinite, X: Array, is_ray: bool, pause: Callable[[], None]) -> Rationals:
    """The least change in doubles, with Xᵢⱼ in units of √(XᵢᵢXⱼⱼ). Then an entry for each equation takes the rest."""
    layout, (upper, lower), m = exact.problem.layout, exact.places, exact.problem.A.count
    X = layout.join([(block + block.T) / 2 for block in layout.split(X)])
    i, j = layout.lines(upper)
    units = np.sqrt(np.abs(X[layout.positions(i, i)])) * np.sqrt(np.abs(X[layout.positions(j, j)]))
    A = exact.data.part(np.arange(m), np.arange(len(upper)))
    A = A._replace(values=A.values * exact.counts[A.cols])
    rough, b = Entries(A.rows, A.cols, A.values.astype(float), A.shape), exact.problem.b * (not is_ray)
    if not exact.misses(point := X.astype(object), is_ray)[0].any():
        return point
    change = LeastChange(rough, units, np.zeros(m))
    for _ in range(2):
        X[upper] = X[lower] = X[upper] + change.step(rough.times(X[upper]).less(b))[0]
    if not np.isfinite(X).all():
        raise np.linalg.LinAlgError("the change overflowed")
    point, (rows, cols) = X.astype(object), _pivots(rough, units)
    steps = solve_exactly(A.part(rows, cols), exact.misses(point, is_ray)[0][rows], pause)
    point[upper[cols]] = point[lower[cols]] = rationals(X[upper[cols]]) + steps
    return point


def _pivots(A: Entries, units: Array) -> tuple[Indices, Indices]:
    """The rows and the columns of a sparse submatrix that is as large as can be, and far from singular."""
    n, values = A.shape[1], A.values * units[A.cols]
    kept = values != 0
    for least in PIVOTS:
        is_basic = row_factors(A.rows[kept], A.cols[kept], values[kept], A.shape, least).slot_of >= 0
        if not is_basic[n:].any():
            break
    return np.flatnonzero(~is_basic[n:]), np.flatnonzero(is_basic[:n])
