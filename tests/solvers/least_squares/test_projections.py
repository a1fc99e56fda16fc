import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from solvers import make_problem
from solvers.engines.least_squares.box import dual_of
from solvers.engines.least_squares.form import standard_form
from solvers.engines.least_squares.krylov import project_thinly
from solvers.engines.least_squares.spectral import project
from tests.solvers.least_squares import families
from tests.solvers.least_squares.families import symmetric
from tests.solvers.least_squares.support import examples, generators, reference

orders, widths, shifts = st.integers(1, 12), st.sampled_from([0.1, 1, 3, np.inf]), st.sampled_from([-2, 0, 1, 5])


@examples(60)
@given(generators, orders, widths, shifts)
def test_clipping_meets_the_projection_theorem(rng, n, width, shift):
    M, other = symmetric(rng, n) + shift * np.eye(n), symmetric(rng, n)
    X, inside = project(M, width).matrix, project(other, width).matrix
    spectrum = np.linalg.eigvalsh(X)
    assert spectrum[0] >= -1e-12 and spectrum[-1] <= width + 1e-12
    assert np.vdot(inside - X, M - X) <= 1e-11
    assert np.linalg.norm(inside - X) <= np.linalg.norm(other - M) + 1e-12


@examples(60)
@given(generators, orders, widths, shifts)
def test_the_derivatives_match_differences(rng, n, width, shift):
    M, D, h = symmetric(rng, n) + shift * np.eye(n), symmetric(rng, n), 1e-6
    here, ahead, behind = (project(M + t * D, width) for t in (0, h, -h))
    assert_allclose(here.derivative()(D), (ahead.matrix - behind.matrix) / (2 * h), atol=1e-6)
    assert np.vdot(here.matrix, D) == pytest.approx((ahead.potential - behind.potential) / (2 * h), abs=1e-6)


@pytest.mark.parametrize("family", ["plain", "W", "fixed entries", "fixed with W", "dense rows, interval"])
@pytest.mark.parametrize("shift", [-1, 2])
def test_the_dual_hessian_matches_its_plain_form(family, shift):
    rng = np.random.default_rng(0)
    form = standard_form(make_problem(families.FEASIBLE[family](rng, 9)))
    rows, y = form.rows, rng.standard_normal(len(form.b))
    projection = project(form.C + shift * np.eye(9), form.width)
    plain = rows(projection.derivative()(rows.adjoint(y)))
    assert_allclose(rows.through(projection.derivative(form.basis), y), plain, atol=1e-12)
    assert_allclose(rows.gram() @ y, rows(rows.adjoint(y)), atol=1e-12)


def test_a_few_entries_are_gathered_as_a_dense_product_would_give_them():
    rng = np.random.default_rng(0)
    form = standard_form(make_problem(families.fixed_entries(rng, 150, share=0.002)))
    rows, y, derivative = form.rows, rng.standard_normal(len(form.b)), project(form.C).derivative()
    assert_allclose(rows.through(derivative, y), rows(derivative(rows.adjoint(y))), atol=1e-12)


@examples(5)
@given(generators)
def test_a_bound_that_commutes_is_met_block_by_block(rng):
    Q, C = np.linalg.qr(rng.standard_normal((5, 5)))[0], np.zeros((5, 5))
    C[:3, :3], C[3:, 3:] = symmetric(rng, 3), symmetric(rng, 2)
    fields = {"kind": "sdls", "C": Q @ C @ Q.T, "upper": (Q * [0.3, 0.3, 0.3, 0.8, 0.8]) @ Q.T}
    point = dual_of(standard_form(make_problem(fields))).at(np.zeros(0)).point
    assert_allclose(point.solution()["X"], reference(fields)[1], atol=1e-3)


def test_a_few_negative_eigenvalues_are_found_without_the_rest():
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(rng.standard_normal((900, 900)))[0]
    M = (Q * np.r_[-30, -20, -20, 500, rng.uniform(0.9, 1.1, 896)]) @ Q.T
    thin = project_thinly(M)
    assert_allclose(thin.values, [-30, -20, -20])
    assert_allclose(thin.matrix, project(M).matrix, atol=1e-9)
    assert project_thinly(symmetric(rng, 900)) is None
