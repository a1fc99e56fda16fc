"""The final check of a solution for `sdls` and `correlation`.

Optimality is proved by weak duality. Take any y, z ≥ 0, V ⪰ 0 and U ⪰ 0, let f have the Hessian Q, and put
R = ∇f(X) − A*y + G*z − V + U. Then no feasible point is better than X by more than

    gap = ½R•Q⁻¹R + yᵀ(A(X) − b) + zᵀ(h − G(X)) + V•(X − lower) + U•(upper − X).

So multipliers need no trust, and where an answer lacks them they may come from anywhere.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from solvers.arrays import EPSILON, Array, largest
from solvers.errors import InputError
from solvers.linalg.dense import is_positive_definite, matmul, negativity, symmetrised
from solvers.problems import values
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.problems.stack import BlockLayout
from solvers.result import Answer
from solvers.verify.common_form import as_columns
from solvers.verify.least_squares_rows import all_rows, as_least_squares, less, sizes_at
from solvers.verify.measures import Plain, cone_miss, residual_miss
from solvers.verify.region import Region
from solvers.verify.sums import Entries, inner
from solvers.verify.verdict import Verdict

FLOOR_SLACK = 1e-12
"""Times the order: how far a correlation matrix's eigenvalues may lie below the floor."""
CONCLUSIVE = 1e-10
"""With errors this small, there is no need to look for better multipliers."""


class _Multipliers(NamedTuple):
    y: Array
    z: Array
    V: Array
    U: Array | None = None


def check_least_squares(problem: LeastSquaresProblem, answer: Answer) -> Verdict:
    X, m, (rows, sides) = answer["X"], len(problem.b), _rows(problem)
    levels, (sizes, lines) = rows.times(X.ravel(), -sides), sizes_at(problem, X.diagonal())
    misses = np.concatenate([levels.high[:m], np.minimum(levels.high[m:], 0)])

    def row_error(own: slice) -> float:
        return residual_miss(
            misses[own], levels.terms[own], sizes[own], Plain(1 + largest(sides[own]), by_norm=True)
        ).error

    def bound_error(margin: Array) -> float:
        cone, units = Region.above(np.zeros(X.size), BlockLayout((len(X),))), np.diag(lines + np.abs(margin.diagonal()))
        return cone_miss(margin.ravel(), cone, units.ravel(), Plain(1 + largest(X))).error

    margins = [less(X, problem.lower), *([] if problem.upper is None else [-less(X, problem.upper)])]
    errors = {
        "equalities": row_error(slice(m)),
        "inequalities": row_error(slice(m, None)),
        "bounds": max(map(bound_error, margins)),
    }
    return _with_optimality(errors, problem, X, _least_squares_multipliers(problem, answer))


def check_correlation(problem: CorrelationProblem, answer: Answer) -> Verdict:
    general = as_least_squares(problem)
    X, pinned = answer["X"], general.A
    slack, above_floor = len(X) * FLOOR_SLACK, less(X, problem.min_eigenvalue)
    meets_floor = is_positive_definite(above_floor, slack / 2) or negativity(above_floor) <= slack
    errors = {
        "unit_diagonal": 0.0 if (X.diagonal() == 1).all() and np.array_equal(X, X.T) else math.inf,
        "eigenvalues": 0.0 if meets_floor else math.inf,
        "fixed": largest((X - problem.C)[pinned.rows, pinned.cols][len(X) :]),
    }
    return _with_optimality(errors, general, X, _correlation_multipliers(problem, general, answer))


def _size(problem: LeastSquaresProblem, X: Array) -> float:
    """The unit of X's entries. Where it is below 1, errors are relative to it, or small units would pass anything."""
    is_trivial = not (problem.C.any() or np.any(problem.lower) or problem.b.any() or (problem.h < 0).any())
    return 1.0 if is_trivial else max(largest(problem.C), largest(X)) or 1.0


def _unit(problem: LeastSquaresProblem, X: Array) -> float:
    """The same for the objective."""
    weights = problem.W if problem.H is None else problem.H
    return (_size(problem, X) * (1.0 if weights is None else largest(weights) or 1.0)) ** 2


def _rows(problem: LeastSquaresProblem) -> tuple[Entries, Array]:
    """As a matrix that multiplies the flat X, with their sides."""
    rows, sides = all_rows(problem)
    return as_columns(rows, BlockLayout((rows.order,))).T, sides


def _times(M: Array, bound: Array | float) -> tuple[Array, Array]:
    """The two arrays whose inner product is M•bound."""
    return (M, bound) if isinstance(bound, np.ndarray) else (M.diagonal(), np.full(len(M), bound))


def _with_optimality(
    errors: dict[str, float], problem: LeastSquaresProblem, X: Array, attempts: Iterator[_Multipliers]
) -> Verdict:
    gradient = misfit = X - problem.C
    if problem.H is not None:
        gradient = problem.H**2 * misfit
    elif problem.W is not None:
        gradient = matmul(matmul(problem.W, misfit), problem.W)
    objective = float(np.vdot(misfit, gradient)) / 2
    best = {"gap": math.inf}
    for multipliers in attempts if math.isfinite(objective) else ():
        found = _optimality(problem, X, objective, gradient, multipliers)
        if sum(found.values()) < sum(best.values()):
            best = found
        if sum(best.values()) <= CONCLUSIVE:
            break
    return Verdict(errors | best, objective, objective_size=min(1.0, _unit(problem, X)) + 2 * objective)


