"""The simplex method on its own, from bases that are far from optimal."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

from solvers import make_problem
from solvers.engines.simplex.pricing import Faults
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_basis, at_optimum
from tests.solvers import generators
from tests.solvers.generators import quick, seeds


def optimised(fields, is_basic=None):
    problem = make_problem(fields)
    m, n = problem.A.shape
    simplex = at_basis(Program.of(problem), np.arange(n + m) >= n if is_basic is None else is_basic, np.zeros(n + m))
    stages = simplex.optimise()
    try:
        while True:
            next(stages)
    except StopIteration as end:
        x = (simplex.primal.level * simplex.program.value_unit)[:n]
        return simplex, problem.c @ x + problem.offset if end.value else None


@quick(40)
@given(seeds)
def test_any_set_of_columns_leads_to_the_optimum(seed):
    fields, optimum = generators.linear(seed, m=15, n=25, density=0.2)
    rng = np.random.default_rng(seed)
    assert optimised(fields, rng.random(40) < rng.random())[1] == pytest.approx(optimum, abs=1e-9)


def test_many_updates_and_new_factors_keep_the_optimum_exact():
    fields, optimum = generators.linear(0, m=300, n=500, density=0.02)
    simplex, found = optimised(fields)
    assert simplex.pivots > 300
    assert found == pytest.approx(optimum, rel=1e-11)


def test_beales_example_does_not_cycle():
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    fields = {"kind": "lp", "c": [-0.75, 150, -0.02, 6], "A": A, "row_upper": [0, 0, 1]}
    assert optimised(fields)[1] == pytest.approx(-0.05)


@pytest.mark.parametrize("make", [generators.infeasible_linear, generators.unbounded_linear])
def test_no_optimum_is_claimed_where_there_is_none(make):
    assert [optimised(make(seed))[1] for seed in range(10)] == [None] * 10


def test_an_interior_points_blur_does_not_set_the_scale():
    # Most rows are idle and unpriced, and their values are only the blur of the variables that are at 0.
    n, blur = 20, 1e-11
    A = np.vstack([np.ones(n), np.eye(n)[1:]])
    problem = make_problem({"kind": "lp", "c": 2 - np.eye(n)[0], "A": A, "row_lower": [1] + [-5] * (n - 1)})
    x, z = np.r_[1, np.full(n - 1, blur)], 1 - np.eye(n)[0]
    simplex = at_optimum(problem, x, np.eye(n)[0], z)
    assert not simplex.primal.level[1:n].any()
    assert simplex.dual.level[1:n].all()


@pytest.mark.parametrize("seed", range(4))
def test_the_weights_are_the_edges_lengths_within_the_reference_set(monkeypatch, seed):
    made, among = [], Faults.among
    monkeypatch.setattr(Faults, "among", lambda is_reference: made.append(among(is_reference)) or made[-1])
    problem, rng = make_problem(generators.linear(seed, m=15, n=25, density=0.5)[0]), np.random.default_rng(seed)
    program, compared = Program.of(problem), set()
    simplex = at_basis(program, rng.random(40) < 0.4, np.zeros(40))
    whole = sp.csr_array(program.rows[::-1], shape=(15, 40)).toarray()
    for stage in simplex.optimise():
        (is_reference, weight, _), basic = made[-1], simplex.lu.basic
        tableau, others = np.linalg.solve(whole[:, basic], whole), np.flatnonzero(~simplex.is_basic)
        if stage == "dual simplex":
            found, lengths = weight[basic], tableau**2 @ is_reference
        else:
            found, lengths = weight[others], (is_reference + is_reference[basic] @ tableau**2)[others]
        assert found == pytest.approx(lengths, rel=1e-2, abs=1e-2)
        compared.add(stage)
    assert compared == {"dual simplex", "primal simplex"}
