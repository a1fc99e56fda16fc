"""Models as people write them: rounded, with far bounds, with dependent rows, in other units, and through `conic`."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from solvers import Options, make_problem, solve, verify_answer
from tests.solvers import generators
from tests.solvers.generators import as_conic, quick, seeds
from tests.solvers.interior.test_invariance import changed_linear

FLAT = {
    "lp": lambda seed: generators.linear(seed, 12, 20),
    "tall lp": lambda seed: generators.linear(seed, 30, 8),
    "sparse lp": generators.untidy,
    "qp": lambda seed: generators.linear(seed, 8, 14, rank=4),
    "sparse qp": lambda seed: generators.untidy(seed, rank=2),
}


def rounded(fields, rng):
    noise = rng.choice([-1, 0, 1], len(fields["A"])) * np.spacing(rng.uniform(1, 20, len(fields["A"])))
    return fields | {name: fields[name] + noise for name in ("row_lower", "row_upper")}


def far(fields, rng):
    size = 10.0 ** rng.integers(6, 19)
    return fields | {name: np.clip(fields[name], -size, size) for name in ("row_lower", "row_upper", "lower", "upper")}


def dependent(fields, rng):
    is_equation = fields["row_lower"] == fields["row_upper"]
    mixes = rng.normal(size=(4, len(is_equation))) * is_equation * (rng.random((4, len(is_equation))) < 0.6)
    sides = mixes @ np.where(is_equation, fields["row_lower"], 0)
    return (
        fields
        | {"A": np.vstack([fields["A"], mixes @ fields["A"]])}
        | {name: np.r_[fields[name], sides] for name in ("row_lower", "row_upper")}
    )


def solved(fields, **options):
    return solve(make_problem(fields), Options(**options))


def written(family, change, seed, is_conic, other_units):
    """The fields, the optimum, and the unit of the objective."""
    (fields, optimum), rng, unit = FLAT[family](seed), np.random.default_rng(seed), 1.0
    fields = change(fields, rng)
    if other_units:
        fields, unit = changed_linear(
            fields, rng, {"costs", "right side"} if change is far else {"rows", "costs", "right side"}
        )
    return (
        as_conic(fields) if is_conic else fields,
        -optimum if is_conic and fields.get("sense") == "max" else optimum,
        unit,
    )


@pytest.mark.parametrize("change", [rounded, far, dependent])
@pytest.mark.parametrize("family", FLAT)
@given(seeds, st.booleans(), st.booleans())
@quick(20)
def test_the_optimum_stays(family, change, seed, is_conic, other_units):
    fields, optimum, unit = written(family, change, seed, is_conic, other_units)
    result = solved(fields)
    assert (result.status, result.objective / unit) == ("optimal", pytest.approx(optimum, rel=1e-5, abs=1e-5))
    if not is_conic:
        problem, x = make_problem(fields), result.solution["x"]
        assert (problem.lower <= x).all() and (x <= problem.upper).all()


def curved(seed, change):
    """With second-order, semidefinite, exponential and power cones."""
    fields, optimum = generators.conic(seed, 10, seed % 2, 3, 3, (3, 7), (3,), exponential=2, power=(0.4,))
    rng, A, b, cones = np.random.default_rng(seed), fields["A"].toarray(), fields["b"], dict(fields["cones"])
    if change == "rounded":
        b = b + rng.choice([-1, 0, 1], len(b)) * np.spacing(rng.uniform(1, 20, len(b)))
    elif change == "far":
        A, b = (
            np.vstack([A[:3], np.eye(10), -np.eye(10), A[3:]]),
            np.r_[b[:3], [10.0 ** rng.integers(5, 19)] * 20, b[3:]],
        )
        cones["nonnegative"] += 20
    elif change == "dependent":
        mixes = rng.normal(size=(3, 3))
        A, b, cones["zero"] = np.vstack([mixes @ A[:3], A]), np.r_[mixes @ b[:3], b], 6
    else:
        rows = np.repeat(10.0 ** rng.integers(-4, 5, 12), [1] * 6 + [3, 7, 6, 3, 3, 3])
        columns = 10.0 ** rng.integers(-4, 5, 10)
        A, b, fields["c"] = rows[:, None] * A * columns, rows * b, fields["c"] * columns
        fields |= {"P": fields["P"] * np.outer(columns, columns)} if "P" in fields else {}
    return fields | {"A": A, "b": b, "cones": cones}, optimum


@pytest.mark.parametrize("change", ["rounded", "far", "dependent", "units"])
@given(seeds)
@quick(12)
def test_the_optimum_stays_with_curved_cones(change, seed):
    fields, optimum = curved(seed, change)
    result = solved(fields)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5, abs=1e-5))


@given(seeds)
@quick(25)
def test_curved_cones_get_a_verdict_whatever_their_right_sides(seed):
    fields, rng = (
        generators.conic(seed, 10, seed % 2, 3, 3, (3, 7), (), exponential=2, power=(0.4,))[0],
        np.random.default_rng(seed),
    )
    result = solved(fields | {"b": fields["b"] + rng.normal(size=len(fields["b"]))})
    assert result.status in ("optimal", "primal_infeasible")


def transport(n, unit, shortfall):
    """The demands exceed the supplies by this share of their total."""
    rng = np.random.default_rng(n)
    supplies = unit * rng.integers(1, 9, n)
    demands = rng.permutation(supplies) + np.eye(n)[0] * shortfall * supplies.sum()
    A = sp.vstack([sp.kron(sp.eye(n), np.ones((1, n))), sp.kron(np.ones((1, n)), sp.eye(n))]).toarray()
    bounds = {"row_lower": np.r_[np.full(n, -np.inf), demands], "row_upper": np.r_[supplies, np.full(n, np.inf)]}
    return {"kind": "lp", "c": rng.uniform(1, 2, n * n), "A": A} | bounds


@pytest.mark.parametrize("form", [dict, as_conic])
@pytest.mark.parametrize("unit", [1e-3, 1.0, 1e8])
@pytest.mark.parametrize("n", [3, 25, 120])
def test_a_shortfall_within_the_tolerance_is_infeasible_unless_it_is_rounding(n, unit, form):
    assert solved(form(transport(n, unit, 5e-9))).status == "primal_infeasible"
    assert solved(form(transport(n, unit, 2e-16))).status == "optimal"


@pytest.mark.parametrize("form", [dict, as_conic])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e12])
def test_a_rounded_balance_is_solved_with_a_warning_that_names_its_row(unit, form):
    A, netted = [[1, 1, 0], [0, 1, 1], [3, 0, 0]], (0.1 + 0.2 - 0.3) * unit
    fields = {"kind": "lp", "c": [2, 3, 1], "A": A, "row_lower": [None, 4 * unit, netted], "row_upper": [0, None, None]}
    result = solved(form(fields | {"row_names": ["stock", "demand", "balance"]}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 * unit))
    assert ("row 'balance'" if form is dict else "row 2") in result.warnings[0]


def test_a_certificate_of_mere_rounding_is_not_valid():
    def worst(demand):
        problem = make_problem(
            {"kind": "lp", "c": [1], "A": [[1], [1]], "row_lower": [demand, None], "row_upper": [None, 0.3]}
        )
        return verify_answer(problem, "primal_infeasible", {"y": [1, -1], "z": [0]}).worst

    assert worst(0.3 + 1e-14) == np.inf
    assert worst(0.3 + 1e-8) < 1e-6


def test_a_large_demand_elsewhere_does_not_excuse_a_small_contradiction():
    fields = {"kind": "lp", "c": [1, 1], "A": [[1, 0], [0, 1]], "row_lower": [3, 1e15], "upper": [2, None]}
    assert solved(fields).status == "primal_infeasible"


@pytest.mark.parametrize("bound", [5e6, 1e12, 1e19])
def test_an_idle_bound_does_not_stall_a_qp(bound):
    assert solved({"kind": "qp", "c": [-3], "P": [[2]], "upper": bound}).solution["x"].tolist() == [1.5]


@pytest.mark.parametrize("form", [dict, as_conic])
@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e11])
def test_a_costly_slack_does_not_blur_the_cheap_variables(penalty, form):
    A = [[1, 1, 1, 1], [1, 2, 1, 0], [0, 1, 3, 0]]
    fields = {"kind": "lp", "c": [1, 3, 2, penalty], "A": A, "row_lower": [50, None, None], "row_upper": [None, 30, 45]}
    assert solved(form(fields | {"upper": [20, None, None, None]})).solution["x"].tolist() == [20, 0, 10, 20]


@pytest.mark.parametrize("rank", [0, 20])
@given(seeds)
@quick(15)
def test_a_polished_answer_has_exact_zeros_and_meets_its_bounds_exactly(rank, seed):
    problem = make_problem(generators.linear(seed, 12, 20, rank=rank)[0])
    result = solve(problem)
    x, z = result.solution["x"], result.solution["z"]
    assert ((z == 0) | (x == problem.lower) | (x == problem.upper)).all()
    assert max(result.errors.values()) < 1e-12


def test_dependent_equations_leave_the_multipliers_small():
    n, rng = 40, np.random.default_rng(0)
    tails, heads = np.nonzero((rng.random((n, n)) < 0.2) & ~np.eye(n, dtype=bool))
    A = np.eye(n)[:, tails] - np.eye(n)[:, heads]
    A = np.vstack([A, rng.normal(size=(10, n)) @ A])
    b = A @ (rng.random(len(tails)) * (rng.random(len(tails)) < 0.1))
    result = solved(
        {"kind": "lp", "c": rng.random(len(tails)), "A": A, "row_lower": b, "row_upper": b}, tolerance=1e-11
    )
    assert (result.status, np.abs(result.solution["y"]).max() < 100) == ("optimal", True)


@pytest.mark.parametrize("limit", [3, 6, 10, 25])
@pytest.mark.parametrize("n", [1000, 20_000])
def test_the_solution_on_a_fine_grid_is_not_taken_for_a_ray(n, limit):
    """It is n² times its data, so its shape nearly proves that there is no solution."""
    L, ones = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)), np.ones(n)
    for fields in (
        {"kind": "qp", "c": -ones, "P": L},
        {"kind": "lp", "c": ones, "A": L, "row_lower": 1},
        {"kind": "lp", "c": -ones, "A": L, "row_upper": 1},
    ):
        status = solved(fields, iteration_limit=limit).status
        assert status == "optimal" or (status == "iteration_limit" and (n, limit) != (1000, 25))
