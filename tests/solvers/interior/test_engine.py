"""`auto` on generated problems whose answers are known."""

import itertools

import clarabel
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers import Options, make_problem, solve
from solvers.cones.triangles import pack, triangle_size
from solvers.engines.interior.newton import NewtonSystem
from solvers.restating.statements import state
from tests.solvers import generators
from tests.solvers.generators import quick, seeds
from tests.solvers.methods.tracing import traced

WITH_OPTIMUM = {
    "lp": generators.linear,
    "wide lp": lambda seed: generators.linear(seed, 60, 150, density=0.03),
    "tall lp": lambda seed: generators.linear(seed, 90, 20),
    "dense lp": lambda seed: generators.linear(seed, 50, 120, density=1),
    "qp": lambda seed: generators.linear(seed, rank=3),
    "definite qp": lambda seed: generators.linear(seed, 30, 50, rank=50, density=0.1),
    "sdp": generators.semidefinite,
    "large block": lambda seed: generators.semidefinite(seed, (55,), 12),
    "lmi": generators.inequality,
    "conic": generators.conic,
    "conic with P": lambda seed: generators.conic(seed, rank=2),
    "second-order": lambda seed: generators.conic(seed, 60, 0, 5, 10, (3,) * 20 + (70, 2), (), density=0.03),
    "exponential": lambda seed: generators.conic(seed, 12, 0, 2, 4, (), (), exponential=6),
    "power": lambda seed: generators.conic(seed, 12, 0, 2, 4, (), (), power=(0.1, 0.5, 0.5, 0.75, 0.97)),
    "every cone, with P": lambda seed: generators.conic(seed, 14, 3, second_order=(3, 8), exponential=2, power=(0.3,)),
    "many blocks": lambda seed: generators.conic(seed, 120, 0, 3, 0, (), (3,) * 40, density=0.004),
}
WITHOUT_OPTIMUM = [
    (generators.infeasible_linear, "primal_infeasible"),
    (generators.unbounded_linear, "dual_infeasible"),
    (generators.infeasible_semidefinite, "primal_infeasible"),
    (generators.unbounded_semidefinite, "dual_infeasible"),
    (lambda seed: generators.as_inequality(generators.infeasible_semidefinite(seed)), "dual_infeasible"),
    (lambda seed: generators.as_inequality(generators.unbounded_semidefinite(seed)), "primal_infeasible"),
    (generators.infeasible_complementarity, "primal_infeasible"),
]


def solved(fields, **options):
    return solve(make_problem(fields), Options(**options))


def assert_optimum(result, optimum):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("family", WITH_OPTIMUM)
@given(seeds)
@quick(12)
def test_finds_the_known_optimum(family, seed):
    fields, optimum = WITH_OPTIMUM[family](seed)
    assert_optimum(solved(fields), optimum)


@pytest.mark.parametrize(("generate", "status"), WITHOUT_OPTIMUM)
@given(seeds)
@quick(12)
def test_proves_that_there_is_no_optimum(generate, status, seed):
    result = solved(generate(seed))
    assert (result.status, result.solution, result.objective) == (status, None, None)
    assert max(result.errors.values()) <= 1e-6


@given(seeds, st.sampled_from([1, 8, 60]))
@quick()
def test_solves_a_monotone_complementarity_problem(seed, n):
    fields, x = generators.complementarity(seed, n)
    result = solved(fields)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.solution["x"], x, atol=1e-5)


def test_solves_a_large_sparse_unsymmetric_complementarity_problem():
    n = 3000
    M, x = sp.diags_array([-1.5, 2.1, -0.5], offsets=[-1, 0, 1], shape=(n, n)), (np.arange(n) % 3 == 0) * 1.0
    result = solved({"kind": "lcp", "M": M, "q": (1 - x) - M @ x})
    np.testing.assert_allclose(result.solution["x"], x, atol=1e-5)


def test_shadow_prices_are_the_objectives_slopes():
    fields = {"kind": "lp", "sense": "max", "c": [3, 2], "A": [[1, 1], [1, 3]], "row_upper": [4, 9], "upper": [3, None]}
    solution = solved(fields).solution
    np.testing.assert_allclose(np.r_[solution["x"], solution["y"], solution["z"]], [3, 1, 2, 0, 1, 0], atol=1e-6)


def test_prices_reach_the_rows_that_presolve_removed():
    # Row 0 is a bound on x₀; row 1 forces x₁ = x₂ = 0.
    A = [[2, 0, 0, 0], [0, 1, 2, 0], [1, 1, 1, 1]]
    fields = {"kind": "lp", "c": [5, -1, -1, 1], "A": A, "row_lower": [4, None, 3], "row_upper": [None, 0, None]}
    result = solved(fields)
    assert_optimum(result, 11)
    np.testing.assert_allclose(result.solution["y"], [2, -2, 1], atol=1e-6)


