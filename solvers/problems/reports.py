"""Put a result in the terms in which its problem was sent, where the solvers saw the problem in others."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from solvers.arrays import Array
from solvers.problems.kinds import ConicProblem, CorrelationProblem, Problem, Sense
from solvers.result import Result, TraceRow

REPORT_FIELDS = ("report", "covariance")
"""What a correlation's solution gains here. They follow from X, and the final check does not read them."""

MOST_CHANGES = 10
UNCHANGED = 1e-7
"""A smaller change is the solver's own inexactness."""
SINGULAR = 1e-9
"""An eigenvalue this near the floor is on it."""
DIRECT_ORDER = 500
"""Past this order, a dense eigenvalue solver would add noticeably to the time of the repair itself."""

_SINGULAR_WARNING = (
    "The result is singular: its smallest eigenvalue is 0, so a Cholesky factorisation of it may fail. "
    "For a positive definite one, set a floor such as min_eigenvalue=1e-6."
)


def is_negated(problem: Problem) -> bool:
    """Whether the solvers minimise minus the caller's objective, and know nothing of it."""
    return isinstance(problem, ConicProblem) and problem.negated


def negated_row(row: TraceRow) -> TraceRow:
    objectives = {name: row[name] for name in ("primal_objective", "dual_objective")}
    return row | {name: 0.0 - value for name, value in objectives.items() if isinstance(value, float)}


def reported(problem: Problem, result: Result) -> Result:
    """A maximum with its own sign, and a repaired matrix with what changed."""
    result = replace(result, sense=_sense_of(problem))
    if is_negated(problem) and result.objective is not None:
        return replace(result, objective=0.0 - result.objective)
    if not isinstance(problem, CorrelationProblem) or result.solution is None:
        return result
    X = result.solution["X"]
    if not np.isfinite(X).all():
        return result
    after = _smallest_above(X, problem.min_eigenvalue)
    report = {
        "smallest_eigenvalue_before": _smallest_eigenvalue(problem.C) if problem.missing is None else None,
        "smallest_eigenvalue_after": after,
        "largest_changes": _largest_changes(problem, X),
    }
    solution = result.solution | {"report": report}
    if problem.covariance is not None:
        solution["covariance"] = _rescaled(X, problem, problem.covariance)
    warnings = (_SINGULAR_WARNING,) if after == 0 else ()
    return replace(result, solution=solution, warnings=result.warnings + warnings)


def _sense_of(problem: Problem) -> Sense | None:
    if isinstance(problem, ConicProblem):
        return "max" if problem.negated else "min"
    return getattr(problem, "sense", None)


def _rescaled(X: Array, problem: CorrelationProblem, covariance: Array) -> Array:
    """An entry whose correlation did not move, such as a variance, comes back exactly as it was sent."""
    deviations = np.sqrt(covariance.diagonal())
    is_kept = (X == problem.C) & (True if problem.missing is None else ~problem.missing)
    return np.where(is_kept, covariance, X * np.outer(deviations, deviations))


def _largest_changes(problem: CorrelationProblem, X: Array) -> list[dict[str, Any]]:
    sizes = np.triu(np.abs(X - problem.C), 1)
    if problem.missing is not None:
        sizes[problem.missing] = 0
    # The largest entries all lie in the rows whose own largest are greatest, which spares sorting n² numbers.
    rows = np.sort(np.argsort(-sizes.max(axis=1), kind="stable")[:MOST_CHANGES])
    places, cols = np.divmod(np.argsort(-sizes[rows], axis=None, kind="stable")[:MOST_CHANGES], len(X))
    return [
        {"row": i, "column": j, "given": float(problem.C[i, j]), "result": float(X[i, j])}
        for i, j in zip(rows[places].tolist(), cols.tolist(), strict=True)
        if sizes[i, j] > UNCHANGED
    ]


def _smallest_above(X: Array, floor: float) -> float:
    """The smallest eigenvalue of a matrix that has none below the floor. One factorisation tells if it lies there."""
    shifted = X.copy()
    shifted.flat[:: len(X) + 1] -= floor + SINGULAR
    _, has_failed = scipy.linalg.lapack.dpotrf(shifted.T, overwrite_a=True, clean=False)
    return min(floor, 1.0) if has_failed else _smallest_eigenvalue(X)


def _smallest_eigenvalue(M: Array) -> float:
    if len(M) > DIRECT_ORDER:
        start = np.random.default_rng(0).standard_normal(len(M))
        with suppress(scipy.sparse.linalg.ArpackError):
            found = scipy.sparse.linalg.eigsh(M, 1, which="SA", v0=start, ncv=30, maxiter=6, tol=1e-4)[0][0]
            if found < -SINGULAR:  # Lanczos' method is quick for an eigenvalue that stands apart, as these do
                return float(found)
    return float(scipy.linalg.eigvalsh(M, subset_by_index=(0, 0), check_finite=False)[0])
