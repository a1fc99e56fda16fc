"""Cliques and low rank find what whole blocks do, and with `factored` nothing dense exists."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

from solvers import Limits, Options, TooLargeError, make_problem, solve, verify_answer
from solvers.engines.interior import auto as interior
from solvers.engines.low_rank import lagrangian
from solvers.linalg.cliques import Cliques
from solvers.methods import matrix_cones
from solvers.problems.blocks import dense_block
from solvers.restating.cliques import block_cost
from tests.solvers import generators
from tests.solvers import sparse_problems as make
from tests.solvers.generators import quick, seeds
from tests.solvers.methods.tracing import traced

FACTORED = Options(factored=True)


def with_whole_blocks(fields):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matrix_cones, "_ways", lambda problem, run: [("whole", interior.iterate(problem, run))])
        return solve(make_problem(fields))


@given(seeds)
@quick(15)
def test_a_completion_keeps_every_entry_of_its_cliques(seed):
    rng = np.random.default_rng(seed)
    pattern, V = make.graph(rng, 40, rng.uniform(1, 4)).tocoo(), rng.normal(size=(40, rng.integers(1, 8)))
    cliques = Cliques.of(pattern.row, pattern.col, 40, np.arange(pattern.nnz), lambda n, *_: n**3)
    parts = {k: V[lines] @ V[lines].T for k, lines in enumerate(cliques.members)}
    W = cliques.completed(parts, slice(0, 40), 1e-11)
    assert W.shape[1] == cliques.orders.max() < 40
    assert (W @ W.T)[pattern.row, pattern.col] == pytest.approx((V @ V.T)[pattern.row, pattern.col], abs=1e-8)


def test_a_full_pattern_is_one_clique():
    rows, cols = np.triu_indices(30)
    assert Cliques.of(rows, cols, 30, 0 * rows, block_cost).orders.tolist() == [30]


FORMS = {
    "lmi": (dict, 1),
    "sdp": (make.as_standard, -1),
    "conic, sparse slack": (make.as_conic, 1),
    "conic, matrix variable": (lambda fields: make.as_conic(make.as_standard(fields)), -1),
}


@pytest.mark.parametrize("form", FORMS)
@given(seeds)
@quick(2)
def test_a_band_is_solved_over_its_cliques(form, seed):
    fields, (restate, sign) = make.banded_inequality(np.random.default_rng(seed), 120), FORMS[form]
    result, trace = traced(restate(fields), "auto")
    assert result.status == "optimal" and trace["cliques"].min() > 2
    assert sign * result.objective == pytest.approx(with_whole_blocks(fields).objective, rel=1e-6)


@pytest.mark.parametrize(("form", "n"), [*((form, 120) for form in FORMS), ("lmi", 1000), ("sdp", 1000)])
def test_certificates_come_back_for_the_whole_block(form, n):
    fields, (restate, sign) = make.banded_inequality(np.random.default_rng(0), n), FORMS[form]
    endless = fields | {"c": np.r_[-1, fields["c"][1:]]}
    kept = [k for k in range(len(fields["c"])) if k not in (6, 7, 8, n + 3, n + 4)]
    stuck = fields | {"F": [fields["F"][k] for k in kept], "c": fields["c"][kept]}
    stuck["F0"] = stuck["F0"] + sp.coo_array(([9, 9, 9, 30, 30], ([6, 7, 8, 6, 8], [6, 7, 8, 8, 6])), shape=(n, n))
    statuses = [solve(make_problem(restate(each)), FACTORED).status for each in (endless, stuck)]
    assert statuses == ["dual_infeasible", "primal_infeasible"][::sign]


LOW_RANK = {
    "max-cut": lambda rng: make.max_cut(make.graph(rng, 120)),
    "in other units": lambda rng: make.max_cut(1e7 * make.graph(rng, 120)) | {"b": 10 ** rng.uniform(-7, -5, 120)},
    "bisection": lambda rng: make.bisection(make.graph(rng, 100)),
    "synchronisation": lambda rng: make.synchronisation(rng, 40),
    "several blocks": lambda rng: generators.semidefinite(rng.integers(1000))[0],
    "lmi": lambda rng: generators.inequality(rng.integers(1000))[0],
}


@pytest.mark.parametrize("family", LOW_RANK)
@given(seeds)
@quick(3)
def test_low_rank_finds_the_optimum(family, seed):
    fields = LOW_RANK[family](np.random.default_rng(seed))
    result, trace = traced(fields, "low_rank")
    assert (result.status, result.method) == ("optimal", "low_rank")
    assert result.objective == pytest.approx(with_whole_blocks(fields).objective, rel=1e-6, abs=1e-6)
    assert trace["primal_objective"][-1] == pytest.approx(result.objective, rel=1e-5, abs=1e-5)


def test_threads_share_the_products(monkeypatch):
    problem = make_problem(make.synchronisation(np.random.default_rng(0), 40))
    alone = solve(problem, Options(method="low_rank"))
    monkeypatch.setattr(lagrangian, "WORTH_A_THREAD", 1)
    monkeypatch.setattr(lagrangian, "allowed_threads", lambda: 3)
    shared = solve(problem, Options(method="low_rank"))
    assert (shared.status, shared.objective) == ("optimal", pytest.approx(alone.objective))


def test_the_rank_grows_as_needed(monkeypatch):
    monkeypatch.setattr(matrix_cones.low_rank, "FIRST_RANK", 4)
    result, trace = traced(make.max_cut(make.graph(np.random.default_rng(0), 400, 10)), "low_rank")
    assert result.status == "optimal" and trace["rank"][0] == 4 < trace["rank"][-1]


def test_where_low_rank_stalls_auto_goes_on():
    fields = make.max_cut(make.graph(np.random.default_rng(0), 600, 10))
    fields |= {"A": [*fields["A"], make.entry(600, 0, 1)], "b": np.r_[fields["b"], 3]}
    result, trace = traced(fields, "auto")
    assert (trace["phase"][0], result.method, result.status) == ("low_rank", "interior_point", "primal_infeasible")


@pytest.fixture(scope="module")
def cut():
    problem = make_problem(make.max_cut(make.graph(np.random.default_rng(0), 1000)))
    return problem, solve(problem, FACTORED)


def test_factors_are_given_only_when_asked_for(cut):
    problem, result = cut
    dense, ((X,), (S,)) = solve(problem), (result.solution["X"], result.solution["S"])
    assert (result.status, result.method, dense.status) == ("optimal", "low_rank", "optimal")
    assert X["factor"].shape[1] < 40 and len(S["values"]) < 5000
    assert dense.solution["X"][0] == pytest.approx(dense_block(X)) and (dense.solution["S"][0] == dense_block(S)).all()


def shifted(solution, amount):
    """y moved so that S has an eigenvalue of −amount, and every equation still holds."""
    (S,) = solution["S"]
    change = amount * np.r_[1, -np.ones(999) / 999]
    values = S["values"] - (S["rows"] == S["cols"]) * change[S["rows"]]
    return solution | {"y": solution["y"] - change, "S": [S | {"values": values}]}


@pytest.mark.parametrize("form", [lambda block: block, dense_block], ids=["factored", "dense"])
def test_the_check_is_as_strict_on_factors(cut, form):
    problem, result = cut
    solution, V = result.solution, result.solution["X"][0]["factor"]

    def errors(answer):
        return verify_answer(problem, "optimal", answer | {name: [form(answer[name][0])] for name in "XS"}).errors

    assert max(errors(solution).values()) < 1e-8
    assert errors(shifted(solution, 0.3))["S"] > 1e-4
    assert errors(solution | {"X": [{"factor": V * np.r_[1.001, np.ones(999)][:, None]}]})["equalities"] > 1e-4
    stray = sp.coo_array(dense_block(solution["S"][0]) + 1e-3 * np.eye(1000)[::-1])
    assert verify_answer(problem, "optimal", solution | {"S": [stray]}).errors["slack"] > 1e-4


def test_a_dense_X_is_judged_whole_though_the_data_touch_few_entries(cut):
    problem, result = cut
    X = dense_block(result.solution["X"][0])
    i, j = np.argwhere(dense_block(result.solution["S"][0]) == 0)[0]
    X[i, j] = X[j, i] = 1.5
    assert verify_answer(problem, "optimal", result.solution | {"X": [X]}).errors["X"] > 1e-3


@pytest.mark.parametrize("family", [lambda rng, n: make.max_cut(abs(make.band(rng, n, 2))), make.banded_inequality])
def test_nothing_of_the_size_of_a_dense_block_exists(family):
    fields, limits = family(np.random.default_rng(0), 2500), Limits(order=1000)
    with pytest.raises(TooLargeError, match="`factored`"):
        make_problem(fields, limits)
    tracemalloc.start()
    result = solve(make_problem(fields, Limits(order=1000, factored=True)), FACTORED)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "optimal" and peak < 8 * 2500**2
