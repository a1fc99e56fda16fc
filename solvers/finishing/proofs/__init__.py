"""The option `prove`: bounds and certificates that hold with no tolerance. docs/proofs.md gives their form."""

import math
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from solvers.finishing.auxiliary import Findings, adding
from solvers.finishing.proofs.linear import prove_linear
from solvers.finishing.proofs.points import ExactPoint, Role, Search, UnprovableError, stage
from solvers.finishing.proofs.semidefinite import prove_semidefinite
from solvers.linalg.rational import Rationals, rational
from solvers.problems.blocks import dense_block
from solvers.problems.kinds import LinearProblem, MatrixInequality, Problem, SemidefiniteProblem
from solvers.problems.stack import BlockLayout
from solvers.problems.standard import standard
from solvers.result import OPPOSITE, Answer
from solvers.run import Checked, OutOfTimeError, Run, Step

MOST_ENTRIES = 10**7
"""Of a proof's matrix, all of which are written out."""
BYTES_FOR_ENTRY = 400


def find_proof(problem: Problem, known: Checked, run: Run) -> Findings:
    """The answer with a `proof` that, once called, writes out the best points so far.

    `problem` is as it was sent, with none of its rounding forgiven.
    """
    best: dict[Role, ExactPoint] = {}
    try:
        for event in _search(problem, known, run):
            if isinstance(event, Step):
                yield event
            elif event.role not in best or (event.value < best[event.role].value) == (event.role == "primal"):
                best[event.role] = event
                yield adding(known, proof=partial(_proof, problem, dict(best), known.claim != "optimal"))
    except OutOfTimeError:
        yield Step()
    except (UnprovableError, ArithmeticError, np.linalg.LinAlgError) as error:
        side = "upper" if ("dual" in best) == (getattr(problem, "sense", "min") == "min") else "lower"
        lack = f"the proof has no {side} bound" if best else "the answer comes with no proof"
        run.warnings.append(f"{lack}: {error if isinstance(error, UnprovableError) else 'its numbers overflowed'}")
    else:
        yield stage("proven")


def _search(problem: Problem, known: Checked, run: Run) -> Search:
    if isinstance(problem, LinearProblem) and problem.P is None:
        return prove_linear(problem, known, run)
    if not isinstance(problem, SemidefiniteProblem | MatrixInequality) or problem.kind == "qsdp":
        raise UnprovableError(f"`prove` is for an lp, an sdp or an lmi, and does nothing for this {problem.kind}")
    if (size := BlockLayout(problem.blocks).size) > MOST_ENTRIES:
        raise UnprovableError(f"its matrix would have {size:,} entries, and the most is {MOST_ENTRIES:,}")
    if "faces" in known.answer and known.claim != "optimal":
        raise UnprovableError("no single certificate was found, and the evidence is in `faces`")
    run.reserve(BYTES_FOR_ENTRY * size)
    return _for_matrices(problem, known, run)


def _for_matrices(problem: SemidefiniteProblem | MatrixInequality, known: Checked, run: Run) -> Search:
    """An `lmi` is the dual of an `sdp`, so its points change roles, and their objectives signs."""
    is_lmi, given = isinstance(problem, MatrixInequality), known.answer
    sdp = standard(problem)
    vector, matrix, sign = ("x", "Z", -1.0) if is_lmi else ("y", "X", sdp.sign if known.claim == "optimal" else 1.0)
    answer: Answer = {"y": sign * given[vector]} if vector in given else {}
    if matrix in given:
        answer["X"] = sdp.layout.join(list(map(dense_block, given[matrix])))
    claim = OPPOSITE[known.claim] if is_lmi else known.claim
    for event in prove_semidefinite(sdp, claim, answer, known.verdict.objective_size, run):
        if is_lmi and isinstance(event, ExactPoint):
            role, numbers, value = event
            event = ExactPoint("dual", numbers, -value) if role == "primal" else ExactPoint("primal", -numbers, -value)
        yield event


def _proof(problem: Problem, points: dict[Role, ExactPoint], is_ray: bool) -> Answer:
    sign = int(getattr(problem, "sign", 1))
    proof: Answer = {"lower": None, "upper": None}
    for role, numbers, value in points.values():
        name = {"lp": "xy", "sdp": "Xy", "lmi": "xZ"}[problem.kind][role == "dual"]
        if isinstance(problem, SemidefiniteProblem | MatrixInequality) and name.isupper():
            proof[role] = {name: [_written(block) for block in BlockLayout(problem.blocks).split(numbers)]}
        else:
            proof[role] = {name: _written(numbers * sign if name == "y" and not is_ray else numbers)}
        if not is_ray:
            is_upper = (role == "primal") == (sign > 0)
            proof["upper" if is_upper else "lower"] = _rounded(sign * value, 1 if is_upper else -1)
    return proof


def _written(numbers: Rationals) -> list[Any]:
    if numbers.ndim > 1:
        return [_written(row) for row in numbers]
    return [each if type(each) is float else _number(each) for each in numbers.tolist()]


def _number(value: fmpq) -> float | str:
    """A float where its shortest decimal is the value."""
    if value.height_bits() < 200 and rational(near := int(value.p) / int(value.q)) == value:
        return near
    return f"{value.p}/{value.q}"


def _rounded(value: fmpq, way: int) -> float | None:
    """The nearest float whose shortest decimal lies on that side of the value."""
    try:
        near = int(value.p) / int(value.q)
        return near if way * (rational(near) - value) >= 0 else _finite(math.nextafter(near, way * math.inf))
    except OverflowError:
        return None


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
