import numpy as np
import pytest
import scipy.sparse as sp

from solvers import InputError, make_problem, solve
from solvers.problems.correlation import cautions
from solvers.problems.reports import DIRECT_ORDER

STRESSED = np.array([[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]])
GAPPED = [[1, 0.9, None], [0.9, 1, 0.8], [None, 0.8, 1]]


def correlation(C, **fields):
    return make_problem({"kind": "correlation", "C": C, **fields})


def repaired(C, **fields):
    problem = correlation(C, **fields)
    result = solve(problem)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("seed", range(5))
def test_an_asymmetry_of_single_precision_is_averaged_away(seed, form):
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-3, 4, 30)
    C = np.corrcoef(rng.normal(size=(30, 90)), dtype=np.float32).astype(float) * np.outer(units, units)
    assert pytest.approx((C + C.T) / 2, rel=1e-15) == correlation(form(C)).C
    k, other = units.argsort()[-2:]
    C[k, other] += 1e-5 * units[k] * units[other]
    with pytest.raises(InputError, match="must be symmetric"):
        correlation(form(C))


def test_a_large_entry_does_not_hide_a_missing_triangle():
    with pytest.raises(InputError, match="must be symmetric"):
        make_problem({"kind": "qp", "c": [0, 0, 0], "P": [[1e8, 0, 0], [0, 2, 1], [0, 0, 2]]})


@pytest.mark.parametrize("fields", [{"missing": "free"}, {"H": [[1, 1, 0], [1, 1, 1], [0, 1, 1]]}])
def test_a_missing_pair_is_completed(fields):
    result = repaired(GAPPED, **fields)
    assert result.objective == pytest.approx(0, abs=1e-10)
    assert result.solution["report"]["smallest_eigenvalue_before"] is None
    assert result.solution["X"][0, 2] == pytest.approx(0.9 * 0.8)
    assert result.solution["report"]["largest_changes"] == []


@pytest.mark.parametrize("seed", range(3))
def test_blocks_that_overlap_get_the_completion_of_largest_determinant(seed):
    rng = np.random.default_rng(seed)
    C, apart = np.cov(rng.normal(size=(12, 15))), abs(np.subtract.outer(*[rng.permutation(12) // 3] * 2)) > 1
    found = repaired(np.where(apart, np.nan, C), missing="free", covariance=True).solution["covariance"]
    assert found[~apart] == pytest.approx(C[~apart], abs=1e-7)
    assert np.linalg.inv(found)[apart] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_gaps_anywhere_in_a_matrix_of_low_rank(noise):
    rng = np.random.default_rng(0)
    gaps, errors = np.triu(rng.random((25, 25)) < 0.2, 1), np.triu(rng.normal(0, noise, (25, 25)), 1)
    C = np.corrcoef(rng.normal(size=(25, 10))) + errors + errors.T
    result = repaired(np.where(gaps | gaps.T, np.nan, C), missing="free")
    assert result.objective <= np.sum(errors**2) + 1e-7


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, r"C\[0\]\[2\]: .* missing=free"),
        ({"H": np.ones((3, 3))}, "null where H is 0"),
        ({"missing": "free", "fixed": np.ones((3, 3))}, "cannot be held fixed"),
        ({"missing": "free", "W": np.eye(3)}, "matrix weight"),
        ({"missing": "zero"}, "must be 'free'"),
        ({"missing": "free", "covariance": 1}, "true or false"),
        ({"C": [[1, 0], [0, None]], "missing": "free", "covariance": True}, "a variance cannot be missing"),
        ({"C": [[1, 0], [0, 0]], "covariance": True, "labels": ["a", "b"]}, "the variance of 'b' must be positive"),
    ],
)
def test_what_cannot_be_repaired(fields, message):
    with pytest.raises(InputError, match=message):
        make_problem({"kind": "correlation", "C": GAPPED} | fields)


def test_cautions():
    assert cautions(correlation(STRESSED)) == cautions(correlation([[1, 1 + 1e-7], [1 + 1e-7, 1]])) == []
    (warning,) = cautions(correlation(np.where(STRESSED == 0.9, 9, STRESSED)))
    assert "9 for row 1, column 2." in warning
    (warning,) = cautions(correlation(400 * STRESSED))
    assert "covariance" in warning
    (warning,) = cautions(correlation([[4, 7], [7, 9]], covariance=True, labels=["a", "b"]))
    assert "implies lies outside [−1, 1]: 1.166667 for 'a' and 'b'" in warning


@pytest.mark.parametrize("order", [3, 40, DIRECT_ORDER + 1])
@pytest.mark.parametrize("floor", [0, 0.01])
def test_the_report_agrees_with_the_matrices(order, floor):
    C = np.corrcoef(np.random.default_rng(0).normal(size=(order, 3 * order)))
    C[:3, :3] = STRESSED
    result = repaired(C, min_eigenvalue=floor)
    X, report = result.solution["X"], result.solution["report"]
    assert report["smallest_eigenvalue_before"] == pytest.approx(np.linalg.eigvalsh(C)[0], rel=1e-4)
    assert report["smallest_eigenvalue_after"] == pytest.approx(np.linalg.eigvalsh(X)[0], abs=1e-9)
    sizes = [abs(X - C)[change["row"], change["column"]] for change in report["largest_changes"]]
    assert sizes == sorted(abs(X - C)[np.triu_indices(order, 1)], reverse=True)[:10]
    assert ["Cholesky" in warning for warning in result.warnings] == [True] * (floor == 0)


def test_a_valid_matrix_is_reported_unchanged():
    result = repaired([[1, 0.5], [0.5, 1]])
    assert result.solution["report"]["largest_changes"] == []
    assert result.solution["report"]["smallest_eigenvalue_after"] == pytest.approx(0.5)
    assert not result.warnings
