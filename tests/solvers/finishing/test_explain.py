"""`explain` for an `lp` or a `qp`: the conflict, the repair and the ray."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers import Options, make_problem, solve, verify_answer
from solvers.finishing import extreme
from solvers.finishing.repair import repaired
from tests.solvers import generators
from tests.solvers.finishing.support import degenerate, highs, in_other_units, is_feasible, stacked
from tests.solvers.generators import quick, seeds

WORKSHOP = {
    "kind": "lp",
    "c": [-3, -5, -1],
    "A": [[0.5, 0.25, 0], [1, 1, 1], [1, -1, 0]],
    "row_lower": [None, None, -1000],
    "row_upper": [100, 9000, None],
    "lower": [200, 48, 0],
    "row_names": ["timber", "labour", "mix"],
    "column_names": ["tables", "chairs", "stools"],
}


def explained(fields, status="primal_infeasible"):
    problem = make_problem(fields)
    result = solve(problem, Options(explain=True))
    assert (result.status, result.warnings) == (status, ())
    assert verify_answer(problem, status, result.certificate).worst <= 1e-6
    return problem, result.certificate


def clashing(seed):
    """A degenerate problem, with rows that ask for more than its optimum."""
    fields, optimum = degenerate(seed)
    rows = {"row_lower": np.r_[fields["row_lower"], -np.inf], "row_upper": np.r_[fields["row_upper"], optimum - 1.5]}
    return fields | rows | {"A": np.vstack([fields["A"], fields["c"]])}


def assert_irreducible(problem, certificate):
    M, lower, upper = stacked(problem)
    members = [each["index"] + len(problem.c) * (each["of"] == "row") for each in certificate["conflict"]]
    prices = np.r_[certificate["z"], certificate["y"]]
    assert sorted(members) == list(np.flatnonzero(prices))
    is_lower = prices[members] > 0
    assert [each["side"] == "lower" for each in certificate["conflict"]] == list(is_lower)
    parts = M[members], np.where(is_lower, lower[members], -np.inf), np.where(is_lower, np.inf, upper[members])
    assert not is_feasible(*parts)
    assert all(is_feasible(*(np.delete(part, k, axis=0) for part in parts)) for k in range(len(members)))


def least_repair(problem, is_held=False):
    """The least sum of changes that spares the bounds of 0, or else the least of all. None if there is no repair."""
    M, lower, upper = stacked(problem)
    count, n = M.shape
    A, floors = np.hstack([M, np.eye(count), -np.eye(count)]), np.r_[np.full(n, -np.inf), np.zeros(2 * count)]
    for is_kept in ((np.array([lower, upper]) == 0) | is_held, np.zeros((2, count), bool) | is_held):
        ceilings = np.r_[np.full(n, np.inf), np.where(is_kept, 0, np.inf).ravel()]
        solver = highs(np.r_[np.zeros(n), np.ones(2 * count)], A, lower, upper, floors, ceilings)
        if solver.modelStatusToString(solver.getModelStatus()) == "Optimal":
            return solver.getObjectiveValue()
    return None


def test_the_clash_is_named_and_written_out():
    _, found = explained(WORKSHOP)
    timber = {"of": "row", "index": 0, "name": "timber", "side": "upper", "bound": 100}
    timber["expression"] = "0.5 tables + 0.25 chairs"
    assert found["conflict"] == [
        timber,
        {"of": "column", "index": 0, "name": "tables", "side": "lower", "bound": 200},
        {"of": "column", "index": 1, "name": "chairs", "side": "lower", "bound": 48},
    ]
    assert found["repair"] == [timber | {"to": 112}]


@quick(40)
@given(seeds, st.sampled_from([clashing, generators.infeasible_linear]))
def test_the_conflict_is_irreducible_and_no_repair_is_smaller(seed, make):
    problem, found = explained(make(seed))
    assert_irreducible(problem, found)
    assert is_feasible(*stacked(repaired(problem, found["repair"])))
    total = sum(abs(each["to"] - each["bound"]) for each in found["repair"])
    assert total == pytest.approx(least_repair(problem), rel=1e-7)
    assert 0 not in [each["bound"] for each in found["repair"]]


@quick(40)
@given(seeds, st.sampled_from([0.3, 0.7, 0.95]))
def test_a_repair_leaves_what_is_held_alone_or_says_that_it_cannot(seed, share):
    problem, n = make_problem(clashing(seed)), 18
    is_held = np.random.default_rng(seed).random(n + len(problem.row_lower)) < share
    hold = {"columns": np.flatnonzero(is_held[:n]).tolist(), "rows": np.flatnonzero(is_held[n:]).tolist()}
    result, least = solve(problem, Options(explain=True, hold=hold)), least_repair(problem, is_held)
    assert_irreducible(problem, result.certificate)
    if least is None:
        assert "repair" not in result.certificate and "held bounds" in result.warnings[0]
        return
    repair = result.certificate["repair"]
    assert not any(is_held[each["index"] + n * (each["of"] == "row")] for each in repair)
    assert is_feasible(*stacked(repaired(problem, repair)))
    assert sum(abs(each["to"] - each["bound"]) for each in repair) == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize(
    ("hold", "changes"),
    [
        ({}, [("wood", 500)]),
        ({"rows": ["wood"]}, [("order", 80)]),
        ({"rows": ["wood", 1]}, [("tables", -5)]),
        ({"rows": ["wood", "order"], "columns": ["tables"]}, []),
    ],
)
def test_nobody_is_told_to_make_negative_tables_while_there_is_another_way(hold, changes):
    fields = {"kind": "lp", "c": [1, 1], "A": [[5, 20], [10, 0]], "row_upper": [400, None], "row_lower": [None, 1000]}
    fields |= {"row_names": ["wood", "order"], "column_names": ["chairs", "tables"]}
    repair = solve(make_problem(fields), Options(explain=True, hold=hold)).certificate.get("repair", [])
    assert [(each["name"], each["to"] / (10 if each["name"] == "order" else 1)) for each in repair] == changes


def test_a_long_conflict_is_not_sought_a_pivot_at_a_time(monkeypatch):
    """Stock carries over, and the last order is a little more than all periods can make."""
    periods, pivots, optimised = 4000, [], extreme._optimised
    A = sp.hstack([sp.eye_array(periods), sp.eye_array(periods, k=-1) - sp.eye_array(periods)])
    demand = np.r_[np.ones(periods - 1), periods + 2]
    fields = {"kind": "lp", "c": np.ones(2 * periods), "A": A, "row_lower": demand, "row_upper": demand}

    def counted(simplex, size, most_work):
        is_optimal = yield from optimised(simplex, size, most_work)
        pivots.append(simplex.pivots)
        return is_optimal

    monkeypatch.setattr(extreme, "_optimised", counted)
    _, found = explained(fields | {"upper": np.r_[np.full(periods, 2.0), np.full(periods, np.inf)]})
    assert len(found["conflict"]) == 2 * periods + 1 and max(pivots) < periods / 2


@quick()
@given(seeds)
def test_in_other_units_the_conflict_is_still_one(seed):
    problem, found = explained(in_other_units(clashing(seed), seed))
    assert_irreducible(make_problem(clashing(seed)), found)
    assert is_feasible(*stacked(repaired(problem, found["repair"])))


@quick(15)
@given(seeds)
def test_a_search_that_is_too_long_still_ends_at_a_conflict(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(extreme, "FIRST_WORK", 0)
        assert_irreducible(*explained(clashing(seed)))


def test_a_qp_is_explained_by_its_constraints():
    _, found = explained(WORKSHOP | {"kind": "qp", "P": np.eye(3)})
    assert [each["name"] for each in found["conflict"]] == ["timber", "tables", "chairs"]


def test_separate_clashes_give_one_conflict_and_a_repair_of_each():
    _, found = explained({"kind": "lp", "c": [0, 0], "A": 2 * np.eye(2), "row_lower": [3, 10], "upper": 1})
    assert len(found["conflict"]) == 2
    assert [(each["of"], each["index"], each["to"]) for each in found["repair"]] == [
        ("column", 1, 5),
        ("column", 0, 1.5),
    ]


@pytest.mark.parametrize("size", [1e-6, 1, 1e9])
def test_among_equal_repairs_a_row_goes_before_a_variable(size):
    _, found = explained({"kind": "lp", "c": [1, 1], "A": [[1, 1]], "row_upper": -size})
    assert [(each["of"], each["to"]) for each in found["repair"]] == [("row", 0)]


def test_an_empty_row_conflicts_alone():
    _, found = explained({"kind": "lp", "c": [1], "A": [[0], [1]], "row_lower": [3, 1]})
    assert found["conflict"] == [{"of": "row", "index": 0, "side": "lower", "bound": 3, "expression": "0"}]


def test_at_a_limit_the_plain_certificate_stands():
    problem = make_problem(generators.infeasible_linear(0))
    result = solve(problem, Options(explain=True, iteration_limit=solve(problem).iterations))
    assert (result.status, result.certificate.keys()) == ("primal_infeasible", {"y", "z"})
    assert [warning.split(":")[0][22:] for warning in result.warnings] == ["no irreducible conflict", "no repair"]


@quick()
@given(seeds)
def test_a_ray_moves_no_variable_that_it_can_spare(seed):
    problem, found = explained(generators.unbounded_linear(seed, m=4, n=20), "dual_infeasible")
    moved = problem.A.toarray()[:, found["x"] != 0]
    assert moved.shape[1] == np.linalg.matrix_rank(moved) + 1


def test_a_qps_ray_keeps_clear_of_its_curvature():
    fields = {"kind": "qp", "sense": "max", "c": [9, 1, 1], "P": -np.diag([1, 0, 0]), "lower": -1e20}
    ray = explained(fields, "dual_infeasible")[1]["x"]
    assert (ray[0], sorted(ray)) == (0, [0, 0, 1])


@pytest.mark.parametrize("shortfall", [5, 0.01])
def test_a_contradiction_within_the_tolerance_is_repaired_in_full(shortfall):
    fields = {"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": 1e9 + shortfall, "upper": [6e8, 4e8]}
    assert [each["to"] for each in explained(fields)[1]["repair"]] == [1e9]


@pytest.mark.parametrize("shortfall", [100, 1])
def test_a_faint_conflict_among_many_rows_is_found(shortfall):
    n = 8
    A = np.vstack(
        [np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n)), np.eye(n * n)[:5] + np.eye(n * n)[9:14]]
    )
    demands = np.r_[1e9 + shortfall, np.full(n - 1, 1e9)]
    rows = {"row_lower": np.r_[np.full(n, -np.inf), demands, np.zeros(5)]}
    rows["row_upper"] = np.r_[np.full(n, 1e9), np.full(n + 5, np.inf)]
    _, found = explained({"kind": "lp", "c": np.ones(n * n), "A": A} | rows)
    assert [each["index"] for each in found["conflict"]] == list(range(2 * n))
    assert sum(abs(each["to"] - each["bound"]) for each in found["repair"]) == pytest.approx(shortfall, rel=1e-3)
