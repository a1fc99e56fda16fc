"""Each reduction, alone and with the others, undoes solutions and certificates; and each form gives the same answer."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import milp

from solvers import Options, make_problem, solve
from solvers.engines.interior.engine import follow_path
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.start import starting_point
from solvers.restating import presolve
from solvers.restating.curved import CurvedRows
from solvers.restating.statements import state
from solvers.run import Run
from solvers.verify import check
from tests.solvers import generators
from tests.solvers.generators import as_conic, quick, seeds

SETS = {each.__name__: (*presolve.LIGHT, each) for each in presolve.ALL[len(presolve.LIGHT) :]} | {"all": presolve.ALL}


def proven(problem, reductions):
    """The first answer that passes the final check, with no polishing and no second attempt."""
    run = Run(problem, Options(), "auto")
    with np.errstate(all="ignore"):
        statement = state(problem, reductions)
        gauge = Gauge(statement)
        system = NewtonSystem(gauge.form)
        for step in follow_path(gauge, system, starting_point(system, True), run, ""):
            if any(map(run.offer, step.candidates)):
                break
        return run.proven().claim, run.proven().verdict.objective


@pytest.mark.parametrize("name", SETS)
@given(seeds, st.sampled_from([0, 0, 2]), st.booleans())
@quick(40)
def test_a_solution_comes_back(name, seed, rank, is_conic):
    fields, optimum = generators.untidy(seed, rank=rank)
    problem = make_problem(as_conic(fields) if is_conic else fields)
    assert proven(problem, SETS[name]) == ("optimal", pytest.approx(optimum, abs=1e-6, rel=1e-6))


@given(seeds, st.sampled_from(["bounds", "costs"]), st.booleans())
@quick(150)
def test_a_certificate_comes_back(seed, changed, is_conic):
    fields, rng = generators.untidy(seed)[0], np.random.default_rng(seed)
    if changed == "bounds":
        shift = 3 * rng.normal(size=15) * (rng.random(15) < 0.1)
        fields |= {name: fields[name] + shift for name in ("row_lower", "row_upper")}
    else:
        fields["c"] = np.round(rng.normal(size=19)) * (rng.random(19) < 0.7)
    problem = make_problem(as_conic(fields) if is_conic else fields)
    result = solve(problem)
    claim, objective = result.status, result.objective
    assert claim != "approximate"
    with np.errstate(all="ignore"):
        proof = state(problem).certificate
    assert proof is None or check(problem, "primal_infeasible", proof).worst < 1e-9
    peer = milp(
        fields["c"],
        constraints=(fields["A"], fields["row_lower"], fields["row_upper"]),
        bounds=(fields["lower"], fields["upper"]),
        options={"presolve": False},
    )
    assert (claim == "optimal") == peer.success  # a problem may be infeasible and unbounded at once
    assert claim != "optimal" or objective == pytest.approx(peer.fun, abs=1e-6, rel=1e-6)


@pytest.mark.parametrize("name", [name for name in SETS if name != "remove_fixed_columns"])
def test_each_reduction_finds_something(name):
    def size(reductions):
        problems = (make_problem(generators.untidy(seed)[0]) for seed in range(20))
        return sum(state(problem, reductions).form.A.nnz for problem in problems)

    with np.errstate(all="ignore"):
        assert size(SETS[name]) < size(presolve.LIGHT)


def test_a_contradiction_needs_no_iteration():
    A = [[1, 1, 0], [0, 1, 1], [2, 0, 0]]
    result = solve(
        make_problem(
            {"kind": "lp", "c": [1, 1, 1], "A": A, "row_lower": [9, 0, 0], "row_upper": [9, 4, 8]} | {"upper": 4}
        )
    )
    assert (result.status, result.iterations) == ("primal_infeasible", 0)


def test_a_transport_problem_is_the_same_size_in_either_form():
    n = 30
    A = sp.vstack([sp.kron(sp.eye(n), np.ones((1, n))), sp.kron(np.ones((1, n)), sp.eye(n))]).toarray()
    fields = {"kind": "lp", "c": np.random.default_rng(0).random(n * n), "A": A, "row_lower": 1.0, "row_upper": 1.0}
    assert [state(make_problem(each)).form.A.shape for each in (fields, as_conic(fields))] == [(2 * n, n * n)] * 2


@pytest.mark.parametrize("costs", [(0, 1), (1, 0)], ids=["primal", "dual"])
@given(seeds, st.sampled_from([0, 2]), st.sampled_from([0.05, 0.5]))
@quick(15)
def test_either_side_of_the_standard_form_gives_the_optimum(costs, seed, rank, density):
    fields, optimum = generators.conic(seed, 20, rank, 3, 8, (3, 7), (2, 3), density, exponential=2, power=(0.6,))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CurvedRows, "costs", lambda self: costs)
        result = solve(make_problem(fields))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6, rel=1e-6))


@pytest.mark.parametrize("says_symmetric", [False, True])
def test_an_undeclared_matrix_variable_costs_what_a_declared_one_does(says_symmetric):
    n, C = 6, generators.symmetric(np.random.default_rng(0), [6])
    units = np.eye(n * n).reshape(-1, n, n)
    ties = [np.diag(unit) for unit in np.eye(n)] + [unit - unit.T for unit in units] * says_symmetric
    cone = np.array([generators.pack((unit + unit.T) / 2) for unit in units]).T
    A, b = np.vstack([np.reshape(ties, (len(ties), -1)), -cone]), np.zeros(len(ties) + len(cone))
    b[:n] = 1
    problem = make_problem(
        {"kind": "conic", "c": C.ravel(), "A": A, "b": b, "cones": {"zero": len(ties), "semidefinite": [n]}}
    )
    assert state(problem).form.A.shape[0] == n
    X = solve(problem).solution["x"].reshape(n, n)
    np.testing.assert_allclose(X, X.T, atol=1e-12)


def reduced(**fields):
    return state(make_problem({"kind": "lp"} | fields)).reduced.model.linear


def test_a_side_that_the_bounds_imply_is_dropped():
    small = reduced(c=[-1, -2, -2], A=[[1, 2, 3], [3, 1, 2]], row_lower=[-5, 1], row_upper=[4, 50], upper=1)
    assert (small.row_lower.tolist(), small.row_upper.tolist()) == ([-np.inf, 1], [4, np.inf])


@pytest.mark.parametrize(("bound", "left"), [(1, 3), (1e9, 4)])
def test_a_variable_that_only_helps_goes_to_its_bound_unless_that_is_far(bound, left):
    A = [[1, 2, 3, -1], [3, 1, 2, -2], [2, 3, 1, 0]]
    assert len(reduced(c=[-1, -1, -1, 0], A=A, row_upper=4, upper=[9, 9, 9, bound]).c) == left
