"""Certificates that the rows and the bounds have no matrix in common, whatever the weights."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import scipy.linalg

from solvers.arrays import largest
from solvers.engines.least_squares import semismooth_newton
from solvers.engines.least_squares.answers import certificate, crossed_bounds
from solvers.engines.least_squares.faces import find_exposure
from solvers.engines.least_squares.form import Form, plus, standard_form
from solvers.engines.quadratic_sdp.rays import infeasibility_rays, with_ray_search
from solvers.linalg.dense import is_positive_definite, symmetrised
from solvers.problems.kinds import CorrelationProblem
from solvers.problems.stack import MatrixStack
from solvers.result import Answer
from solvers.run import Candidate, Run, Step, Steps

LARGEST_SCHUR_COMPLEMENT = 4_000
"""The most rows for which the interior-point engine is asked for a certificate."""
SCREENED, SCREENING_STEPS = 1e-6, 100


def with_certificates(steps: Steps, form: Form, run: Run) -> Steps:
    """A method's own multipliers usually grow into a certificate. Where they do not, the engine looks for one."""
    with suppress(np.linalg.LinAlgError):  # an overflow, after which the best point so far stands
        if (crossed := crossed_bounds(form)) is not None:
            yield Step(candidates=[Candidate("primal_infeasible", 0.0, lambda: crossed)])
        yield from with_ray_search(steps, lambda: _search(form, run), run)


def screen(form: Form) -> Steps:
    """Semismooth Newton with the weights chosen to suit it, until it finds a feasible point or a certificate."""
    problem = form.problem
    if not _rows_may_conflict(form):
        return
    if isinstance(problem, CorrelationProblem):
        simple = standard_form(replace(problem, H=None))
    elif problem.upper is None or np.ndim(problem.lower) == np.ndim(problem.upper) == 0:
        simple = standard_form(replace(problem, H=None, W=None))
    else:
        width = plus(plus(np.zeros_like(form.C), problem.upper), -problem.lower)
        if not is_positive_definite(width, -1e-10 * largest(width)):
            return
        # In the norm of its inverse, the width is a multiple of I.
        simple = standard_form(replace(problem, H=None, W=symmetrised(scipy.linalg.inv(width))))
        simple = replace(simple, width=float(np.mean(np.diagonal(np.atleast_2d(simple.width)))))
    for step in islice(semismooth_newton.iterate(simple, find_exposure(simple), SCREENED), SCREENING_STEPS):
        row = step.row and step.row | {"primal_objective": None, "dual_objective": None, "phase": "certificate"}
        yield Step(row, [found for found in step.candidates if found.claim != "optimal"])
        if any(found.claim == "optimal" and found.estimate <= SCREENED for found in step.candidates):
            return


def with_slacks(form: Form) -> tuple[tuple[int, ...], MatrixStack]:
    """The blocks, and the rows as equalities, with a diagonal block of slacks after the matrix."""
    stack, n, rows = form.stack, len(form.C), np.flatnonzero(form.is_inequality)
    slacks = n + np.arange(len(rows))
    places = np.r_[stack.which, rows], np.r_[stack.rows, slacks], np.r_[stack.cols, slacks]
    values = np.r_[stack.values, -np.ones(len(rows))]
    return (n, -len(rows)) if len(rows) else (n,), MatrixStack.from_triangles(
        stack.count, n + len(rows), *places, values
    )


def _rows_may_conflict(form: Form) -> bool:
    if isinstance(form.problem, CorrelationProblem):
        return len(form.b) > len(form.C) or form.problem.min_eigenvalue > 1
    return len(form.b) > 0


def _search(form: Form, run: Run) -> Steps:
    """The upper bound is left out, since it takes n²/2 rows. A ray that needs it comes from the iteration itself."""
    if not _rows_may_conflict(form) or len(form.b) > LARGEST_SCHUR_COMPLEMENT:
        return

    def convert(ray: Answer) -> Answer:
        return certificate(form, ray["y"], None if form.data.upper is None else np.zeros_like(form.C))

    yield from infeasibility_rays(*with_slacks(form), form.b, convert, run)
