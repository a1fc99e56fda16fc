"""How `auto` goes about a large LP, shown on small ones."""

import weakref

import numpy as np
import pytest
import scipy.sparse as sp

from solvers import Observer, make_problem, solve
from solvers.engines.interior import newton
from solvers.finishing.polish import Polisher
from solvers.methods import linear
from tests.solvers import generators
from tests.solvers.methods.tracing import traced


def with_shares(monkeypatch, first, earned):
    for name, value in {"DEAR": 1, "FIRST_SHARE": first, "EARNED_SHARE": earned}.items():
        monkeypatch.setattr(linear, name, value)


@pytest.mark.parametrize(("share", "method"), [(1e6, "simplex"), (0, "interior_point")])
def test_where_factors_are_dear_the_simplex_method_gets_a_try(monkeypatch, share, method):
    with_shares(monkeypatch, share, 0)
    fields, optimum = generators.linear(0, 200, 300, density=0.05)
    result, _ = traced(fields, "auto")
    assert (result.status, result.method, result.objective) == ("optimal", method, pytest.approx(optimum))


def test_a_try_that_gave_up_holds_no_memory_while_the_engine_runs(monkeypatch):
    with_shares(monkeypatch, 0, 0)
    engines, held, at_slacks = [], [], linear.at_slacks

    def watched(program):
        engines.append(weakref.ref(engine := at_slacks(program)))
        return engine

    class Watcher(Observer):
        def record(self, row):
            held.append(engines[0]() is not None)

    monkeypatch.setattr(linear, "at_slacks", watched)
    solve(make_problem(generators.linear(0, 200, 300, density=0.05)[0]), observer=Watcher())
    assert held and not any(held)


def test_the_simplex_method_earns_more_work_by_mending_faults(monkeypatch):
    with_shares(monkeypatch, 0, 1e6)
    n = 3000
    A = sp.eye_array(n) + sp.eye_array(n, k=1) / 2 + sp.eye_array(n, k=7) / 3
    result, trace = traced({"kind": "lp", "c": np.ones(n), "A": A, "row_lower": 1}, "auto")
    assert (result.status, result.method) == ("optimal", "simplex") and trace.checkpoints > 4


@pytest.mark.parametrize("form", [dict, generators.as_conic])
@pytest.mark.parametrize("seed", range(1, 9))  # presolve leaves nothing of seed 0
def test_the_try_answers_the_callers_problem_and_not_the_presolved_one(monkeypatch, form, seed):
    fields = form(generators.untidy(seed)[0])
    expected = solve(make_problem(fields)).objective
    with_shares(monkeypatch, 1e6, 0)
    result, trace = traced(fields, "auto")
    assert (result.status, result.method, result.objective) == ("optimal", "simplex", pytest.approx(expected))
    assert trace.rows[-1]["primal_objective"] == pytest.approx(expected)


@pytest.mark.parametrize("form", [dict, generators.as_conic])
@pytest.mark.parametrize(
    ("make", "status"),
    [(generators.infeasible_linear, "primal_infeasible"), (generators.unbounded_linear, "dual_infeasible")],
)
def test_the_try_gives_certificates(monkeypatch, form, make, status):
    with_shares(monkeypatch, 1e6, 0)
    results = [solve(make_problem(form(make(seed)))) for seed in range(6)]
    assert {result.status for result in results} == {status}
    assert "simplex" in {result.method for result in results}


def network(seed, side=25):
    """Half of its arcs are free to use, so an optimal flow can circle without end."""
    r, nodes = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    arcs = np.r_[np.c_[nodes[:-1].ravel(), nodes[1:].ravel()], np.c_[nodes[:, :-1].ravel(), nodes[:, 1:].ravel()]]
    ends, count = np.r_[arcs, arcs[:, ::-1]].ravel(), 2 * len(arcs)
    A = sp.csr_array((np.tile([1.0, -1.0], count), (ends, np.arange(count).repeat(2))))
    b, amounts = np.zeros(side * side), 3 * r.random(20)
    b[r.choice(len(b), 40, replace=False)] = np.r_[amounts, -amounts]
    return {"kind": "lp", "c": 1.0 * (r.random(count) < 0.5), "A": A, "row_lower": b, "row_upper": b}


@pytest.mark.parametrize("form", [dict, generators.as_conic])
@pytest.mark.parametrize("far", [1e10, 1e15, 1e19])
def test_far_bounds_on_a_degenerate_problem_change_nothing(form, far):
    plain, bounded = (solve(make_problem(form(network(0) | bounds))) for bounds in ({}, {"upper": far}))
    assert (bounded.status, bounded.objective) == ("optimal", pytest.approx(plain.objective, rel=1e-12))


@pytest.mark.parametrize("far", [1e15, 1e19])
def test_far_bounds_make_no_other_limit_look_like_rounding(far):
    flows = network(0)
    potentials = {"kind": "lp", "c": flows["row_lower"], "A": flows["A"].T, "row_upper": flows["c"]}
    plain, bounded = (solve(make_problem(potentials | {"lower": -size, "upper": size})) for size in (np.inf, far))
    assert (bounded.status, bounded.objective) == ("optimal", pytest.approx(plain.objective, rel=1e-12))
    assert bounded.iterations == plain.iterations


@pytest.mark.parametrize(("c", "optimum"), [([-1, 0], -1e10), ([-1, 2], -1e10 + 2 * (1e10 - 1) / 4)])
def test_a_far_bound_that_binds_is_met(c, optimum):
    result = solve(make_problem({"kind": "lp", "c": c, "A": [[1, -4]], "row_upper": 1, "upper": 1e10}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_a_point_is_moved_onto_its_equations_and_so_passes_sooner(monkeypatch):
    def iterations():
        total = 0
        for seed in range(5):
            fields = network(seed, side=12)
            b = fields["row_lower"] * np.where(np.abs(fields["row_lower"]) < 1, 1e-5, 1)
            fields |= {"c": fields["c"] + 1, "row_lower": b - b.sum() * (b == b.max())}
            result = solve(make_problem(fields | {"row_upper": fields["row_lower"]}))
            assert result.status == "optimal"
            total += result.iterations
        return total

    monkeypatch.setattr(newton, "WORTH_THREADS", 0)
    monkeypatch.setattr(Polisher, "_try_face", lambda self, step: None)
    moved = iterations()
    monkeypatch.setattr(Polisher, "_on_equations", lambda self, step: [])
    assert moved < iterations()
