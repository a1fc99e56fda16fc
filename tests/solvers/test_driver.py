"""Limits, tracing and the status, which are the same for every method."""

import time

import numpy as np
import pytest
from pydantic import ValidationError
from threadpoolctl import threadpool_info

from solvers import InputError, Observer, Options, make_problem, solve, verify_answer
from solvers.memory import memory_needed
from solvers.problems.stack import MatrixStack
from solvers.run import Candidate, Run
from tests.solvers import generators
from tests.solvers.methods.tracing import traced

FIELDS, OPTIMUM = generators.semidefinite(0)


def test_the_trace_has_a_row_for_each_iteration():
    result, trace = traced(FIELDS, "auto")
    rows = trace.rows
    assert [row["iteration"] for row in rows] == list(range(1, result.iterations + 1))
    assert rows[-1]["primal_objective"] == pytest.approx(OPTIMUM) == rows[-1]["dual_objective"]
    assert rows[-1]["gap"] < 1e-8 < rows[0]["gap"]


@pytest.mark.parametrize("limit", [0, 3])
def test_an_iteration_limit_returns_a_point_with_its_true_errors(limit):
    result, trace = traced(FIELDS, "auto", iteration_limit=limit)
    assert (result.status, result.iterations, len(trace.rows)) == ("iteration_limit", limit, limit)
    assert verify_answer(make_problem(FIELDS), result.status, result.solution).errors == result.errors


def test_a_time_limit_takes_hold_within_an_iteration():
    class Slow(Observer):
        def checkpoint(self):
            time.sleep(0.02)

    result = solve(make_problem(FIELDS), Options(time_limit=0.01), Slow())
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert result.solution is not None


def test_a_tolerance_out_of_reach_is_honestly_approximate():
    result = solve(make_problem(generators.linear(0)[0]), Options(tolerance=1e-30))
    assert result.status == "approximate"
    assert 0 < max(result.errors.values()) < 1e-10


def test_an_observer_can_abandon_the_solve_and_threads_are_restored():
    class Impatient(Observer):
        def record(self, row):
            raise KeyboardInterrupt

    before = threadpool_info()
    with pytest.raises(KeyboardInterrupt):
        solve(make_problem(FIELDS), observer=Impatient())
    assert threadpool_info() == before


def test_a_methods_own_estimate_decides_nothing():
    run = Run(make_problem({"kind": "lp", "c": [1]}), Options(), "boastful")
    assert not run.offer(Candidate("optimal", 0.0, lambda: {"x": np.ones(1), "y": np.zeros(0), "z": np.ones(1)}))
    assert not run.offer(Candidate("dual_infeasible", 0.0, lambda: {"x": np.full(1, np.nan)}))
    assert run.proven() is None


def test_a_loose_tolerance_admits_no_rough_certificate():
    # x ≥ 1 and w ≥ 1000x can be met, though this certificate leaves only 0.001w uncancelled.
    problem = make_problem({"kind": "lp", "c": [1, 1], "A": [[1, 0], [-1000, 1]], "row_lower": [1, 0]})
    rough = {"y": np.array([1, 1e-3]), "z": np.zeros(2)}
    run = Run(problem, Options(tolerance=0.1), "hasty")
    assert verify_answer(problem, "primal_infeasible", rough).errors["ray"] < run.options.acceptable
    assert not run.offer(Candidate("primal_infeasible", 0.0, lambda: rough))
    assert run.proven() is None


def test_names_come_back_beside_the_numbers():
    fields = {"kind": "lp", "c": [1], "A": [[1]], "row_lower": 1, "row_names": ["need"], "column_names": ["make"]}
    solution = solve(make_problem(fields)).solution
    assert (solution["row_names"], solution["column_names"]) == (["need"], ["make"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "atuo"}, "did you mean 'auto'"),
        ({"method": "hsd"}, "it solves lp, not sdp; these methods fit: auto"),
        ({"parameters": {"h": 1}}, "options.parameters.h: unknown parameter"),
    ],
)
def test_a_method_that_does_not_fit_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(make_problem(FIELDS), Options(**options))


def test_the_acceptable_tolerance_cannot_be_the_tighter():
    with pytest.raises(ValidationError, match="at least tolerance"):
        Options(tolerance=1e-6, acceptable_tolerance=1e-8)


def test_the_memory_estimate_follows_the_blocks():
    empty = {"shape": [4000, 4000], "rows": [], "cols": [], "values": []}
    whole, diagonal = (make_problem({"kind": "sdp", "C": empty, "blocks": [order]}) for order in (4000, -4000))
    assert memory_needed(whole, Options()) > 3 * 8 * 4000**2 > 100 * memory_needed(diagonal, Options())


def test_the_memory_estimate_counts_the_schur_complement():
    rows, cols = np.triu_indices(120, 1)
    A = MatrixStack.from_triangles(len(rows), 120, np.arange(len(rows)), rows, cols, np.ones(len(rows)))
    problem = make_problem({"kind": "sdp", "C": np.eye(120), "A": A, "b": np.zeros(len(rows))})
    assert memory_needed(problem, Options(method="wide_neighborhood")) == pytest.approx(8 * len(rows) ** 2, rel=0.01)
    assert memory_needed(problem, Options()) <= memory_needed(problem, Options(method="splitting")) < 20e6