def test_an_infeasible_problem_is_called_so_though_it_has_an_endless_direction():
    fields = {"kind": "lp", "c": [-100, 0, 0], "A": [[0, 1, -1], [0, -1, 1]], "row_upper": [-1e-3, 0]}
    assert solved(fields).status == "primal_infeasible"


def test_a_very_large_solution_is_not_taken_for_infeasibility():
    A = [[1, 0, 0, 0], [-1e3, 1, 0, 0], [0, -1e3, 1, 0], [0, 0, -1e3, 1]]
    assert_optimum(solved({"kind": "lp", "c": [0, 0, 0, 1], "A": A, "row_lower": [1, 0, 0, 0]}), 1e9)


def test_slight_curvature_is_not_taken_for_an_endless_direction():
    assert_optimum(solved({"kind": "qp", "c": [-1], "P": [[1e-10]]}), -5e9)


def test_an_unbounded_qp_gets_a_direction_with_no_curvature():
    result = solved({"kind": "qp", "c": [-1, 0, 1], "P": [[1, -1, 0], [-1, 1, 0], [0, 0, 1]]})
    assert result.status == "dual_infeasible"
    np.testing.assert_allclose(result.certificate["x"], [1, 1, 0], atol=1e-6)


@pytest.mark.parametrize(("second", "status"), [(2, "optimal"), (3, "primal_infeasible")])
def test_dependent_constraints(second, status):
    sdp = {"kind": "sdp", "C": [[2, 1], [1, 2]], "A": [np.eye(2), 2 * np.eye(2), np.zeros((2, 2))], "b": [1, second, 0]}
    lp = {"kind": "lp", "c": [1, 2], "A": [[1, 1], [2, 2]], "row_lower": [1, second], "row_upper": [1, second]}
    assert [solved(sdp).status, solved(lp).status] == [status, status]


def test_a_block_that_falls_apart_comes_back_whole():
    C = np.array([[2, 0, 1, 0], [0, 5, 0, 0], [1, 0, 2, 0], [0, 0, 0, 3]])
    result = solved({"kind": "sdp", "C": C, "A": [np.eye(4)], "b": [2]})
    assert_optimum(result, 2)
    np.testing.assert_allclose(result.solution["X"][0], np.outer([1, 0, -1, 0], [1, 0, -1, 0]), atol=1e-6)


@given(seeds, st.sampled_from(["min", "max"]), st.sampled_from([1, -1]))
@quick(8)
def test_a_rank_one_constraint_that_leaves_no_interior(seed, sense, sign):
    rng, n = np.random.default_rng(seed), 12
    v, C = rng.uniform(0.5, 2, n), generators.symmetric(rng, [n])
    A = [sign * np.outer(v, v), *(np.diag(unit) for unit in np.eye(n))]
    result = solved({"kind": "sdp", "sense": sense, "C": C, "A": A, "b": [0] + [1] * n})
    assert result.status == "optimal"
    assert result.iterations < 25
    assert np.abs(result.solution["X"][0] @ v).max() < 1e-12


def test_a_stalled_problem_is_finished_in_double_double():
    """The constraints hide X₀₀ + X₁₁ = 0 in another basis: there is no interior, and no dual optimum."""
    rng, n = np.random.default_rng(1), 6
    basis = np.eye(n) + np.triu(rng.integers(-1, 2, (n, n)), 1)
    C, other = (np.round(4 * generators.symmetric(rng, [n])) for _ in range(2))
    A = [basis.T @ matrix @ basis for matrix in (np.diag([1, 1, 0, 0, 0, 0]) + np.eye(n), np.eye(n), other)]
    b = [4, 4, np.trace(other[2:, 2:])]
    result, trace = traced({"kind": "sdp", "C": basis.T @ C @ basis, "A": A, "b": b}, "auto", tolerance=1e-10)
    on_face = solved({"kind": "sdp", "C": C[2:, 2:], "A": [np.eye(4), other[2:, 2:]], "b": b[1:]})
    assert_optimum(result, on_face.objective)
    assert list(trace["arithmetic"][[0, -1]]) == ["double", "double-double"]


def test_a_truss_whose_stiffnesses_were_printed_with_ten_digits():
    """The lightest cantilever of a given compliance. Its displacements are large, and its strains cancel in them."""
    length, depth = 24, 3
    nodes = [(i, j) for i in range(length + 1) for j in range(depth)]
    size, bars = 2 * depth * length + 1, []
    for (a, p), (b, q) in itertools.combinations(enumerate(np.array(nodes) * [1.0, 0.37]), 2):
        if b >= depth and np.abs(np.subtract(nodes[a], nodes[b])).max() == 1:
            strain = np.zeros(size + 2 * depth)
            strain[[2 * a, 2 * a + 1, 2 * b, 2 * b + 1]] = np.r_[p - q, q - p] / ((p - q) @ (p - q))
            bars.append(sp.csr_array(np.round(np.outer(strain, strain)[2 * depth :, 2 * depth :], 10)))
    load, count = np.zeros((size, size)), len(bars)
    load[-1, -1] = load[-1, -2] = load[-2, -1] = 1
    F = [sp.block_diag([bar, sp.diags_array(unit)]) for bar, unit in zip(bars, np.eye(count), strict=True)]
    F0 = sp.block_diag([load, sp.csr_array((count, count))])
    result, trace = traced({"kind": "lmi", "blocks": [size, -count], "c": np.ones(count), "F0": F0, "F": F}, "auto")
    assert (result.status, set(trace["phase"])) == ("optimal", {"plain"})


