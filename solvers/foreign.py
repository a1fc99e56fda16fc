"""Judge an answer from any solver."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias, cast

import numpy as np

from solvers.cleaning import check_cleaned
from solvers.driver import solve
from solvers.errors import InputError
from solvers.finishing import extras
from solvers.limits import DEFAULT_LIMITS, FACTORED_ORDER
from solvers.methods.faces import keeps_the_optimum
from solvers.options import Options
from solvers.problems import kinds, matrices, values
from solvers.problems.blocks import Block, sparse_block
from solvers.problems.kinds import Problem
from solvers.problems.reports import REPORT_FIELDS, is_negated
from solvers.problems.stack import BlockLayout
from solvers.result import OPPOSITE, Answer, Claim
from solvers.run import Run
from solvers.verify import check, require_convex
from solvers.verify.faces import MATRICES, MatrixFace
from solvers.verify.least_squares import CONCLUSIVE
from solvers.verify.rounding import without_noise
from solvers.verify.verdict import Verdict

Shape: TypeAlias = int | tuple[int, int] | BlockLayout | None
"""A vector's length (None for any), a matrix's shape, or blocks."""

RECOVERY_SECONDS = 30.0


def verify_answer(problem: Problem, status: str, answer: Mapping[str, Any], objective: float | None = None) -> Verdict:
    """The errors of a solution or a certificate, and of `objective` if one is claimed.

    A status that claims nothing, such as `approximate`, is judged as `optimal`. Raises `InputError` where the answer
    has the wrong fields or shapes, or the problem is not convex.
    """
    claim = cast(Claim, status if status in OPPOSITE else "optimal")
    if claim == "dual_infeasible" and problem.kind in ("lcp", "sdls", "correlation"):
        raise InputError("result.status", f"a problem of kind {problem.kind} cannot be dual_infeasible")
    prefix = "result.solution." if claim == "optimal" else "result.certificate."
    required, optional = _fields(problem, claim)
    empty: Answer = {name: [] for name, shape in required.items() if shape == 0}
    given = empty | {name: value for name, value in answer.items() if value is not None}
    others = [*optional, *kinds.NAME_FIELDS, *extras.FIELDS, *REPORT_FIELDS, "faces"]
    values.check_fields(given, required, others, prefix)
    shapes = required | optional
    numbers: Answer = {name: _read(given[name], shapes[name], prefix + name) for name in shapes if name in given}
    problem = without_noise(problem)[0]
    require_convex(problem)
    if given.get("faces"):
        numbers["faces"] = _read_faces(problem, given["faces"], prefix + "faces")
    verdict = check(problem, claim, numbers)
    if "faces" in numbers and verdict.worst < math.inf and not _keeps_the_optimum(problem, numbers["faces"]):
        return Verdict({"faces": math.inf})
    if claim != "optimal":
        return _with_cleaning(problem, claim, numbers, verdict)
    if _lacks_multipliers(problem, numbers) and _suboptimality(verdict) > CONCLUSIVE:
        verdict = min(verdict, _with_our_multipliers(problem, numbers), key=_suboptimality)
    if objective is None or verdict.objective is None:
        return verdict
    recomputed = -verdict.objective if is_negated(problem) else verdict.objective
    error = abs(objective - recomputed) / verdict.objective_size
    return replace(verdict, errors=verdict.errors | {"objective": error}, objective=recomputed)


def _read_faces(problem: Problem, steps: Any, where: str) -> list[dict[str, Any]]:
    if not (names := list(MATRICES.get(problem.kind, {}).values())):
        raise InputError(where, f"is for an sdp, an lmi or a conic problem, and not for this {problem.kind}")
    if not isinstance(steps, list | tuple) or not all(isinstance(step, Mapping) for step in steps):
        raise InputError(where, "must be a list of steps, each with `matrix`, `by` and `rows`")
    for k, step in enumerate(steps):
        values.check_fields(step, ["matrix", "by", "rows"], [], f"{where}[{k}].")
        if not isinstance(step["matrix"], str) or step["matrix"] not in names:
            raise InputError(f"{where}[{k}].matrix", f"must be {' or '.join(names)}")
        for name in ("by", "rows"):
            numbers = step[name] if isinstance(step[name], list | tuple) else ()
            if not numbers or not all(type(each) is int and 0 <= each < 2**62 for each in numbers):
                raise InputError(f"{where}[{k}].{name}", "must be a list of one or more indices")
    return list(steps)


def _keeps_the_optimum(problem: Any, steps: list[dict[str, Any]]) -> bool:
    run, face = Run(problem, Options(time_limit=RECOVERY_SECONDS), "auto"), MatrixFace.replayed(problem, steps)
    work = keeps_the_optimum(cast(MatrixFace, face), run)
    try:
        with np.errstate(all="ignore"):
            while run.seconds_left > 0:
                next(work)
    except StopIteration as end:
        return end.value
    return False


def _with_cleaning(problem: Problem, claim: Claim, ray: Answer, as_sent: Verdict) -> Verdict:
    """`ray` stays that of the certificate as it was sent, while it is enough that an exact one lies nearby."""
    if "ray" not in as_sent.errors or "faces" in ray:
        return as_sent
    cleaned = check_cleaned(problem, claim, ray)[1]
    return replace(cleaned, errors=cleaned.errors | {"ray": as_sent.errors["ray"]})


def _lacks_multipliers(problem: Problem, answer: Answer) -> bool:
    """A least-squares answer may come without the multipliers that prove it optimal."""
    if isinstance(problem, kinds.CorrelationProblem):
        is_weighted = problem.H is not None or problem.W is not None
        return "y" not in answer or (is_weighted and "V" not in answer)
    return isinstance(problem, kinds.LeastSquaresProblem) and "V" not in answer


def _suboptimality(verdict: Verdict) -> float:
    return verdict.errors.get("gap", 0.0) + verdict.errors.get("stationarity", 0.0)


def _with_our_multipliers(problem: Problem, answer: Answer) -> Verdict:
    """Any multipliers give a true bound. Ones fitted to a foreign X would carry the square root of its error."""
    ours = solve(problem, Options(tolerance=1e-9, time_limit=RECOVERY_SECONDS)).solution or answer
    return check(problem, "optimal", ours | {"X": answer["X"]})


def _fields(problem: Problem, claim: Claim) -> tuple[dict[str, Shape], dict[str, Shape]]:
    """The required fields, and the optional ones."""
    shapes: dict[str, Shape]
    match problem:
        case kinds.LinearProblem():
            shapes, needed = {"x": len(problem.c), "y": problem.A.shape[0], "z": len(problem.c)}, ("xyz", "yz", "x")
        case kinds.ConicProblem():
            shapes, needed = {"x": len(problem.c), "s": len(problem.b), "z": len(problem.b)}, ("xsz", "z", "x")
        case kinds.SemidefiniteProblem():
            shapes, needed = {"X": problem.layout, "y": len(problem.b), "S": problem.layout}, ("XyS", "y", "X")
        case kinds.MatrixInequality():
            layout = BlockLayout(problem.blocks)
            shapes, needed = {"x": len(problem.c), "S": layout, "Z": layout}, ("xSZ", "Z", "x")
        case kinds.ComplementarityProblem():
            shapes, needed = dict.fromkeys("xsy", len(problem.q)), ("xs", "y", "")
        case kinds.LeastSquaresProblem():
            square = (len(problem.C), len(problem.C))
            shapes = {"X": square, "y": len(problem.b), "z": len(problem.h), "U": square, "V": square}
            needed = ("Xyz", "yz" if problem.upper is None else "yzU", "")
        case kinds.CorrelationProblem():
            square = (len(problem.C), len(problem.C))
            shapes, needed = {"X": square, "y": None, "V": square, "Y": square}, ("X", "Y", "")
    letters = needed[list(OPPOSITE).index(claim)]
    return {name: shapes[name] for name in letters}, {name: shapes[name] for name in shapes if name not in letters}


def _read(value: Any, shape: Shape, where: str) -> Any:
    if isinstance(shape, BlockLayout):
        if not isinstance(value, list | tuple) or len(value) != len(shape.blocks):
            raise InputError(where, f"must be a list of {len(shape.blocks)} blocks, a diagonal one as a vector")
        blocks = [_read_block(value[k], n, f"{where}[{k}]", where.endswith("S")) for k, n in enumerate(shape.blocks)]
        if any(isinstance(block, np.ndarray) and block.ndim == 2 and len(block) >= FACTORED_ORDER for block in blocks):
            DEFAULT_LIMITS.check_blocks(shape.blocks, where)  # the others may have to be multiplied out too
        return blocks
    if not isinstance(shape, tuple):
        return values.vector(value, where, shape, "variable or constraint that it belongs to")
    if matrices.is_sparse(value):
        return matrices.dense_symmetric(value, where, shape[0], DEFAULT_LIMITS)
    matrix = values.finite(values.numbers(value, where, 2), where)
    if matrix.shape != shape:
        raise InputError(where, f"must be {shape[0]}×{shape[1]}, but its shape is {matrix.shape[0]}×{matrix.shape[1]}")
    return matrix


def _read_block(value: Any, order: int, where: str, is_slack: bool) -> Block:
    """X or Z may be a factor, and S sparse: the check then forms no dense block."""
    if order > 0 and is_slack and matrices.is_sparse(value):
        S = matrices.symmetric_matrix(value, where, order, DEFAULT_LIMITS)
        return sparse_block(order, S.rows, S.cols, S.values)
    if order > 0 and not is_slack and isinstance(value, Mapping) and "factor" in value:
        values.check_fields(value, ["factor"], [], f"{where}.")
        V = values.finite(values.numbers(value["factor"], f"{where}.factor", 2), f"{where}.factor")
        if len(V) != order:
            raise InputError(f"{where}.factor", f"must have {order} rows, not {len(V)}")
        return {"factor": V}
    return _read(value, (order, order) if order > 0 else -order, where)
