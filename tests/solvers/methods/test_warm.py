"""The simplex method, and warm starts, against solves from nothing."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from solvers import InputError, Observer, Options, make_problem, solve
from solvers.methods.warm import WarmStart
from solvers.problems.changes import ChangeReader
from solvers.problems.changing import changed
from tests.solvers import generators
from tests.solvers.methods.tracing import Trace, traced


def model(r, kind, m=6, n=9):
    A = r.integers(-3, 4, (m, n)) * (r.random((m, n)) < 0.6)
    levels, c, root = A @ r.random(n), r.integers(-3, 4, n), r.normal(size=(n, n))
    if kind == "conic":
        rows, cones = np.vstack([A, -np.eye(n)]), {"zero": 2, "nonnegative": m + n - 2}
        return {"kind": kind, "c": c + 2, "A": rows, "b": np.append(levels, np.zeros(n)), "cones": cones}
    sign = r.choice([1, -1])
    fields = {"kind": kind, "c": c, "A": A, "sense": "min" if sign > 0 else "max"}
    fields |= {"row_lower": levels - r.choice([0, 1, np.inf], m), "row_upper": levels + r.choice([0, 1, np.inf], m)}
    fields |= {"lower": r.choice([0, 0, -np.inf], n), "upper": r.choice([1, 5, np.inf], n)}
    return fields | ({"P": sign * (root @ root.T)} if kind == "qp" else {})


def moves(r, fields):
    (m, n), shift = fields["A"].shape, r.normal(size=len(fields["A"])) * r.choice([0.1, 3])
    found = [{name: fields[name] + shift for name in ("b", "row_lower", "row_upper") if name in fields}]
    found += [{"c": {r.integers(n): r.normal() * 3}}, {"A": {r.integers(m): {r.integers(n): r.integers(-2, 3)}}}]
    return {name: change for k in r.choice(3, 2) for name, change in found[k].items()}


@pytest.mark.parametrize("kind", ["lp", "qp", "conic"])
def test_a_warm_start_gives_the_verdict_and_the_objective_of_a_cold_one(kind):
    seen = Counter()
    for seed in range(12):
        r = np.random.default_rng(seed)
        base = make_problem(fields := model(r, kind))
        start = WarmStart(base, solve(base).solution)
        for _ in range(8):
            problem = changed(base, ChangeReader(base).read(moves(r, fields)))
            warm, cold = solve(problem, start=start), solve(problem)
            assert (warm.status, warm.objective) == (cold.status, cold.objective and pytest.approx(cold.objective))
            seen[warm.status, warm.method] += 1
    assert seen["optimal", "active_set" if kind == "qp" else "simplex"] > 4 * seen["optimal", "interior_point"]
    assert kind == "qp" or seen["primal_infeasible", "simplex"]


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"c": [1, 1], "A": [[1, 1], [1, 2]], "row_lower": [2, None], "row_upper": [None, 1]}, "primal_infeasible"),
        ({"c": [-1, 0], "A": [[1, -1]], "row_upper": 1}, "dual_infeasible"),
        ({"c": [-1, 0], "A": [[0, 1]], "row_upper": -1}, "primal_infeasible"),
    ],
)
def test_the_simplex_method_gives_certificates(fields, status):
    result, trace = traced(fields | {"kind": "lp"}, "simplex")
    assert result.status == status and trace.rows[0]["phase"] == "simplex"
    assert status == "dual_infeasible" or result.method == "simplex"


def test_bounds_flip_in_place_of_pivots():
    r = np.random.default_rng(0)
    A = r.random((3, 600))
    fields = {"kind": "lp", "c": r.random(600), "A": A, "row_lower": A.sum(axis=1) / 2, "upper": 1}
    result, trace = traced(fields, "simplex")
    assert (result.method, result.objective) == ("simplex", pytest.approx(solve(make_problem(fields)).objective))
    assert trace.rows[-1]["pivots"] < 30 < 200 < np.count_nonzero(result.solution["x"] == 1)


def test_the_interior_point_engine_takes_over(monkeypatch):
    monkeypatch.setattr("solvers.methods.simplex.PATIENCE", 0)
    result = solve(make_problem({"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": 1}), Options(method="simplex"))
    assert (result.status, result.method) == ("optimal", "interior_point")


@pytest.mark.parametrize("curvature", [{"kind": "lp"}, {"kind": "qp", "P": np.eye(2)}])
def test_a_contradiction_below_the_tolerance_is_not_hidden(curvature):
    fields = curvature | {"c": [1, 2], "A": [[1, 1], [1, 1]], "row_lower": [1, None], "row_upper": [None, 2]}
    base, problem = make_problem(fields), make_problem(fields | {"row_upper": [None, 1 - 1e-10]})
    assert solve(problem, start=WarmStart(base, solve(base).solution)).status == "primal_infeasible"


def test_a_change_that_is_not_convex_is_refused():
    fields = {"kind": "qp", "c": [0, 0], "P": np.eye(2), "upper": 1}
    start = WarmStart(base := make_problem(fields), solve(base).solution)
    assert solve(base, start=start).method == "active_set"
    with pytest.raises(InputError, match="not convex"):
        solve(make_problem(fields | {"P": np.diag([1, -1])}), start=start)


def test_a_start_that_needs_too_much_memory_gives_way():
    class RefusesOnce(Observer):
        has_refused = False

        def reserve(self, size):
            if not self.has_refused:
                self.has_refused = True
                raise MemoryError

    base = make_problem({"kind": "qp", "c": [-1, 0], "P": np.eye(2)})
    result = solve(base, observer=RefusesOnce(), start=WarmStart(base, None))
    assert (result.status, result.method) == ("optimal", "interior_point")


def test_an_unbounded_variant_gets_its_feasible_point_from_the_basis_too():
    base = make_problem({"kind": "lp", "c": [1, 1], "A": [[1, -1], [1, 2]], "row_lower": [-1, 2]})
    trace = Trace()
    result = solve(
        changed(base, ChangeReader(base).read({"c": {0: -1}})), None, trace, WarmStart(base, solve(base).solution)
    )
    assert result.status == "dual_infeasible" and all("pivots" in row for row in trace.rows)


@pytest.mark.parametrize("cones", [{"second_order": (4, 3)}, {"exponential": 3}, {"power": (0.3, 0.6)}])
def test_curved_cones_start_near_the_last_answer_and_reach_the_cold_one(cones):
    iterations = Counter()
    for seed in range(4):
        r, base = np.random.default_rng(seed), make_problem(generators.conic(seed, semidefinite=(), **cones)[0])
        start = WarmStart(base, None)
        for turn in range(6):
            shift = base.A @ r.normal(size=len(base.c)) / 20 + (turn == 3) * 50 * r.normal(size=len(base.b))
            problem = replace(base, b=base.b + shift, A=base.A * 1.01 if turn == 4 else base.A)
            warm, cold = solve(problem, start=start), solve(problem)
            assert (warm.status, warm.objective) == (cold.status, cold.objective and pytest.approx(cold.objective))
            iterations.update(warm=warm.iterations, cold=cold.iterations)
    assert iterations["warm"] < 0.9 * iterations["cold"]


def invalid_correlations(seed, size=1.0):
    C = size * np.triu(np.random.default_rng(seed).uniform(-1, 1, (40, 40)), 1)
    return C + C.T + np.eye(40)


@pytest.mark.parametrize("floor", [0, 0.1])
def test_a_correlation_matrix_is_repaired_sooner_from_a_like_one(floor):
    base = make_problem({"kind": "correlation", "C": invalid_correlations(0), "min_eigenvalue": floor})
    problem = changed(base, ChangeReader(base).read({"C": {0: {1: 0.5}}}))
    warm, cold = solve(problem, start=WarmStart(base, solve(base).solution)), solve(problem)
    assert (warm.status, warm.solution["X"]) == ("optimal", pytest.approx(cold.solution["X"], abs=1e-6))
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("size", [0.01, 1, 1e6])
@pytest.mark.parametrize(
    "changes", [{"C": invalid_correlations(1)}, {"C": np.eye(40)}, {"min_eigenvalue": 0.9}, {"H": {0: {1: 9}}}]
)
def test_an_unlike_correlation_matrix_changes_no_answer(size, changes):
    base = make_problem({"kind": "correlation", "C": invalid_correlations(0, size)})
    problem = changed(base, ChangeReader(base).read(changes))
    warm, cold = solve(problem, start=WarmStart(base, solve(base).solution)), solve(problem)
    assert (warm.status, warm.objective) == (cold.status, pytest.approx(cold.objective, rel=1e-6, abs=1e-9))


@pytest.mark.parametrize(
    ("fields", "changes"),
    [
        ({"C": invalid_correlations(0)}, {"C": np.eye(40)}),
        ({"C": invalid_correlations(0, 0.1), "min_eigenvalue": 0.9}, {"min_eigenvalue": 0}),
    ],
)
def test_a_change_that_makes_the_matrix_valid_needs_no_iteration(fields, changes):
    base = make_problem({"kind": "correlation"} | fields)
    problem = changed(base, ChangeReader(base).read(changes))
    result = solve(problem, start=WarmStart(base, solve(base).solution))
    assert (result.status, result.iterations) == ("optimal", 0)