def _optimality(
    problem: LeastSquaresProblem, X: Array, objective: float, gradient: Array, multipliers: _Multipliers
) -> dict[str, float]:
    (y, z, V, U), (rows, sides) = multipliers, _rows(problem)
    w, levels = np.concatenate([y, z]), rows.times(X.ravel(), -sides)
    products = [(w, levels.high), (w, levels.low), (V, X), _times(V, -problem.lower)]
    if U is not None and problem.upper is not None:
        V, products = V - U, [*products, (-U, X), _times(U, problem.upper)]
    gap, R = inner(*products)[0], gradient - V
    # Huge multipliers can cancel only in the entries that the rows touch.
    touched, places = np.unique(rows.cols, return_inverse=True)
    force = Entries(places, rows.rows, rows.values, (len(touched), len(w))).times(w, V.flat[touched])
    R.flat[touched] = -force.less(gradient.flat[touched])
    size, unweighted = _size(problem, X), {}
    if problem.H is not None:
        # Where a weight is 0, or as good as 0, Q⁻¹ proves nothing: R itself must vanish there.
        squares = problem.H**2
        light = np.abs(R) >= 2 * size * squares
        unweighted = {"stationarity": np.linalg.norm(R[light]) * (size + np.linalg.norm(X))}
        gap += np.sum(R[~light] ** 2 / squares[~light]) / 2
    elif problem.W is not None:
        half = scipy.linalg.cho_solve(scipy.linalg.cho_factor(problem.W), R, check_finite=False)
        gap += np.vdot(half, half.T) / 2
    else:
        gap += np.vdot(R, R) / 2
    scale = min(1.0, _unit(problem, X)) + objective + float(np.clip(objective - gap, 0, objective))
    return {name: float(abs(value) / scale) for name, value in ({"gap": gap} | unweighted).items()}


def _optional(answer: Answer, name: str, shape: tuple[int, ...]) -> Array | None:
    if answer.get(name) is None:
        return None
    found = values.numbers(answer[name], f"solution.{name}", len(shape))
    if found.shape != shape:
        raise InputError(f"solution.{name}", f"must have the shape {list(shape)}, not {list(found.shape)}")
    return found


def _lifted(M: Array | None) -> Array | None:
    """M with its diagonal raised until it is surely ⪰ 0, so that a fault in a multiplier is paid for in the gap."""
    if M is None or not np.isfinite(M).all():
        return None
    M = symmetrised(M)
    M.flat[:: len(M) + 1] += negativity(M) + EPSILON * np.abs(M.diagonal())
    return M


def _stated(problem: LeastSquaresProblem, answer: Answer) -> tuple[Array | None, Array, Array | None, Array | None]:
    y, z = _optional(answer, "y", problem.b.shape), _optional(answer, "z", problem.h.shape)
    V, U = (_lifted(_optional(answer, name, problem.C.shape)) for name in "VU")
    return y, np.zeros_like(problem.h) if z is None else np.maximum(z, 0), V, U


def _least_squares_multipliers(problem: LeastSquaresProblem, answer: Answer) -> Iterator[_Multipliers]:
    y, z, V, U = _stated(problem, answer)
    if y is not None and V is not None:
        yield _Multipliers(y, z, V, U)
    elif answer.get("V") is None:
        has_matrix_bound = isinstance(problem.lower, np.ndarray) or isinstance(problem.upper, np.ndarray)
        if y is not None and problem.H is None and problem.W is None and not has_matrix_bound:
            yield _best_for(problem, y, z)


def _correlation_multipliers(
    problem: CorrelationProblem, general: LeastSquaresProblem, answer: Answer
) -> Iterator[_Multipliers]:
    X, is_weighted = answer["X"], problem.H is not None or problem.W is not None
    y, z, V, _ = _stated(general, {name: answer.get(name) for name in "yV"})
    if y is None and not is_weighted and problem.fixed is None and problem.min_eigenvalue < 1:
        # V(X − floor·I) = 0 has the diagonal that fixes y.
        y = np.einsum("ij,ij->i", X - problem.C, less(X, general.lower)) / (1 - problem.min_eigenvalue)
    if y is not None and V is not None:
        yield _Multipliers(y, z, V)
    elif y is not None and not is_weighted:
        yield _Multipliers(y, z, _definite_part(X - problem.C - general.A.combine(y)))
        yield _best_for(general, y, z)


def _definite_part(V: Array) -> Array:
    """FFᵀ ≈ V, for a V that is nearly ⪰ 0, by Cholesky with pivoting: far cheaper than its eigenvalues."""
    noise = 1e-7 * max(1.0, V.diagonal().max())
    if not V.diagonal().max() > noise:
        return np.zeros_like(V)
    factor, pivots, rank, _ = lapack.dpstrf(V.T, tol=noise, lower=True, overwrite_a=True)
    F = np.tril(factor[:, :rank])[np.argsort(pivots)]
    return matmul(F, F.T)


def _best_for(problem: LeastSquaresProblem, y: Array, z: Array) -> _Multipliers:
    """With no weights and numbers for bounds, the best V and U are what clipping C + A*y − G*z adds and removes."""
    M = problem.C + problem.A.combine(y) - problem.G.combine(z)
    if not np.isfinite(M).all():
        return _Multipliers(y, z, M)
    spectrum, Q = scipy.linalg.eigh(M, driver="evd", check_finite=False)
    V = matmul(Q * np.maximum(problem.lower - spectrum, 0), Q.T)
    U = None if problem.upper is None else matmul(Q * np.maximum(spectrum - problem.upper, 0), Q.T)
    return _Multipliers(y, z, V, U)
