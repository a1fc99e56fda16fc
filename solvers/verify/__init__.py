"""The final check: an answer's errors, recomputed from its numbers and the caller's own data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.problems import kinds
from solvers.problems.kinds import Problem
from solvers.result import Answer, Claim
from solvers.verify.complementarity import check_complementarity
from solvers.verify.convexity import require_convex, require_monotone
from solvers.verify.faces import MatrixFace
from solvers.verify.least_squares import check_correlation, check_least_squares
from solvers.verify.optimum import check_optimum
from solvers.verify.rays import ray_of
from solvers.verify.verdict import Verdict

__all__ = ["Verdict", "check", "require_convex", "require_monotone"]


def check(problem: Problem, claim: Claim, answer: Answer) -> Verdict:
    """The errors of an answer whose arrays have the right shapes. One that cannot be computed is infinite."""
    uncheckable = Verdict({"finite": math.inf})
    if not all(_is_finite(value) for value in answer.values()):
        return uncheckable
    try:
        with np.errstate(all="ignore"):
            verdict = (_on_face if "faces" in answer else _plainly)(problem, claim, answer)
    except (np.linalg.LinAlgError, ArithmeticError):  # an overflow on the way
        return uncheckable
    if verdict.objective is not None and not math.isfinite(verdict.objective):
        return uncheckable
    errors = {name: math.inf if math.isnan(error) else float(error) for name, error in verdict.errors.items()}
    return replace(verdict, errors=errors)


def _plainly(problem: Problem, claim: Claim, answer: Answer) -> Verdict:
    return _solution(problem, answer) if claim == "optimal" else ray_of(problem, claim, answer).verdict()


def _on_face(problem: Any, claim: Claim, answer: Answer) -> Verdict:
    face = MatrixFace.replayed(problem, answer["faces"])
    return face.check(claim, answer, _plainly) if face else Verdict({"faces": math.inf})


def _solution(problem: Problem, answer: Answer) -> Verdict:
    match problem:
        case kinds.ComplementarityProblem():
            return check_complementarity(problem, answer)
        case kinds.LeastSquaresProblem():
            return check_least_squares(problem, answer)
        case kinds.CorrelationProblem():
            return check_correlation(problem, answer)
    return check_optimum(problem, answer)


def _is_finite(value: Any) -> bool:
    if isinstance(value, list | dict):
        return all(map(_is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, np.ndarray | float) or bool(np.isfinite(value).all())
