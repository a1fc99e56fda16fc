"""`farkas.linprog`, against SciPy's."""

import farkas
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from tests.client.models import finite, random_model


@pytest.fixture(autouse=True)
def address(server, monkeypatch, no_settings_from_outside):
    monkeypatch.setenv("FARKAS_URL", server.url)


def arguments(seed):
    model = random_model(seed, "min")
    A, b = np.r_[model.A[1:], -model.A[1:]], np.r_[model.row_upper[1:], -model.row_lower[1:]]
    bounds = [(finite(low), finite(high)) for low, high in zip(model.lower, model.upper, strict=True)]
    A_ub = sp.csr_matrix(A[np.isfinite(b)]) if seed % 2 else A[np.isfinite(b)].tolist()
    return model.c, A_ub, b[np.isfinite(b)], model.A[:1], model.row_lower[0], bounds


@pytest.mark.parametrize(
    "given",
    [
        *map(arguments, range(4)),
        ([1, 2],),
        ([-1, 2], None, None, None, None, (-3, 4)),
        ([1], [[-1]], [-2], None, None, None),
    ],
)
def test_it_agrees_with_scipy(given):
    ours, theirs = farkas.linprog(*given, method="highs"), scipy.optimize.linprog(*given)
    for name in ("x", "fun", "slack", "con", "success", "status"):
        assert ours[name] == pytest.approx(theirs[name], abs=1e-7)
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[name].residual == pytest.approx(theirs[name].residual, abs=1e-7)
        assert ours[name].marginals == pytest.approx(theirs[name].marginals, abs=1e-7)


def test_other_ends(capsys):
    result = farkas.linprog([1, 1], [[1, 1]], [3], bounds=scipy.optimize.Bounds([2, 2], 9), options={"disp": True})
    assert (result.status, result.success, result.x, result.fun) == (2, False, None, None)
    assert "b_ub[0]: x[0] + x[1] ≤ 3" in result.message and result.message in capsys.readouterr().out
    assert farkas.linprog([1], bounds=(3, 2)).status == 2
    assert farkas.linprog([-1]).status == 3
    assert farkas.linprog(*arguments(0), options={"maxiter": 1, "vertex": False}).status == 1
    with pytest.warns(scipy.optimize.OptimizeWarning, match="presolve"):
        assert farkas.linprog([1], options={"presolve": False}).success


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"integrality": [0, 1]}, "continuous models only"),
        ({"A_ub": [[1, 1, 1]], "b_ub": [1]}, r"A_ub has the shape \(1, 3\)"),
        ({"A_eq": [[1, 1]]}, "A_eq has the shape"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be one pair"),
    ],
)
def test_bad_arguments_are_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        farkas.linprog([1, 1], **given)
