import pytest

from solvers.methods import linear
from tests.solvers import generators
from tests.solvers.methods.tracing import traced


@pytest.mark.parametrize(("share", "method"), [(1e6, "simplex"), (0, "interior_point")])
def test_where_factors_are_dear_the_simplex_method_gets_a_try(monkeypatch, share, method):
    monkeypatch.setattr(linear, "DEAR", 1)
    monkeypatch.setattr(linear, "SHARE", share)
    fields, optimum = generators.linear(0, 200, 300, density=0.05)
    result, _ = traced(fields, "auto")
    assert (result.status, result.method, result.objective) == ("optimal", method, pytest.approx(optimum))
