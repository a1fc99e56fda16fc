"""Problems in which most entries are pinned."""

import numpy as np
import pytest

from solvers import Options, make_problem
from solvers.engines.least_squares import free_entries
from solvers.engines.least_squares.form import standard_form
from solvers.run import Run
from tests.solvers.least_squares import families
from tests.solvers.least_squares.families import entry
from tests.solvers.least_squares.support import Trace, reference, solved


def banded(rng, n, width=2, **fields):
    outside = np.abs(np.subtract.outer(np.arange(n), np.arange(n))) > width
    return {"kind": "correlation", "C": families.unit_diagonal(rng, n) * ~outside, "fixed": outside * 1.0} | fields


def banded_sdls(rng, n, **fields):
    """With a pin that is stated twice, and rows that pin nothing."""
    A = [*(entry(n, i, j, 3.0) for i, j in zip(*np.triu_indices(n, 2), strict=True)), entry(n, 0, 2), np.eye(n)]
    b = np.r_[np.full(len(A) - 2, 0.03), 0.01, 2 * n]
    rows = {"A": A, "b": b, "G": [entry(n, 0, 0) + entry(n, 0, 5)], "h": [0.7]}
    return {"kind": "sdls", "C": 5 * families.symmetric(rng, n), "lower": 0.5} | rows | fields


VARIANTS = {
    "plain": banded,
    "floor": lambda rng, n: banded(rng, n, min_eigenvalue=0.1),
    "H": lambda rng, n: banded(rng, n, H=families.weights(rng, n, zeros=0.1)),
    "W": lambda rng, n: banded(rng, n, W=families.definite(rng, n)),
    "sdls": banded_sdls,
    "sdls with upper": lambda rng, n: banded_sdls(rng, n, upper=4),
}


def proven_on_free_entries(fields):
    problem = make_problem(fields)
    run = Run(problem, Options(), "auto")
    with np.errstate(all="ignore"):
        steps = free_entries.iterate(standard_form(problem), run)
        assert any(run.offer(each) for step in steps for each in step.candidates) or run.proven()
        return run.proven()


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_optimum_is_clarabels(variant):
    fields = VARIANTS[variant](np.random.default_rng(0), 10)
    found = proven_on_free_entries(fields)
    assert found.claim == "optimal"
    assert found.verdict.objective == pytest.approx(reference(fields)[0], rel=1e-6)


def test_infeasibility_is_proved():
    rng = np.random.default_rng(0)
    fields = banded(rng, 10)
    fields["C"][np.ix_([0, 4, 8], [0, 4, 8])] = [[1, 0.9, 0.9], [0.9, 1, 0.5], [0.9, 0.5, 1]]
    assert proven_on_free_entries(fields).claim == "primal_infeasible"
    assert proven_on_free_entries(banded_sdls(rng, 10, upper=1.9)).claim == "primal_infeasible"


def test_auto_leaves_newton_early_on_a_band():
    fields, trace = banded(np.random.default_rng(0), 80), Trace()
    result = solved(fields, trace)
    assert (result.status, result.method) == ("optimal", "interior_point")
    assert sum(row.get("cg_iterations", 0) for row in trace.rows) < 500
    assert trace.rows[-1]["primal_objective"] == pytest.approx(result.objective, rel=1e-6)
    assert not result.solution["X"][fields["fixed"] != 0].any()
