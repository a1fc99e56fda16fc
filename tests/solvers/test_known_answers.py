"""Problems built around a known answer keep it in any units, and no bent answer passes for it."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers import Options, make_problem, solve, verify_answer
from tests.solvers import generators as make
from tests.solvers.generators import quick, seeds
from tests.solvers.least_squares import families
from tests.solvers.units import larger_costs, larger_solution, mixed_units

FLAT = {"second_order": (), "semidefinite": ()}
CONES = {
    "second-order": FLAT | {"second_order": (3, 5, 8)},
    "semidefinite": FLAT | {"semidefinite": (3, 4)},
    "exponential": FLAT | {"exponential": 4},
    "power": FLAT | {"power": (0.2, 0.5, 0.7)},
}
SOLVABLE = {
    "lp": make.linear,
    "qp": partial(make.linear, rank=4),
    "sdp": make.semidefinite,
    "lmi": make.inequality,
    **{name: partial(make.conic, **cones) for name, cones in CONES.items()},
}
INFEASIBLE = {
    "lp": make.infeasible_linear,
    "sdp": make.infeasible_semidefinite,
    **{name: partial(make.infeasible_conic, **cones) for name, cones in CONES.items()},
}
UNBOUNDED = {
    "lp": make.unbounded_linear,
    "sdp": make.unbounded_semidefinite,
    "lmi": lambda seed: make.as_inequality(make.infeasible_semidefinite(seed)),
    **{name: partial(make.unbounded_conic, **cones) for name, cones in CONES.items()},
}


def changes(least):
    """A contradiction or a gain below about 1e-9 of the matrix leaves any certificate a `ray` error above 1e-6."""
    return st.one_of(
        st.integers(least, 12).map(lambda e: partial(larger_solution, size=10.0**e)),
        st.integers(least, 9).map(lambda e: partial(larger_costs, size=10.0**e)),
        seeds.map(lambda seed: partial(mixed_units, rng=np.random.default_rng(seed), decades=3)),
    )


@pytest.mark.parametrize("kind", SOLVABLE)
@given(seeds, changes(-9))
@quick(12)
def test_the_optimum_is_found_in_any_units(kind, seed, change):
    fields, optimum = SOLVABLE[kind](seed)
    changed, factor = change(fields)
    result = solve(make_problem(changed))
    assert result.status == "optimal"
    assert result.objective / factor == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("kind", INFEASIBLE)
@given(seeds, changes(-6), st.booleans())
@quick(10)
def test_what_has_no_point_is_infeasible_whatever_directions_it_has(kind, seed, change, has_direction):
    fields = make.with_free_lunch(INFEASIBLE[kind](seed)) if has_direction else INFEASIBLE[kind](seed)
    result = solve(make_problem(change(fields)[0]))
    assert (result.status, result.errors["scaled_ray"]) == ("primal_infeasible", 0)


@pytest.mark.parametrize("kind", UNBOUNDED)
@given(seeds, changes(-6))
@quick(8)
def test_what_is_unbounded_keeps_its_direction(kind, seed, change):
    assert solve(make_problem(change(UNBOUNDED[kind](seed))[0])).status == "dual_infeasible"


def bent(answer, rng, share):
    """Each entry changed by about this share of itself."""

    def moved(values):
        factors = 1 + share * rng.choice([-1, 1], np.shape(values)) * rng.uniform(0.5, 1, np.shape(values))
        return values * (np.triu(factors) + np.triu(factors, 1).T if np.ndim(values) == 2 else factors)

    return {name: list(map(moved, part)) if isinstance(part, list) else moved(part) for name, part in answer.items()}


@pytest.mark.parametrize("kind", SOLVABLE)
@given(seeds, changes(-9))
@quick(8)
def test_a_bent_solution_fails_in_any_units(kind, seed, change):
    problem = make_problem(change(SOLVABLE[kind](seed)[0])[0])
    solution = solve(problem).solution
    for name, part in bent(solution, np.random.default_rng(seed), 0.01).items():
        if max(np.abs(block).max() for block in part) > 0:
            assert verify_answer(problem, "optimal", solution | {name: part}).worst > 1e-6


@pytest.mark.parametrize("kind", INFEASIBLE)
@given(seeds)
@quick(6)
def test_a_certificate_with_another_solvers_accuracy_is_accepted(kind, seed):
    problem = make_problem(INFEASIBLE[kind](seed))
    rough = bent(solve(problem).certificate, np.random.default_rng(seed), 1e-9)
    assert verify_answer(problem, "primal_infeasible", rough).worst < 1e-6


@given(seeds, st.integers(3, 14), st.sampled_from([1e-8, 1e-2]))
@quick(12)
def test_a_far_way_out_ends_the_contradiction_at_any_tolerance(seed, decades, tolerance):
    fields = make.infeasible_linear(seed)
    certificate = solve(make_problem(fields)).certificate
    way_out = fields | {"A": np.c_[fields["A"], fields["row_lower"] * 10.0**-decades], "c": np.r_[fields["c"], 1]}
    padded = certificate | {"z": np.r_[certificate["z"], 0]}
    assert verify_answer(make_problem(way_out), "primal_infeasible", padded).worst == np.inf
    status = solve(make_problem(way_out), Options(tolerance=tolerance)).status
    assert status == "optimal" or (status == "approximate" and decades > 8)  # where prices of 1e9 swamp costs of 1


@pytest.mark.parametrize("family", [families.pinned, families.dense_rows])
@given(seeds, st.integers(-9, 12))
@quick(6)
def test_least_squares_of_any_size(family, seed, decades):
    fields, size = family(np.random.default_rng(seed), 5), 10.0**decades
    problem = make_problem(fields | {name: size * np.asarray(fields[name]) for name in "Cbh" if name in fields})
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(size**2 * solve(make_problem(fields)).objective, rel=1e-5)
    assert verify_answer(problem, "optimal", result.solution | {"X": 1.01 * result.solution["X"]}).worst > 1e-6


@given(seeds, st.integers(-9, 12))
@quick(15)
def test_complementarity_of_any_size(seed, decades):
    (fields, x), size = make.complementarity(seed), 10.0**decades
    problem = make_problem(fields | {"q": size * fields["q"]})
    result = solve(problem)
    assert result.status == "optimal" and result.solution["x"] / size == pytest.approx(x, abs=1e-5)
    assert verify_answer(problem, "optimal", result.solution | {"x": result.solution["x"] + 0.01 * size}).worst > 1e-6


@pytest.mark.parametrize("form", [dict, make.as_conic])
@pytest.mark.parametrize("never", [1e9, 1e16, 1e30])
def test_a_cost_that_forbids_a_route_does_not_blur_the_rest(never, form):
    fields = {"kind": "lp", "A": [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]], "c": [3, never, 4, 5]}
    routes = fields | {"row_lower": [None, None, 30, 20], "row_upper": [25, 40, None, None]}
    assert solve(make_problem(form(routes))).solution["x"].tolist() == [25, 0, 5, 20]
    needed = solve(make_problem(form(routes | {"row_upper": [40, 15, None, None]})))
    assert needed.objective == pytest.approx(5 * never, rel=1e-6)


def test_a_certificate_that_the_units_spoil_is_named_in_a_warning():
    result = solve(make_problem(larger_solution(INFEASIBLE["second-order"](0), 1e-13)[0]))
    assert result.status == "approximate" and "seems infeasible" in result.warnings[0]
