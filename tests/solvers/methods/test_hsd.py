"""What Deng proves of the predictor-corrector."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from benchmarks.families import DENG_EXAMPLE
from solvers import Options, make_problem
from solvers.methods import hsd
from solvers.run import Run
from tests.solvers.generators import infeasible_linear, linear, quick, seeds, unbounded_linear
from tests.solvers.methods.tracing import traced

programs = st.one_of(
    st.builds(lambda seed, m, n: linear(seed, m, n)[0], seeds, st.integers(4, 12), st.integers(8, 20)),
    seeds.map(infeasible_linear),
    seeds.map(unbounded_linear),
)


def early_trace(fields):
    """While μ is large enough for rounding not to blur the identities. Presolve may leave nothing to iterate on."""
    _, trace = traced(fields, "hsd")
    trace.rows = [row for row in trace.rows if row["phase"] != "feasibility" and row["mu"] > 1e-10]
    assume(len(trace.rows) > 1)
    return trace


def test_the_papers_example():
    result, _ = traced(DENG_EXAMPLE, "hsd")
    assert (result.status, result.method) == ("optimal", "hsd")
    assert result.solution["x"] == approx([0, 12, 5, 8], abs=1e-6)


@given(programs)
@quick(40)
def test_predictors_reach_the_outer_neighbourhood_and_correctors_the_inner(fields):
    trace = early_trace(fields)
    assert set(trace["phase"][::2]) == {"predictor"} and set(trace["phase"][1::2]) == {"corrector"}
    steps, proximities = trace["step"][::2], trace["proximity"][::2]
    assert (proximities <= 0.5 + 1e-4).all()
    assert proximities[steps < 0.999] == approx(0.5, abs=1e-4)
    assert (trace["proximity"][1::2] <= 0.25).all() and (trace["step"][1::2] == 1).all()


@given(programs)
@quick(40)
def test_mu_falls_at_the_proven_rate_and_the_residual_with_it(fields):
    trace = early_trace(fields)
    mu, N = trace["mu"], trace["order"][0]
    assert trace["step"][::2].min() >= 1 / (2 * np.sqrt(N))
    assert mu == approx(np.cumprod(np.where(trace["phase"] == "predictor", 1 - trace["step"], 1)), rel=1e-3, abs=1e-13)
    assert trace["nu"] == approx(mu, rel=1e-3, abs=1e-12)
    assert len(mu) <= 4 * np.sqrt(N) * -np.log(mu[-1])


@given(seeds)
@quick(10)
def test_phi_vanishes_just_where_there_is_no_optimum(seed):
    solved = traced(linear(seed)[0], "hsd")[1]
    problem = make_problem(infeasible_linear(seed))
    with np.errstate(all="ignore"):  # without the driver, which would stop at the first valid certificate
        *_, refuted = (step.row for step in hsd.iterate(problem, None, Run(problem, Options(), "hsd")))
    assert solved["kappa"][-1] < 1e-4 * solved["tau"][-1]
    assert refuted["tau"] < 1e-4 * refuted["kappa"]
