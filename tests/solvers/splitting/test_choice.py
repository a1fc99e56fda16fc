"""When `auto` splits, and when the engine takes over."""

import time

import numpy as np
import pytest

from solvers import Observer, Options, make_problem, solve
from solvers.engines.splitting import engine
from solvers.memory import memory_needed
from solvers.methods import matrix_cones
from solvers.problems.stack import MatrixStack
from tests.solvers import generators
from tests.solvers.methods.tracing import Trace, traced


def lovasz(edges):
    """The Lovász number of a graph, given as its adjacency matrix."""
    n, (i, j) = len(edges), np.nonzero(np.triu(edges))
    which, diagonal = np.r_[np.zeros(n, int), 1 + np.arange(len(i))], np.arange(n)
    A = MatrixStack.from_triangles(1 + len(i), n, which, np.r_[diagonal, i], np.r_[diagonal, j], np.ones(len(which)))
    return {"kind": "sdp", "sense": "max", "C": np.ones((n, n)), "A": A, "b": np.r_[1, np.zeros(len(i))]}


def paley(prime):
    """Its Lovász number is √prime."""
    nodes = np.arange(prime)
    return lovasz(np.isin(np.subtract.outer(nodes, nodes) % prime, nodes[1:] ** 2 % prime))


def nearest_semidefinite(n):
    """As a `conic` problem in the packed entries, with its optimum."""
    C = generators.symmetric(np.random.default_rng(0), [n])
    c = -generators.pack(C)
    fields = {"kind": "conic", "c": c, "P": np.eye(len(c)), "A": -np.eye(len(c)), "b": np.zeros(len(c))}
    return fields | {"cones": {"semidefinite": [n]}}, -np.sum(np.maximum(np.linalg.eigvalsh(C), 0) ** 2) / 2


@pytest.mark.parametrize(("prime", "method"), [(29, "interior_point"), (149, "splitting")])
def test_the_lovasz_number(prime, method):
    result, _ = traced(paley(prime), "auto")
    assert (result.status, result.method, result.objective) == ("optimal", method, pytest.approx(prime**0.5))


@pytest.mark.parametrize(("n", "method"), [(10, "interior_point"), (45, "splitting")])
def test_a_matrix_in_a_quadratic_term(n, method):
    fields, optimum = nearest_semidefinite(n)
    result, _ = traced(fields, "auto")
    assert (result.status, result.method, result.objective) == ("optimal", method, pytest.approx(optimum))


def with_rows(fields, A, b, part):
    A, b = np.vstack([A, fields["A"]]), np.r_[b, fields["b"]]
    return fields | {"A": A, "b": b, "cones": fields["cones"] | {part: len(A) - len(fields["b"])}}


def test_limits_that_stand_for_none_do_not_slow_it():
    fields, optimum = nearest_semidefinite(45)
    entries = np.eye(len(fields["c"]))
    result, _ = traced(with_rows(fields, entries[:200], [100] + [1e9] * 199, "nonnegative"), "auto")
    assert (result.status, result.method, result.objective) == ("optimal", "splitting", pytest.approx(optimum))


def test_a_contradiction_within_the_tolerance_is_still_found_by_presolve():
    fields, _ = nearest_semidefinite(45)
    first = np.eye(len(fields["c"]))[[0, 0]]
    assert traced(with_rows(fields, first, [1, 1 + 1e-8], "zero"), "auto")[0].status == "primal_infeasible"


def test_many_variables_beside_a_small_matrix_stay_with_the_engine():
    fields, _ = generators.conic(0, 700, 0, 0, 0, (3,) * 300, (3,), density=0.002)
    assert traced(fields, "auto", iteration_limit=1)[0].method == "interior_point"


def test_a_quadratic_sdp_is_not_split():
    problem = make_problem(paley(149) | {"kind": "qsdp", "sense": "min", "P": [np.eye(149)]})
    assert not matrix_cones.may_split(problem)
    assert memory_needed(problem, Options()) > 8 * len(problem.b) ** 2


@pytest.fixture
def stuck(monkeypatch):
    """Splitting makes no progress."""
    monkeypatch.setattr(engine.Stepper, "advance", lambda stepper: None)


def test_the_engine_takes_over(stuck):
    fields, optimum = nearest_semidefinite(45)
    result, trace = traced(fields, "auto")
    assert (result.status, result.method, result.objective) == ("optimal", "interior_point", pytest.approx(optimum))
    assert 10 <= [row["phase"] for row in trace.rows].count("splitting") <= 30


class Cramped(Trace):
    def reserve(self, size):
        if size > 100_000:
            raise MemoryError


def test_a_cheap_schur_complement_that_does_not_fit_is_avoided(monkeypatch):
    monkeypatch.setattr(matrix_cones, "ALWAYS_FITS", 0)
    result = solve(make_problem(paley(29)), Options(), Cramped())
    assert (result.status, result.method) == ("optimal", "splitting")


def test_the_best_point_stands_where_the_engine_does_not_fit(monkeypatch, stuck):
    monkeypatch.setattr(matrix_cones, "ALWAYS_FITS", 0)
    result = solve(make_problem(paley(29)), Options(), Cramped())
    assert (result.status, result.method) == ("approximate", "splitting")
    assert "more memory" in result.warnings[0]


def test_unlike_units_in_the_lines_of_a_matrix():
    rng = np.random.default_rng(0)
    fields, d = paley(29), 10 ** rng.uniform(-1, 1, 29)
    result, _ = traced(fields | {"C": np.outer(d, d), "A": fields["A"].congruent(d)}, "splitting")
    assert (result.status, result.objective) == ("optimal", pytest.approx(29**0.5))
    assert result.iterations < 60


def test_splitting_that_is_out_of_time_before_its_factors_has_a_point():
    class Unfactored(Observer):
        def reserve(self, size):
            time.sleep(0.3)

    options = Options(method="splitting", time_limit=0.2)
    result = solve(make_problem(generators.conic(0)[0]), options, Unfactored())
    assert (result.status, result.iterations, len(result.solution["x"])) == ("time_limit", 0, 6)
