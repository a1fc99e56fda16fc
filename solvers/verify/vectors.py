"""Measures for the kinds whose constraints are the rows of a sparse matrix."""

import math

import numpy as np

from solvers.arrays import EPSILON, Array, Indices, Sparse, largest, rows_of, sums
from solvers.linalg.equilibration import equilibrate
from solvers.linalg.products import product
from solvers.problems.kinds import ConicProblem, LinearProblem
from solvers.verify.rounding import allowances, row_name
from solvers.verify.verdict import Verdict, excess, ray_verdict

NEGLIGIBLE = 1e-11
"""A relative error that no tolerance tells from 0."""


def relative_residual(residual: Array, terms: Array, overall: float) -> float:
    """Each entry against the terms summed into it, so that a large row cannot hide a fault in a small one.

    It is never less than the residual against the `overall` size, and it includes the rounding of those sums.
    """
    return excess((np.abs(residual) + EPSILON * terms) / (1 + np.minimum(terms, overall)))


def violation_error(problem: LinearProblem | ConicProblem, violations: Array, terms: Array, overall: float) -> float:
    """As `relative_residual`, but a row is not held to more than the rounding of the data allows."""
    error, least = relative_residual(violations, terms, overall), largest(violations) / (1 + overall)
    if error <= NEGLIGIBLE or least > NEGLIGIBLE:
        return error
    beyond = np.where(np.abs(violations) > allowances(problem)[: len(violations)], violations, 0.0)
    return max(relative_residual(beyond, terms, overall), least)


def beyond_rounding(verdict: Verdict, problem: LinearProblem | ConicProblem, prices: Array, bounds: Array) -> Verdict:
    """The verdict on a certificate, unless all that it proves is a contradiction as small as the data's rounding."""
    if not verdict.worst < 1:
        return verdict
    if prices @ bounds > np.abs(prices) @ allowances(problem)[: len(prices)]:
        return verdict
    gains = (prices * bounds)[: problem.A.shape[0]]
    blamed = row_name(problem, int(np.argmax(gains))) if len(gains) else None
    return Verdict(dict.fromkeys(verdict.errors, math.inf), eased=blamed if verdict.worst < 1e-6 else None)


def quadratic_product(P: Sparse | None, x: Array) -> tuple[Array, Array]:
    """Px and |P||x|."""
    return (np.zeros(len(x)), np.zeros(len(x))) if P is None else product(P, x)


def sparse_ray_verdict(
    rows: list[Sparse], ray: Array, gains: Array, violations: Array, outside: Array, slacks: int = 0
) -> Verdict:
    """A ray that should make gainsᵀray positive, with `violations` in the stacked `rows` and `outside` its own cone.

    With the rows equilibrated, the size of the gains that the ray uses is the size to expect of a solution.
    The ray may end with `slacks`, one for each row, for which `rows` has no columns. A clear one can take up its row's
    rounding.
    """
    lines, cols, values = _entries(rows, slacks)
    row_scales, column_scales = equilibrate(lines, cols, values, (len(violations), len(ray)))
    uncertain = np.abs(violations) + EPSILON * sums(lines, np.abs(values * ray[cols]), len(violations))
    at_stake = float(np.abs(gains) @ np.abs(ray))
    rounding = EPSILON * at_stake
    if slacks:
        is_clear = np.abs(ray[-slacks:]) > 16 * uncertain
        rounding += float(uncertain[is_clear] @ np.abs(gains[-slacks:][is_clear]))
        uncertain[is_clear] = 0
    expected_size = at_stake / np.abs(ray / column_scales)[gains != 0].sum()
    # The violations all add up in the proof. On a fine grid, each alone is tiny for any smooth vector.
    total = float(np.maximum(2 * np.abs(violations) - uncertain, 0)[uncertain > 0] @ row_scales[uncertain > 0])
    scaled = max(total, largest(uncertain * row_scales), largest(outside / column_scales)) * expected_size
    return ray_verdict(max(largest(violations), largest(outside)), scaled, float(gains @ ray), rounding)


def _entries(matrices: list[Sparse], slacks: int) -> tuple[Indices, Indices, Array]:
    """Those of the matrices one below another, with an identity for the slacks beside them."""
    first, own = 0, np.arange(slacks)
    parts: list[tuple[Indices, Indices, Array]] = [(own, matrices[0].shape[1] + own, np.ones(slacks))]
    for matrix in matrices:
        major, minor = rows_of(matrix), matrix.indices
        rows, cols = (major, minor) if matrix.format == "csr" else (minor, major)
        parts.append((first + rows, cols, matrix.data))
        first += matrix.shape[0]
    lines, cols, values = map(np.concatenate, zip(*parts, strict=True))
    return lines, cols, values
