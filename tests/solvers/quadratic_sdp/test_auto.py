import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.engines.quadratic_sdp import newton
from tests.solvers.least_squares import families
from tests.solvers.least_squares.changes import CHANGES
from tests.solvers.least_squares.families import QUADRATIC
from tests.solvers.least_squares.support import Trace, examples, generators, reference, solved

ALL = QUADRATIC | {"infeasible": families.quadratic_infeasible, "unbounded": families.quadratic_unbounded}
I3 = np.eye(3)


@pytest.mark.parametrize("family", QUADRATIC)
def test_the_optimum_is_clarabels(family):
    fields = QUADRATIC[family](np.random.default_rng(0), 8)
    result = solved(fields)
    assert result.status == "optimal"
    if len(fields.get("blocks", [8])) == 1:
        assert result.objective == pytest.approx(reference(fields)[0], rel=1e-6)
    else:  # P⊗P also weighs entries outside the blocks, which one full block therefore leaves at 0
        assert result.objective == pytest.approx(solved(fields | {"blocks": None}).objective, rel=1e-6)


@pytest.mark.parametrize("n", [6, 30])
@pytest.mark.parametrize(("family", "status"), [("infeasible", "primal_infeasible"), ("unbounded", "dual_infeasible")])
def test_rays_are_found(family, status, n):
    assert solved(ALL[family](np.random.default_rng(0), n)).status == status


@pytest.mark.parametrize("blocks", [[3], [-3], [2, -1]])
@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"P": [np.diag([1, 1, 0])]}, "dual_infeasible"),
        ({"P": [0 * I3]}, "dual_infeasible"),
        ({"A": [I3], "b": [-1]}, "primal_infeasible"),
        ({"A": [I3, I3], "b": [1, 2]}, "primal_infeasible"),
        ({"A": [0 * I3], "b": [1]}, "primal_infeasible"),
        ({"A": [I3, I3, 0 * I3], "b": [1, 1, 0]}, "optimal"),
        ({"A": [I3], "b": [0]}, "optimal"),
        ({"A": [I3], "b": [1e9]}, "optimal"),
    ],
)
def test_corner_cases(blocks, fields, status):
    assert solved({"kind": "qsdp", "C": -I3, "P": [I3], "blocks": blocks} | fields).status == status


def test_a_slight_curvature_is_not_taken_for_none():
    result = solved({"kind": "qsdp", "C": -I3, "P": [I3 - (1 - 1e-4) / 3]})
    assert result.status == "optimal" and result.objective == pytest.approx(-5e7 - 1, rel=1e-6)


@examples(40)
@given(generators, st.sampled_from(list(ALL)), st.sampled_from(CHANGES), st.sampled_from([-6, -3, 3, 6]))
def test_units_and_order_change_neither_status_nor_optimum(rng, family, change, decades):
    fields = ALL[family](rng, 6)
    changed, factor = change(rng, fields, decades)
    before, after = solved(fields), solved(changed)
    assert after.status == before.status
    if before.status == "optimal":
        assert after.objective / factor == pytest.approx(before.objective, rel=1e-5, abs=1e-6)


def test_one_term_needs_no_iterative_solve():
    trace = Trace()
    assert solved(QUADRATIC["one singular term"](np.random.default_rng(0), 40), trace).status == "optimal"
    assert trace.column("cg_iterations").max() <= 2  # one product checks each of the two directions


def test_the_schur_complement_is_the_same_in_chunks(monkeypatch):
    fields = QUADRATIC["three terms"](np.random.default_rng(0), 26)
    whole = solved(fields)
    monkeypatch.setattr(newton, "CHUNK", 2000)
    chunked = solved(fields)
    assert chunked.iterations == whole.iterations and chunked.objective == pytest.approx(whole.objective)


def test_memory_stays_far_below_the_newton_matrix():
    n = 100
    fields = QUADRATIC["max cut"](np.random.default_rng(0), n)
    solved(QUADRATIC["max cut"](np.random.default_rng(0), 4))  # loads the kernels
    tracemalloc.start()
    try:
        assert solved(fields).status == "optimal"
        assert tracemalloc.get_traced_memory()[1] < 8 * (n * n / 2) ** 2 / 5
    finally:
        tracemalloc.stop()
