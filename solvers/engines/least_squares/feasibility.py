"""Certificates that the rows and the bounds have no matrix in common, whatever the weights."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import scipy.linalg

from solvers.arrays import largest
from solvers.engines.interior.search import relaying, seek_contradiction, with_ray_search
from solvers.engines.least_squares import semismooth_newton
from solvers.engines.least_squares.answers import crossed_bounds
from solvers.engines.least_squares.faces import find_exposure
from solvers.engines.least_squares.form import Form, plus, standard_form
from solvers.linalg.dense import is_positive_definite, symmetrised
from solvers.problems.kinds import CorrelationProblem
from solvers.restating.constraints import constraints_of
from solvers.run import Candidate, Run, Step, Steps

LARGEST_SCHUR_COMPLEMENT = 4_000
"""The most rows for which the interior-point engine is asked for a certificate."""
SCREENED, SCREENING_STEPS = 1e-6, 100


def with_certificates(steps: Steps, form: Form, run: Run) -> Steps:
    """A method's own multipliers usually grow into a certificate. Where they do not, the engine looks for one."""
    with suppress(np.linalg.LinAlgError):  # an overflow, after which the best point so far stands
        if (crossed := crossed_bounds(form)) is not None:
            yield Step(candidates=[Candidate.exact("primal_infeasible", crossed)])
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
        yield relaying("primal_infeasible", lambda ray: ray)(step)
        if any(found.claim == "optimal" and found.estimate <= SCREENED for found in step.candidates):
            return


def _rows_may_conflict(form: Form) -> bool:
    if isinstance(form.problem, CorrelationProblem):
        return len(form.b) > len(form.C) or form.problem.min_eigenvalue > 1
    return len(form.b) > 0


def _search(form: Form, run: Run) -> Steps:
    if _rows_may_conflict(form) and len(form.b) <= LARGEST_SCHUR_COMPLEMENT:
        yield from seek_contradiction(constraints_of(form.problem), run)
