"""How a problem of a matrix kind or an `lcp` is written changes neither its status nor its optimum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.solvers import generators
from tests.solvers.generators import quick, seeds
from tests.solvers.least_squares import families
from tests.solvers.least_squares.support import solved
from tests.solvers.restatements import WAYS


def drawn_from(makers, kind):
    fitting = [make for make in makers if make(np.random.default_rng(0), 6)["kind"] == kind]
    return lambda seed: fitting[seed % len(fitting)](np.random.default_rng(seed), 6)


WITH_SOLUTION = {
    "sdp": lambda seed: generators.semidefinite(seed)[0],
    "lmi": lambda seed: generators.inequality(seed)[0],
    "qsdp": drawn_from(families.QUADRATIC.values(), "qsdp"),
    "sdls": drawn_from(families.FEASIBLE.values(), "sdls"),
    "lcp": lambda seed: generators.complementarity(seed)[0],
    "singular lcp": lambda seed: generators.complementarity(seed, rank=2)[0],
    "optimal stopping": generators.optimal_stopping,
}
INFEASIBLE = {
    "sdp": generators.infeasible_semidefinite,
    "lmi": lambda seed: generators.as_inequality(generators.unbounded_semidefinite(seed)),
    "qsdp": drawn_from([families.quadratic_infeasible], "qsdp"),
    "sdls": drawn_from(families.INFEASIBLE.values(), "sdls"),
    "lcp": generators.infeasible_complementarity,
}


@pytest.mark.parametrize("kind", WITH_SOLUTION)
@pytest.mark.parametrize("way", WAYS)
@given(seeds)
@quick(4)
def test_the_optimum_stays(kind, way, seed):
    fields = WITH_SOLUTION[kind](seed)
    before, after = solved(fields), solved(way(np.random.default_rng(seed), fields))
    assert (before.status, after.status) == ("optimal", "optimal")
    assert (after.objective or 0) == pytest.approx(before.objective or 0, rel=1e-5, abs=1e-6)  # an lcp has none


@pytest.mark.parametrize("kind", INFEASIBLE)
@pytest.mark.parametrize("way", WAYS)
@given(seeds)
@quick(3)
def test_infeasibility_stays(kind, way, seed):
    assert solved(way(np.random.default_rng(seed), INFEASIBLE[kind](seed))).status == "primal_infeasible"


@given(seeds, st.sampled_from(["fixed entries", "fixed block", "fixed singular block", "fixed twins"]))
@quick(12)
def test_a_correlation_matrix_survives_the_rounding_of_its_fixed_entries(seed, family):
    rng = np.random.default_rng(seed)
    fields = families.FEASIBLE[family](rng, 6)
    before, after = solved(fields), solved(fields | {"C": fields["C"] + 4e-16 * families.symmetric(rng, 6)})
    assert after.status == "optimal" and after.objective == pytest.approx(before.objective, rel=1e-5, abs=1e-6)


@given(seeds, st.sampled_from([2, 4, 6]), st.sampled_from([("A", "b"), ("G", "h")]), st.booleans())
@quick(20)
def test_variances_in_mixed_units_each_keep_their_digits(seed, decades, names, is_weighted):
    rng = np.random.default_rng(seed)
    variances = 10 ** rng.permutation(np.linspace(-decades, decades, 6))
    units = np.sqrt(np.outer(variances, variances))
    fields = {"kind": "sdls", "C": families.unit_diagonal(rng, 6) * units}
    fields |= {names[0]: [families.entry(6, i, i) for i in range(6)], names[1]: variances}
    result = solved(fields | ({"H": families.weights(rng, 6, 0.5)} if is_weighted else {}))
    X = result.solution["X"] / units
    assert result.status == "optimal" and np.linalg.eigvalsh(X)[0] > -1e-8
    assert X.diagonal().max() < 1 + 1e-12 and (names[0] == "G" or X.diagonal().min() > 1 - 1e-12)
