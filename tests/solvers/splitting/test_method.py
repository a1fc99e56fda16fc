"""The method `splitting`, on problems whose answers are known."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

from tests.solvers import generators
from tests.solvers.generators import quick, seeds
from tests.solvers.methods.tracing import traced

WITH_OPTIMUM = {
    "sdp": generators.semidefinite,
    "diagonal block between": lambda seed: generators.semidefinite(seed, (3, -2, 4, -1), 6),
    "lmi": generators.inequality,
    "conic": generators.conic,
    "conic with P": lambda seed: generators.conic(seed, rank=2),
    "every cone": lambda seed: generators.conic(seed, 14, 3, exponential=2, power=(0.3, 0.8)),
    "only equations": lambda seed: generators.conic(seed, 6, 6, 3, 0, (), ()),
    "many blocks": lambda seed: generators.conic(seed, 30, 0, 3, 0, (), (3,) * 12, density=0.1),
}
WITHOUT_OPTIMUM = [
    (lambda seed: generators.as_conic(generators.infeasible_linear(seed)), "primal_infeasible"),
    (lambda seed: generators.as_conic(generators.unbounded_linear(seed)), "dual_infeasible"),
    (generators.infeasible_semidefinite, "primal_infeasible"),
    (generators.unbounded_semidefinite, "dual_infeasible"),
    (lambda seed: generators.as_inequality(generators.infeasible_semidefinite(seed)), "dual_infeasible"),
    (lambda seed: generators.as_inequality(generators.unbounded_semidefinite(seed)), "primal_infeasible"),
]


@pytest.mark.parametrize("family", WITH_OPTIMUM)
@given(seeds)
@quick(10)
def test_finds_the_known_optimum(family, seed):
    fields, optimum = WITH_OPTIMUM[family](seed)
    result, trace = traced(fields, "splitting")
    assert (result.status, result.method) == ("optimal", "splitting")
    for value in (result.objective, trace["primal_objective"][-1], trace["dual_objective"][-1]):
        assert value == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("generate", "status"), WITHOUT_OPTIMUM)
@given(seeds)
@quick(10)
def test_proves_that_there_is_no_optimum(generate, status, seed):
    assert traced(generate(seed), "splitting")[0].status == status


@given(seeds)
@quick(10)
def test_units_do_not_matter(seed):
    fields, optimum = generators.conic(seed, rank=2)
    columns = 10 ** np.random.default_rng(seed).uniform(-3, 3, len(fields["c"]))
    fields["A"], fields["b"] = 1e4 * fields["A"] @ sp.diags_array(columns), 1e4 * fields["b"]
    fields["c"], fields["P"] = 1e-5 * columns * fields["c"], 1e-5 * np.outer(columns, columns) * fields["P"]
    result, _ = traced(fields, "splitting")
    assert result.status == "optimal"
    assert 1e5 * result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)


def test_a_contradiction_is_told_before_an_endless_direction():
    fields = {"kind": "conic", "c": [-1, 0], "A": [[0, 1], [0, -1]], "b": [-1e-3, 0], "cones": {"nonnegative": 2}}
    assert traced(fields, "splitting")[0].status == "primal_infeasible"


@pytest.mark.parametrize(("entry", "status"), [(1.001, "primal_infeasible"), (0.99, "optimal")])
def test_a_narrow_contradiction_beside_a_quadratic_objective(entry, status):
    n, c = 20, -generators.pack(generators.symmetric(np.random.default_rng(0), [20]))
    entries = np.eye(len(c))
    A = np.vstack([entries[generators.pack(np.eye(n)) > 0], -entries[1] / 2**0.5, -entries])
    fields = {"kind": "conic", "c": c, "P": entries, "A": A, "b": np.r_[np.ones(n), -entry, np.zeros(len(c))]}
    cones = {"zero": n, "nonnegative": 1, "semidefinite": [n]}
    assert traced(fields | {"cones": cones}, "splitting", iteration_limit=100)[0].status == status


def test_curvature_rules_out_some_directions():
    fields = {"kind": "conic", "c": [-1, -1], "P": [[1, 0], [0, 0]], "A": -np.eye(2), "b": [0, 0]}
    result, _ = traced(fields | {"cones": {"nonnegative": 2}}, "splitting")
    assert result.status == "dual_infeasible"
    assert result.certificate["x"] == pytest.approx([0, 1], abs=1e-8)


def test_no_rows_at_all():
    fields = {"kind": "conic", "c": [-2], "P": [[1]], "A": [], "b": [], "cones": {}}
    assert traced(fields, "splitting")[0].solution["x"] == pytest.approx([2])


@pytest.mark.parametrize("limit", [0, 2])
def test_an_iteration_limit_leaves_a_point(limit):
    result, trace = traced(generators.semidefinite(1, (20,), 40)[0], "splitting", iteration_limit=limit)
    assert (result.status, result.iterations, len(trace.rows)) == ("iteration_limit", limit, limit)
    assert result.solution["X"][0].shape == (20, 20)


def test_a_tolerance_out_of_reach_ends_by_itself():
    result, _ = traced(generators.conic(1)[0], "splitting", tolerance=1e-30)
    assert result.status == "approximate"
    assert max(result.errors.values()) < 1e-12
