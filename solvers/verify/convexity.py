"""Refuse what is not convex: there, a point that passes the final check need not be the answer.

A matrix that is indefinite only by the rounding of its entries stands for a convex problem, and is let through.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solvers.arrays import EPSILON, Array, Sparse, largest, peaks, rows_of
from solvers.errors import InputError
from solvers.linalg.definite import SparseSymmetric, least_passing
from solvers.linalg.dense import is_positive_definite, smallest_eigenvalue
from solvers.problems.kinds import (
    ComplementarityProblem,
    ConicProblem,
    CorrelationProblem,
    LeastSquaresProblem,
    LinearProblem,
    Problem,
    SemidefiniteProblem,
)
from solvers.problems.stack import MatrixStack
from solvers.verify.rounded_entries import rounding_allowance
from solvers.verify.rounding import ROUNDING

SMALL_ORDER = 150
"""Up to this, a dense Cholesky factorisation takes less time than setting up a sparse one."""
SLACK = 1e-9
"""With the diagonal scaled to 1, how far below 0 an eigenvalue may lie and not be worth a word."""


@dataclass(frozen=True, eq=False)
class RoundedMatrix:
    """A P, or the `index`-th of them, that is indefinite by rounding. Adding diag(`shift`) gives it the right sign."""

    index: int
    shift: Array
    warning: str


def require_convex(problem: Problem) -> list[RoundedMatrix]:
    """Raises `InputError`, with the reason and a remedy. Returns the matrices that are indefinite only by rounding."""
    found = []
    match problem:
        case LinearProblem(P=P) if P is not None:
            found = [_examine(P, problem.sign, "P")]
        case ConicProblem(P=P) if P is not None:
            found = [_examine(P, 1.0, "P")]
        case SemidefiniteProblem(P=stack) if stack is not None:
            found = [_examine(_member(stack, k), 1.0, f"P[{k}]", k) for k in range(stack.count)]
        case LeastSquaresProblem(W=W) | CorrelationProblem(W=W) if W is not None:
            _require_norm(W)
    return [each for each in found if each]


def is_monotone(M: Sparse) -> bool:
    """Whether M + Mᵀ ⪰ 0."""
    return _SymmetricPart(M).is_semidefinite()


def require_monotone(problem: Problem) -> None:
    """For a solve that found no answer. Raises `InputError` for an `lcp` of which none could be expected."""
    if isinstance(problem, ComplementarityProblem) and not (part := _SymmetricPart(problem.M)).is_semidefinite():
        raise InputError(
            "M",
            f"the problem is not monotone: (M + Mᵀ)/2 has the eigenvalue {part.negative_eigenvalue():.2g}. It was "
            "tried all the same, but neither a solution nor a proof that there is none was found",
        )


def _member(stack: MatrixStack, k: int) -> Sparse:
    own = stack.which == k
    half = sp.csr_array((stack.weights[own] / 2, (stack.rows[own], stack.cols[own])), shape=(stack.order,) * 2)
    return half + half.T


def _examine(P: Sparse, sign: float, name: str, index: int = 0) -> RoundedMatrix | None:
    if P.shape[0] <= SMALL_ORDER and is_positive_definite(sign * P.toarray()):
        return None
    signed = sign * P
    part = _SymmetricPart(signed)
    if part.is_semidefinite():
        return None
    allowance, eigenvalue = rounding_allowance(signed), f"{sign * part.negative_eigenvalue():.2g}"
    wrong = "negative" if sign > 0 else "positive"
    if not part.is_semidefinite(allowance):
        raise InputError(
            name,
            f"the problem is not convex: {name} has the {wrong} eigenvalue {eigenvalue}, which the rounding of its "
            f"entries does not explain. Check its signs and the objective's sense; if it is an estimated covariance, "
            f"set its {wrong} eigenvalues to 0, as a job of kind sdls does for a matrix that should be ⪰ 0",
        )
    return RoundedMatrix(
        index,
        sign * allowance * part.least_multiple(allowance, SLACK, 1.0, precision=1.2),
        f"{name} has the {wrong} eigenvalue {eigenvalue}, which is within the rounding of its entries, so the problem "
        f"is taken as convex. The errors are those on {name} as it was sent",
    )


class _SymmetricPart:
    """(M + Mᵀ)/2."""

    def __init__(self, M: Sparse) -> None:
        n, half = M.shape[0], M / 2
        part = half + half.T
        rows = rows_of(part)
        upper = rows < part.indices
        self._matrix, self._values = SparseSymmetric(rows[upper], part.indices[upper], n), part.data[upper]
        self._diagonal = M.diagonal()
        sizes = np.maximum(peaks(rows_of(M), M.data, n), peaks(M.indices, M.data, n))
        self._slack = SLACK * self._diagonal + np.where(sizes > 0, ROUNDING * sizes, 1.0)

    def is_semidefinite(self, shift: Array | float = 0.0) -> bool:
        """With diag(shift) added, and to the rounding of doubles."""
        return self._matrix.is_definite(self._values, self._diagonal + (self._slack + shift))

    def negative_eigenvalue(self) -> float:
        """The smallest, which lies between Gershgorin's bound and the slack that it has been found to exceed."""
        least = float(np.abs(self._slack[self._slack != 0]).min(initial=1.0))
        most = 2 * largest(np.minimum(self._diagonal - self._matrix.radii(self._values), 0))
        return -self.least_multiple(1.0, least, most, 1.005)

    def least_multiple(self, shift: Array | float, low: float, high: float, precision: float) -> float:
        """The least t that makes it ⪰ 0 with t·diag(shift) added, or up to `precision` times more; by bisection."""
        diagonal = self._diagonal + np.where(shift == 0, self._slack, 0.0)
        return least_passing(
            lambda t: self._matrix.is_definite(self._values, diagonal + t * shift), low, high, precision
        )


def _require_norm(W: Array) -> None:
    """Refuse a W that does not define a norm. H may be anything, since only its squares count."""
    roots = np.sqrt(np.maximum(W.diagonal(), 0))
    if not (roots.all() and is_positive_definite(W / np.outer(roots, roots), -len(roots) * EPSILON)):
        raise InputError(
            "W",
            f"must be positive definite, but its smallest eigenvalue is {smallest_eigenvalue(W):.3g}; "
            "to leave entries out of the misfit, use H with zeros",
        )
