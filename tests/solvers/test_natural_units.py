"""Models whose curved cones square or exponentiate their data, in the form that CVXPY gives them."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg

from solvers import make_problem, solve

x, y, v = cp.Variable(), cp.Variable(), cp.Variable(4)


def solved(objective, *constraints):
    data = cp.Problem(cp.Minimize(objective), list(constraints)).get_problem_data("SCS")[0]
    dims, order = data["dims"], np.arange(len(data["b"]))
    start = dims.zero + dims.nonneg + sum(dims.soc)
    for n in dims.psd:  # from the lower triangle by columns
        order[start : start + n * (n + 1) // 2] = start + np.lexsort(np.triu_indices(n))
        start += n * (n + 1) // 2
    cones = {"zero": dims.zero, "nonnegative": dims.nonneg, "second_order": dims.soc, "semidefinite": dims.psd}
    fields = {"kind": "conic", "c": data["c"], "A": data["A"].tocsr()[order], "b": data["b"][order], "P": data.get("P")}
    fields["cones"] = cones | {"exponential": dims.exp, "power": dims.p3d}
    return solve(make_problem({name: value for name, value in fields.items() if value is not None}))


def lyapunov(A):
    X, identity = cp.Variable(A.shape, symmetric=True), np.eye(len(A))
    return cp.trace(X), X >> 0, A.T @ X + X @ A << -identity


SLOW = np.eye(3, k=1) - 0.01 * np.eye(3)
OPTIMA = {
    "square": ((y, cp.square(x) <= y, x >= 1e6), 1e12),
    "cube": ((y, cp.power(x, 3) <= y, x >= 3e3), 2.7e10),
    "cube in a power cone": ((y, cp.PowCone3D(y, 1, x, 1 / 3), x >= 1e5), 1e15),
    "quartic": ((cp.power(x - 300, 4) + cp.power(x + 300, 4),), 2 * 300**4),
    "logarithm": ((x, cp.log(x) >= 40), np.exp(40)),
    "entropy": ((-cp.sum(cp.entr(v)), cp.sum(v) == 4e12), 4e12 * np.log(1e12)),
    "ball": ((cp.sum(v), cp.sum_squares(v) <= 1e12), -2e6),
    "Schur complement": ((y, cp.bmat([[y, 1e9], [1e9, 1]]) >> 0), 1e18),
    "Lyapunov": (lyapunov(SLOW), np.trace(scipy.linalg.solve_continuous_lyapunov(SLOW.T, -np.eye(3)))),
}


@pytest.mark.parametrize("case", OPTIMA)
def test_a_large_solution_is_found(case):
    model, optimum = OPTIMA[case]
    result = solved(*model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


def test_a_solution_beyond_doubles_is_approximate_with_its_size():
    result = solved(y, cp.square(x) <= y, x >= 1e9)
    assert result.status == "approximate" and "a size of at least" in result.warnings[0]


def test_rounding_that_a_caller_would_see_is_named():
    result = solved(cp.max(cp.multiply([1.1, 1.7, 2.3, 2.9], cp.inv_pos(v))), cp.sum(v) <= 1e-5)
    assert (result.status, result.objective) == ("optimal", pytest.approx(8e5, rel=1e-6))
    assert "rounding alone leaves an error" in result.warnings[0]


@pytest.mark.parametrize(
    "model",
    [
        (x, cp.square(x) <= 1e12, x >= 1.01e6),
        (x, cp.log(x) >= 25, x <= 0.9 * np.exp(25)),
        (x, cp.power(x, 3) <= 2.7e10, x >= 3300),
        lyapunov(SLOW + 0.02 * np.eye(3)),
    ],
)
def test_the_same_models_made_infeasible_are_proved_so(model):
    assert solved(*model).status == "primal_infeasible"


@pytest.mark.parametrize(
    "model",
    [
        (-cp.sqrt(x) - y, y <= x),
        (-cp.sum(cp.sqrt(v)) - y, cp.sum(v) == 6, y >= v[0]),
        (-cp.geo_mean(v) - y, cp.sum(v) == 6, y >= v[0]),
        (cp.exp(x) + x,),
    ],
)
def test_a_direction_on_the_edge_of_a_cone_is_made_exact(model):
    assert solved(*model).status == "dual_infeasible"


def test_the_imaginary_part_of_a_hermitian_trace_is_rounding():
    rng, W = np.random.default_rng(0), cp.Variable((3, 3), hermitian=True)
    U = np.linalg.qr(rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3)))[0]
    result = solved(cp.real(cp.trace(W)), W >> 0, cp.trace(U @ np.diag([0.5, 1, 4]) @ U.conj().T @ W) == 2)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.5, rel=1e-6))
    assert "rounding" in result.warnings[0]


def test_a_rounded_zero_on_the_diagonal_of_P_is_zero():
    result = solve(make_problem({"kind": "qp", "c": [0, -2], "P": np.diag([-1e-17, 2]), "upper": 5}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1))
