"""What a matrix that is sent for repair says of itself: whether it is likely to be what its sender meant."""

import numpy as np

from solvers.arrays import Array, Mask
from solvers.errors import InputError
from solvers.problems.kinds import CorrelationProblem, Problem
from solvers.problems.values import quoted

FAR_FROM_ONE = 0.1
"""A diagonal entry that is further from 1 is no rounded 1."""
OVERSHOOT = 1e-6
MOST_NAMED = 3


def correlations_of(covariance: Array, labels: tuple[str, ...] | None) -> Array:
    variances = covariance.diagonal()
    if (variances <= 0).any():
        k = int(variances.argmin())
        named = f" of {quoted(labels[k])}" if labels else ""
        raise InputError(f"C[{k}][{k}]", f"the variance{named} must be positive, but is {variances[k]:g}")
    deviations = np.sqrt(variances)
    correlations = covariance / np.outer(deviations, deviations)
    if not np.isfinite(correlations).all():
        i, j = np.argwhere(~np.isfinite(correlations))[0]
        raise InputError(f"C[{i}][{j}]", "is out of all proportion to its variances")
    np.fill_diagonal(correlations, 1.0)
    return correlations


def cautions(problem: Problem) -> list[str]:
    """Warnings of a matrix that can be repaired, but perhaps should not be."""
    if not isinstance(problem, CorrelationProblem):
        return []
    far = np.abs(problem.C.diagonal() - 1) > FAR_FROM_ONE
    found = [_of_diagonal(problem, far)] if far.any() else []
    if 2 * far.sum() < len(far) and (outside := _outside_range(problem.C)).any():
        found.append(_of_range(problem, outside))
    if problem.missing is not None:
        pairs = np.triu(problem.missing, 1)
        count, (i, j) = int(pairs.sum()), divmod(int(pairs.argmax()), len(pairs))
        what = f"{count:,} pairs are missing, the first" if count > 1 else "One pair is missing,"
        found.append(f"{what} for {_pair(problem, i, j)}. The result is one completion, and others may fit as well.")
    return found


def _of_diagonal(problem: CorrelationProblem, far: Mask) -> str:
    diagonal = problem.C.diagonal()
    k = int(np.abs(diagonal - 1).argmax())
    place = f"for {quoted(problem.labels[k])}" if problem.labels else f"in row {k + 1}"
    if (diagonal == 100).all():
        advice = "If these are percentages, write them with % or divide them by 100."
    else:
        advice = "If this is a covariance matrix, say covariance=true to repair it as one, with its variances kept."
    others = f", and {far.sum() - 1:,} more" if far.sum() > 1 else ""
    return f"The diagonal is far from 1 ({diagonal[k]:g} {place}{others}), and the result has ones there. {advice}"


def _outside_range(C: Array) -> Mask:
    outside = (C > 1 + OVERSHOOT) | (C < -1 - OVERSHOOT)
    np.fill_diagonal(outside, False)
    return outside


def _of_range(problem: CorrelationProblem, outside: Mask) -> str:
    rows, cols = np.nonzero(np.triu(outside))
    worst = np.argsort(-np.abs(problem.C[rows, cols]), kind="stable")[:MOST_NAMED]
    named = [f"{problem.C[i, j]:.7g} for {_pair(problem, i, j)}" for i, j in zip(rows[worst], cols[worst], strict=True)]
    others = f"; and {len(rows) - MOST_NAMED:,} more" if len(rows) > MOST_NAMED else ""
    what = "A correlation" if problem.covariance is None else "The correlation that a covariance implies"
    return (
        f"{what} lies outside [−1, 1]: {'; '.join(named)}{others}. "
        "If that is a slip, mend it first, since it drags the other entries with it."
    )


def _pair(problem: CorrelationProblem, i: int, j: int) -> str:
    labels = problem.labels
    return f"{quoted(labels[i])} and {quoted(labels[j])}" if labels else f"row {i + 1}, column {j + 1}"
