import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from solvers import InputError, make_problem
from solvers.engines.quadratic_sdp.newton import NewtonSystem
from solvers.engines.quadratic_sdp.program import PathPoint
from solvers.engines.quadratic_sdp.statement import ScaledProblem
from tests.solvers.least_squares import families
from tests.solvers.least_squares.families import FEASIBLE, INFEASIBLE, QUADRATIC, definite
from tests.solvers.least_squares.support import Trace, examples, generators, solved

METHOD = {"method": "nt_path_following"}


def test_the_thesis_example():
    P = [[[2, 0, 1], [0, 3, 0], [1, 0, 4]], [[2, 1, 0], [1, 3, 1], [0, 1, 4]]]
    A = [[[3, 1, 2], [1, 2, 1], [2, 1, 3]], [[1, -2, 3], [-2, 2, -1], [3, -1, 2]]]
    result = solved({"kind": "qsdp", "P": P, "C": np.eye(3), "A": A, "b": [8, 8]}, **METHOD)
    assert (result.status, result.method) == ("optimal", "nt_path_following")
    assert result.objective == pytest.approx(25.003678, abs=1e-6)


def returned(steps):
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


@examples(20)
@given(generators, st.integers(2, 6), st.integers(0, 3), st.booleans())
def test_the_direction_solves_the_system_that_the_thesis_forms(rng, n, terms, factorise):
    program = ScaledProblem.of(make_problem(families.quadratic(rng, [n], [0.7] * terms))).program
    m, X, Z, mu = len(program.b), definite(rng, n), definite(rng, n), 0.3
    point = PathPoint(program, X.ravel(), rng.standard_normal(m), Z.ravel())
    found = returned(NewtonSystem(point, factorise).direction(mu, accuracy=1e-11))

    H, W_inverse, identity = program.A.toarray(), np.linalg.inv(point.scalings[0].W), np.eye(n * n)
    Q = sum((np.kron(P, P) for P in program.terms[0]), 0 * identity)
    system = np.block(
        [[H, np.zeros((m, m)), 0 * H], [-Q, H.T, identity], [np.kron(W_inverse, W_inverse), 0 * H.T, identity]]
    )
    r_d = program.c + Q @ point.x - H.T @ point.y - point.s
    expected = np.linalg.solve(system, np.r_[program.b - H @ point.x, r_d, (mu * np.linalg.inv(X) - Z).ravel()])
    assert_allclose(np.r_[found.dx, found.dy, found.ds], expected, atol=1e-8)


@examples(10)
@given(generators, st.sampled_from(list(QUADRATIC)), st.sampled_from([0.1, 0.5]))
def test_each_step_shrinks_the_residual_by_its_length_and_mu_with_it(rng, family, sigma):
    trace = Trace()
    assert solved(QUADRATIC[family](rng, 6), trace, parameters={"sigma": sigma}, **METHOD).status == "optimal"
    residual, step, mu = (trace.column(name) for name in ("primal_residual", "step", "mu"))
    assert_allclose(residual[1:], (1 - step[1:]) * residual[:-1], atol=1e-10)
    assert (np.diff(mu) < 0).all()
    assert trace.rows[-1]["dual_objective"] <= trace.rows[-1]["primal_objective"]


@examples(3)
@given(generators)
def test_short_steps_stay_in_a_narrow_neighbourhood(rng):
    n, trace = 4, Trace()
    sigma = 1 - 0.3 / np.sqrt(n)
    assert solved(QUADRATIC["three terms"](rng, n), trace, parameters={"sigma": sigma}, **METHOD).status == "optimal"
    late = slice(len(trace.rows) // 2, None)
    assert (trace.column("step")[late] == 1).all() and trace.column("proximity")[late].max() <= 0.3
    mu = trace.column("mu")[late]
    assert_allclose(mu[1:] / mu[:-1], sigma, rtol=0.02)


@pytest.mark.parametrize("family", [*FEASIBLE, *QUADRATIC])
def test_it_agrees_with_auto(family):
    fields = (FEASIBLE | QUADRATIC)[family](np.random.default_rng(2), 6)
    result = solved(fields, **METHOD)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solved(fields).objective, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_it_solves_a_linear_sdp_in_either_sense(sign):
    fields = families.quadratic(np.random.default_rng(0), [4, -2], [])
    fields = fields | {"kind": "sdp", "C": sign * fields["C"], "sense": "min" if sign == 1 else "max"}
    del fields["P"]
    trace = Trace()
    result = solved(fields, trace, **METHOD)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solved(fields).objective) == trace.rows[-1]["primal_objective"]


@pytest.mark.parametrize("family", INFEASIBLE)
def test_it_proves_infeasibility(family):
    assert solved(INFEASIBLE[family](np.random.default_rng(0), 6), **METHOD).status == "primal_infeasible"


def test_it_says_when_the_engine_found_the_ray():
    result = solved(families.quadratic_unbounded(np.random.default_rng(0), 8), **METHOD)
    assert result.status == "dual_infeasible" and "homogeneous engine" in result.warnings[0]


def test_a_vast_newton_system_is_refused():
    with pytest.raises(InputError, match=r"order 2,000.*too large.*auto"):
        solved({"kind": "correlation", "C": sp.eye_array(2000)}, **METHOD)


def test_a_start_that_is_too_small_is_replaced():
    result = solved({"kind": "qsdp", "C": -np.eye(3), "P": [np.eye(3) - (1 - 1e-4) / 3]}, **METHOD)
    assert result.status == "optimal" and result.objective == pytest.approx(-5e7 - 1, rel=1e-6)
