"""What `auto` does for `sdls` and `correlation`: the cheapest method that fits, and a sturdier one if that stalls."""

from dataclasses import replace

import numpy as np

from solvers.arrays import largest
from solvers.engines.least_squares import augmented_lagrangian, free_entries, semismooth_newton
from solvers.engines.least_squares.faces import find_exposure
from solvers.engines.least_squares.feasibility import LARGEST_SCHUR_COMPLEMENT, screen, with_certificates
from solvers.engines.least_squares.form import Form, standard_form
from solvers.engines.least_squares.interior import AsQuadratic
from solvers.engines.quadratic_sdp.newton import FACTORISED_ORDER
from solvers.engines.quadratic_sdp.path import follow_path, predictor_corrector, restart_path
from solvers.engines.quadratic_sdp.program import PathPoint
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.result import Answer
from solvers.run import Run, Steps

INTERIOR_ITERATIONS = 20
"""About what path following takes, whatever the weights."""
EIGENDECOMPOSITION = 10
"""Its cost, in products with the Newton matrix."""
MOST_FREE_ENTRIES = 8_000
PINNED_SHARE = 0.25
"""Where most entries are pinned, the first method is either quick or very slow, so it gets this share of its budget."""


def iterate(problem: LeastSquaresProblem | CorrelationProblem, run: Run) -> Steps:
    form = standard_form(problem)
    run.method = "semismooth_newton"
    if isinstance(problem, LeastSquaresProblem) and (nearer := _with_nearer_lower_bound(problem)):
        near_form = standard_form(nearer)
        for step in with_certificates(_stages(near_form, run), near_form, run):
            yield replace(step, candidates=[found for found in step.candidates if found.claim == "optimal"])
        if run.proven():
            return
    yield from with_certificates(_stages(form, run), form, run)


def iterate_from(base: CorrelationProblem, solution: Answer, problem: CorrelationProblem, run: Run) -> Steps:
    """From a base's multipliers; neither has weights or fixed entries. No steps where 0 may be a better start.

    A matrix's distance from the valid ones changes by no more than the matrix does. So after a change of less than half
    the base's repair, the matrix is nearer to the base than to any that needs none.
    """
    change, repair = (np.linalg.norm(each - base.C) for each in (problem.C, solution["X"]))
    if change < repair / 2 and problem.min_eigenvalue >= base.min_eigenvalue:
        form, run.method = standard_form(problem), "semismooth_newton"
        start = (solution["y"] - (1 - base.C.diagonal())) / (form.row_scales * form.cost)
        yield from semismooth_newton.iterate(form, None, run.options.tolerance, start)


def _with_nearer_lower_bound(problem: LeastSquaresProblem) -> LeastSquaresProblem | None:
    """A bound such as −1e20 stands for none, and X − lower would keep no digits. A nearer one does if inactive."""
    if isinstance(problem.lower, np.ndarray):
        return None
    norms, sides = np.r_[problem.A.norms(), problem.G.norms()], np.r_[problem.b, np.minimum(problem.h, 0)]
    below_upper = 0.0 if problem.upper is None else min(np.min(problem.upper), 0)
    size = max(largest(problem.C), largest(sides[norms > 0] / norms[norms > 0]), -below_upper) or 1.0
    nearer = -100 * len(problem.C) * size
    return replace(problem, lower=nearer) if problem.lower < 10 * nearer else None


def _stages(form: Form, run: Run) -> Steps:
    exposure = find_exposure(form)
    budget, interior = min(
        (_interior_cost(form), _path_following),
        (PINNED_SHARE * _free_entries_cost(form), free_entries.iterate),
        key=lambda choice: choice[0],
    )
    stages = [("augmented_lagrangian", augmented_lagrangian.iterate(form, exposure))]
    if form.has_projection:
        stages.insert(0, ("semismooth_newton", semismooth_newton.iterate(form, exposure, run.options.tolerance)))
    else:
        run.method = "augmented_lagrangian"
        yield next(stages[0][1])  # its starting point, in case a limit ends the screening
        run.method = "semismooth_newton"
        yield from screen(form)
    run.method = stages[0][0]
    # Path following has a known cost. The first method may spend as much, and resumes if that fails too.
    spent = 0.0
    for step in stages[0][1]:
        yield step
        if step.row is not None:
            spent += EIGENDECOMPOSITION + float(step.row.get("cg_iterations") or 0)
        if spent > budget:
            break
    else:
        del stages[0]
        if run.proven():
            return
    if np.isfinite(budget):
        stages.insert(0, ("interior_point", interior(form, run)))
    for run.method, steps in stages:
        for step in steps:
            yield step if step.row is None else replace(step, row=step.row | {"phase": run.method})
        if run.proven():
            return


def _path_following(form: Form, run: Run) -> Steps:
    statement = AsQuadratic(standard_form(form.problem, whiten=False))
    yield from follow_path(PathPoint.start(statement.program), predictor_corrector, statement.offer)
    yield from restart_path(statement.program, predictor_corrector, statement.offer, run)


def _interior_cost(form: Form) -> float:
    """Path following's work, in products with the other methods' Newton matrix; infinite where it does not fit."""
    n, m = len(form.C), len(form.b)
    size, is_diagonalised = n * (n + 1) / 2, form.squares is None and form.data.upper is None
    if m > LARGEST_SCHUR_COMPLEMENT or m * size > 2e8 or not (is_diagonalised or n <= FACTORISED_ORDER):
        return np.inf
    flops = 200 * n**3 + 2 * m * m * size + m**3 / 3 + (0 if is_diagonalised else 2 * size**3 + (2e3 + m) * size**2)
    return _in_products(flops, n)


def _free_entries_cost(form: Form) -> float:
    """The same for the engine on the free entries; infinite unless they are fewer than the rows."""
    n, unknowns = len(form.C), free_entries.unknowns(form)
    if not 0 < unknowns < min(len(form.b), MOST_FREE_ENTRIES):
        return np.inf
    return _in_products(40 * n**3 + 100 * unknowns**2 + unknowns**3 / 3, n)


def _in_products(flops: float, n: int) -> float:
    return INTERIOR_ITERATIONS * (30 + flops / (8 * n**3 + 3e6))  # the 3e6 is the calls' overhead, in flops
