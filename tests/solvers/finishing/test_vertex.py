"""`vertex`: a basic optimum, whatever the degeneracy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers import Options, make_problem, solve, verify_answer
from solvers.engines.simplex.starts import at_basis
from solvers.verify.basis import is_basic_solution
from tests.solvers import generators
from tests.solvers.finishing.support import Trace, assignment, degenerate, in_other_units, stacked
from tests.solvers.generators import quick, seeds

TIED = assignment(np.ones((6, 6)))


def vertex_of(fields, **options):
    problem = make_problem(fields)
    result = solve(problem, Options(vertex=True, **options))
    assert result.status == "optimal"
    found, n, (M, lower, upper) = result.solution, len(problem.c), stacked(problem)
    places = np.array(found["basis"]["columns"] + found["basis"]["rows"])
    held = places != "basic"
    target = np.select([places == "lower", places == "upper"], [lower, upper], 0.0)
    assert held.sum() == n
    assert np.linalg.slogdet(M[held]).sign != 0
    assert (found["x"] == target[:n])[held[:n]].all()
    assert (np.abs(M @ found["x"] - target) <= 1e-10 * (1 + np.abs(M) @ np.abs(found["x"])))[held].all()
    assert np.isinf(np.c_[lower, upper][places == "free"]).all()
    assert not np.r_[found["z"], found["y"]][~held].any()
    return result


def test_a_tied_assignment_comes_back_whole():
    assert sorted(vertex_of(TIED).solution["x"]) == [0] * 30 + [1] * 6


def test_a_large_assignment_with_many_ties_comes_back_whole():
    costs = np.random.default_rng(0).integers(0, 3, (40, 40))
    assert set(vertex_of(assignment(costs)).solution["x"]) == {0, 1}


@quick(60)
@given(seeds, st.booleans())
def test_degeneracy_free_variables_and_dependent_rows(seed, is_rescaled):
    fields, optimum = degenerate(seed)
    result = vertex_of(in_other_units(fields, seed) if is_rescaled else fields)
    assert result.objective == pytest.approx(optimum, abs=1e-9)


@quick()
@given(seeds, st.sampled_from([0.05, 0.4]))
def test_every_kind_of_bound_in_either_sense(seed, density):
    fields, optimum = generators.linear(seed, m=20, n=30, density=density)
    assert vertex_of(fields).objective == pytest.approx(optimum, abs=1e-10)


@quick(10)
@given(seeds)
def test_a_rough_optimum_leads_to_an_exact_vertex(seed):
    fields, optimum = generators.linear(seed, m=30, n=40)
    assert vertex_of(fields, tolerance=1e-2).objective == pytest.approx(optimum, abs=1e-9)


def test_another_method_leads_to_a_vertex_too():
    assert set(vertex_of(TIED, method="hsd").solution["x"]) == {0, 1}


def test_with_no_rows_each_variable_is_at_a_bound_or_free():
    fields = {"kind": "lp", "c": [1, -1, 0, 0], "lower": [2, 0, None, 1], "upper": [5, 3, None, 1]}
    found = vertex_of(fields).solution
    assert found["basis"] == {"rows": [], "columns": ["lower", "upper", "free", "lower"]}
    assert list(found["x"]) == [2, 3, 0, 1]


def test_it_is_a_phase_of_the_trace():
    trace = Trace()
    result = solve(make_problem(TIED), Options(vertex=True), trace)
    assert [row["iteration"] for row in trace.rows] == list(range(1, result.iterations + 1))
    assert (trace.rows[-1]["phase"], trace.rows[-1]["primal_objective"]) == ("crossover", 6)
    assert trace.rows[-1]["pivots"] > 0


def test_at_the_iteration_limit_the_plain_answer_stands():
    plain = solve(make_problem(TIED))
    result = solve(make_problem(TIED), Options(ranges=True, iteration_limit=plain.iterations + 1))
    assert (result.status, result.iterations) == ("optimal", plain.iterations + 1)
    assert result.solution.keys() == plain.solution.keys()
    assert result.warnings == ("the answer comes with no vertex: the iteration limit was reached first",)


def test_at_the_time_limit_the_plain_answer_stands(monkeypatch):
    trace = Trace()
    is_late = property(lambda _: 1e6 * any(row.get("phase") == "crossover" for row in trace.rows))
    monkeypatch.setattr("solvers.run.Run.seconds", is_late)
    result = solve(make_problem(TIED), Options(vertex=True, time_limit=1000), trace)
    assert (result.status, "basis" in result.solution) == ("optimal", False)
    assert result.warnings == ("the answer comes with no vertex: the time limit was reached first",)


def test_it_can_be_cancelled():
    class Canceller(Trace):
        def checkpoint(self):
            if self.rows and self.rows[-1].get("phase") == "crossover":
                raise KeyboardInterrupt

    trace = Canceller()
    with pytest.raises(KeyboardInterrupt):
        solve(make_problem(TIED), Options(vertex=True), trace)
    assert trace.rows[-1]["stage"] != "vertex"


def test_another_kind_is_solved_with_a_warning():
    result = solve(make_problem(generators.linear(0, rank=2)[0]), Options(vertex=True))
    assert result.status == "optimal"
    assert result.warnings == ("`vertex` and `ranges` are for linear programs, and do nothing for this qp",)


def test_options_that_are_off_leave_no_mark():
    assert solve(make_problem(TIED), Options(explain=True)).solution.keys() == {"x", "y", "z"}
    assert not {"vertex", "ranges", "explain"} & Options().model_dump().keys()


def test_an_answer_with_extras_can_be_verified():
    problem = make_problem(TIED)
    assert verify_answer(problem, "optimal", solve(problem, Options(ranges=True)).solution).worst < 1e-12


def test_the_check_refuses_a_basis_that_does_not_fit():
    problem = make_problem({"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": 1})
    right = {"x": np.array([1.0, 0]), "y": np.ones(1), "z": np.array([0, 1.0])}
    right["basis"] = {"rows": ["lower"], "columns": ["basic", "lower"]}
    wrong = [{"x": np.array([1, 1e-300])}, {"x": np.array([1.001, 0])}, {"z": np.array([1e-300, 1])}]
    wrong += [{"basis": {"rows": ["lower"], "columns": ["basic", place]}} for place in ("basic", "upper", "free")]
    assert is_basic_solution(problem, right)
    assert not any(is_basic_solution(problem, right | change) for change in wrong)


@pytest.mark.parametrize("make", [generators.untidy, degenerate])
def test_the_basis_comes_back_through_presolve(make, monkeypatch):
    returned = []

    def watched(program, is_basic, values):
        assert is_basic.sum() == program.height
        returned.append(at_basis(program, is_basic, values))
        return returned[-1]

    monkeypatch.setattr("solvers.finishing.vertex.at_basis", watched)
    for fields, optimum in map(make, range(80)):
        assert vertex_of(fields).objective == pytest.approx(optimum, abs=1e-9)
    # Presolve leaves an idle variable at 0, between its bounds, and that can take a pivot.
    assert len(returned) == 80
    assert sum(simplex.pivots for simplex in returned) <= 10
