"""The final check: an answer's errors, recomputed from its numbers and the caller's own data."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.problems.kinds import Kind, Problem
from solvers.result import Answer, Claim
from solvers.verify.complementarity import check_complementarity
from solvers.verify.conic import check_conic
from solvers.verify.convexity import require_convex, require_monotone
from solvers.verify.least_squares import check_correlation, check_least_squares
from solvers.verify.linear import check_linear
from solvers.verify.semidefinite import check_inequality, check_semidefinite
from solvers.verify.verdict import Verdict

__all__ = ["Verdict", "check", "require_convex", "require_monotone"]

_CHECKS: dict[Kind, Callable[[Any, Claim, Answer], Verdict]] = {
    "lp": check_linear,
    "qp": check_linear,
    "sdp": check_semidefinite,
    "qsdp": check_semidefinite,
    "lmi": check_inequality,
    "lcp": check_complementarity,
    "sdls": check_least_squares,
    "correlation": check_correlation,
    "conic": check_conic,
}


def check(problem: Problem, claim: Claim, answer: Answer) -> Verdict:
    """The errors of an answer whose arrays have the right shapes. One that cannot be computed is infinite."""
    uncheckable = Verdict({"finite": math.inf})
    if not all(_is_finite(value) for value in answer.values()):
        return uncheckable
    try:
        with np.errstate(all="ignore"):
            verdict = _CHECKS[problem.kind](problem, claim, answer)
    except (np.linalg.LinAlgError, ArithmeticError):  # an overflow on the way
        return uncheckable
    if verdict.objective is not None and not math.isfinite(verdict.objective):
        return uncheckable
    errors = {name: math.inf if math.isnan(error) else float(error) for name, error in verdict.errors.items()}
    return Verdict(errors, verdict.objective, verdict.eased)


def _is_finite(value: Any) -> bool:
    if isinstance(value, list):
        return all(_is_finite(part) for part in value)
    return not isinstance(value, np.ndarray | float) or bool(np.isfinite(value).all())
