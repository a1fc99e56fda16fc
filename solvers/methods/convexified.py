"""Run a method where P is indefinite by rounding.

Most such problems are solved as they stand, since the constraints cut off the directions of negative curvature.
Otherwise the method is given P + Δ, for a small diagonal Δ that makes it convex, and the costs c − Δ·centre. A solution
that equals its centre meets the optimality conditions of the caller's own P, so the centre is moved until the final
check agrees. That is the proximal point method (Rockafellar 1976).
"""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias, cast

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from solvers.arrays import Array, Sparse, largest
from solvers.problems.kinds import ConicProblem, LinearProblem, Problem, SemidefiniteProblem
from solvers.problems.stack import MatrixStack
from solvers.result import Answer
from solvers.run import Candidate, Checked, Iterate, Run, Step, Steps
from solvers.verify.common_form import quadratic_gradient
from solvers.verify.convexity import RoundedMatrix, require_convex

Quadratic: TypeAlias = LinearProblem | ConicProblem | SemidefiniteProblem

ROUNDS = 15
ACTIVE = 1e-6
"""A row this near its bound, for x's size, is held there."""


def iterate(problem: Problem, method: Iterate, run: Run) -> Steps:
    """The method's own steps, if the problem is convex. Raises `InputError` where it is not, beyond rounding."""
    if not (rounded := require_convex(problem)):
        return method(problem, run)
    run.warnings.extend(each.warning for each in rounded)
    return _rounds(cast(Quadratic, problem), rounded, method, run)


def _rounds(problem: Quadratic, rounded: list[RoundedMatrix], method: Iterate, run: Run) -> Steps:
    with suppress(np.linalg.LinAlgError):
        yield from method(problem, run)
    current = convex = _convexified(problem, rounded)
    for _ in range(ROUNDS):
        if run.proven():
            return
        found = yield from _solve(current, method, run)
        if found is None or found.claim != "optimal":
            return
        current = _centred(problem, convex, _next_centre(problem, found.answer))


def _solve(convex: Problem, method: Iterate, run: Run) -> Generator[Step, None, Checked | None]:
    """The method's steps, until it has an answer to the convex problem."""
    own = yield from run.solve_aside(convex, method, relay=lambda step: step)
    run.method, run.warnings = own.method, run.warnings + own.warnings
    run.ease(own.eased)
    if found := own.proven():
        yield Step(candidates=[Candidate.exact(found.claim, found.answer)])
    return found


def _next_centre(problem: Quadratic, answer: Answer) -> Array:
    """The stationary point of the solution's face, if it is feasible. Proximal steps alone move away from a saddle."""
    if isinstance(problem, SemidefiniteProblem):
        return problem.layout.join(answer["X"])
    x, (rows, lower, upper) = answer["x"], _linear_rows(problem)
    margin = ACTIVE * largest(x) * abs(rows).sum(axis=1)
    active = rows[np.minimum(rows @ x - lower, upper - rows @ x) <= margin]
    with suppress(RuntimeError):  # a singular system
        stationary = x + _newton_step(problem, x, active)
        if (np.maximum(lower - rows @ stationary, rows @ stationary - upper) <= margin).all():
            return stationary
    return x


def _linear_rows(problem: LinearProblem | ConicProblem) -> tuple[Sparse, Array, Array]:
    """The constraints that are linear, with their bounds."""
    if isinstance(problem, ConicProblem):
        zero, count = problem.cones.zero, problem.cones.zero + problem.cones.nonnegative
        b = problem.b[:count]
        return problem.A[:count], np.where(np.arange(count) < zero, b, -np.inf), b
    rows = sp.vstack([problem.A, sp.eye_array(len(problem.c))], format="csr")
    return rows, np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]


def _newton_step(problem: LinearProblem | ConicProblem, x: Array, active: Sparse) -> Array:
    """[P Aᵀ; A 0][d; λ] = [−Px − c; 0], scaled, and regularised against dependent rows. It needs pivoting."""
    assert problem.P is not None
    unit, m = largest(problem.P.data), active.shape[0]
    A = sp.diags_array(1 / np.maximum(abs(active).sum(axis=1), 1e-300)) @ active
    system = sp.block_array([[problem.P / unit, A.T], [A, None]]) + 1e-15 * sp.eye_array(len(x) + m)
    gradient = (problem.P @ x + problem.c) / unit
    return splu(sp.csc_array(system)).solve(np.r_[-gradient, np.zeros(m)])[: len(x)]


def _convexified(problem: Quadratic, rounded: list[RoundedMatrix]) -> Quadratic:
    if not isinstance(problem, SemidefiniteProblem):
        return replace(problem, P=sp.csr_array(problem.P + sp.diags_array(rounded[0].shift)))
    P = problem.P
    assert P is not None
    which, lines = np.repeat([each.index for each in rounded], P.order), np.tile(np.arange(P.order), len(rounded))
    places = np.r_[P.which, which], np.r_[P.rows, lines], np.r_[P.cols, lines]
    values = np.concatenate([P.values, *(each.shift for each in rounded)])
    return replace(problem, P=MatrixStack.from_triangles(P.count, P.order, *places, values))


def _centred(problem: Quadratic, convex: Quadratic, centre: Array) -> Quadratic:
    """The convex problem, with the costs at which its gradient at the centre is the caller's."""
    change = _curvature(problem, centre) - _curvature(convex, centre)
    if not isinstance(convex, SemidefiniteProblem):
        return replace(convex, c=convex.c + change)
    layout = convex.layout
    (rows, cols), C = layout.entries(), layout.vector(convex.C) + change
    halved = np.where(rows == cols, C, C / 2)
    return replace(convex, C=MatrixStack.from_triangles(1, layout.order, 0 * rows, rows, cols, halved))


def _curvature(problem: Quadratic, x: Array) -> Array:
    """The gradient of the quadratic term."""
    if isinstance(problem, SemidefiniteProblem):
        return quadratic_gradient(cast(MatrixStack, problem.P), problem.layout, x)
    return cast(Sparse, problem.P) @ x