def max_cut_as_a_modelling_tool_states_it(C):
    n = len(C)
    size = triangle_size(n)
    diagonal = sp.csr_array(np.array([pack(np.diag(unit)) for unit in np.eye(n)]))
    factors = pack(np.ones((n, n)))
    A = sp.vstack([diagonal, -sp.diags_array(factors)])
    return {"kind": "conic", "c": pack(C) * factors, "A": A, "b": np.r_[np.ones(n), np.zeros(size)]} | {
        "cones": {"zero": n, "semidefinite": [n]}
    }


def test_a_matrix_variable_is_eliminated():
    C = generators.symmetric(np.random.default_rng(0), [9])
    fields = max_cut_as_a_modelling_tool_states_it(C)
    assert state(make_problem(fields)).form.A.shape[0] == 9
    direct = solved({"kind": "sdp", "C": C, "A": [np.diag(unit) for unit in np.eye(9)], "b": np.ones(9)})
    assert_optimum(solved(fields), direct.objective)
    fields["b"][0] = -1
    assert solved(fields).status == "primal_infeasible"


@given(seeds)
@quick(20)
def test_agrees_with_clarabel_where_the_answer_is_not_known(seed):
    fields, _ = generators.conic(seed, rank=seed % 3)
    rng = np.random.default_rng(seed)
    fields |= {"b": fields["b"] + rng.normal(size=len(fields["b"])) / 4, "c": fields["c"] + rng.normal(size=6)}
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(3), *map(clarabel.SecondOrderConeT, (3, 5))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P, A = sp.csc_matrix(np.triu(fields.get("P", np.zeros((6, 6))))), sp.csc_matrix(fields["A"])
    peer = clarabel.DefaultSolver(
        P, fields["c"], A, fields["b"], [*cones, clarabel.PSDTriangleConeT(3)], settings
    ).solve()
    if "Solved" in str(peer.status):
        assert_optimum(solved(fields), peer.obj_val)
    else:
        assert solved(fields).status == ("primal" if "Primal" in str(peer.status) else "dual") + "_infeasible"


@given(seeds)
@quick(10)
def test_rounded_zeros_in_the_matrix_change_nothing(seed):
    fields, optimum = generators.linear(seed, 30, 60, density=0.05)
    rng = np.random.default_rng(seed)
    assert_optimum(solved(fields | {"A": fields["A"] + 1e-17 * rng.normal(size=(30, 60))}), optimum)


@pytest.mark.parametrize("far", [1e9, 1e15, 1e19])
def test_a_far_bound_is_as_good_as_none(far):
    fields = {"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": [1], "lower": [-far, 0], "upper": far}
    assert_optimum(solved(fields), 1)


def test_an_exact_fit_ends_at_the_apex_of_its_cone():
    A = np.random.default_rng(0).normal(size=(200, 100))
    rows, b = -scipy.linalg.block_diag(1, A), np.r_[0, -A.sum(axis=1)]
    result = solved({"kind": "conic", "c": np.eye(101)[0], "A": rows, "b": b, "cones": {"second_order": [201]}})
    np.testing.assert_allclose(result.solution["x"][1:], 1, atol=1e-8)
    assert (result.status, result.iterations < 10) == ("optimal", True)


@pytest.mark.parametrize("seed", [5, 8, 26, 134])
def test_many_free_variables_with_little_curvature(seed):
    fields, optimum = generators.linear(seed, 3, 80, rank=2)
    assert_optimum(solved(fields), optimum)


@pytest.mark.parametrize("seed", range(3))
def test_dependent_free_variables_stay_bounded_with_double_double_factors(monkeypatch, seed):
    relax = NewtonSystem.relax
    monkeypatch.setattr(NewtonSystem, "relax", lambda self: relax(self) or setattr(self, "is_precise", True))
    fields, optimum = generators.conic(seed, n=12, zero=3, nonnegative=0, second_order=(3,) * 15, semidefinite=())
    mix, A, b = np.random.default_rng(seed).normal(size=(4, 3)), fields["A"].toarray(), fields["b"]
    fields |= {"A": np.r_[mix @ A[:3], A], "b": np.r_[mix @ b[:3], b], "cones": fields["cones"] | {"zero": 7}}
    problem = make_problem(fields)
    assert state(problem).is_dual  # where the multipliers of these dependent equations are the free variables
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
