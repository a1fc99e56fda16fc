"""Proofs, judged by the stand-alone checker, which shares no code with the solvers."""

import copy
import json
import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from farkas.checker import NotProvenError, check
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from app.conversions import encode
from app.problem_forms import problem_form
from solvers import Observer, Options, make_problem, solve
from solvers.linalg.rational import RationalMatrix, rationals
from solvers.linalg.rational_systems import solve_exactly
from solvers.verify.exact import ExactLinear, ExactSemidefinite
from tests.solvers import generators
from tests.solvers.finishing.support import degenerate
from tests.solvers.generators import as_inequality, quick, seeds
from workers import records

THIRD = {"kind": "lp", "c": [1], "A": [[3]], "row_lower": [1]}


def proven(fields, **options):
    """The result, and its file."""
    problem = records.open_problem(records.store_problem(make_problem(fields)))
    result = solve(problem, Options(prove=True, **options))
    document = {"problem": problem_form(problem), "status": result.status, "proof": result.proof}
    return result, json.loads(encode(document, as_binary=False))


def judged(document):
    return check(json.dumps(document))


def covering(seed, m=8, n=12):
    """Feasible and bounded whatever the rounding."""
    rng = np.random.default_rng(seed)
    A, c, sign = np.abs(generators.sparse_rows(rng, m, n)), rng.uniform(1, 2, n), int(rng.choice([1, -1]))
    fields = {"kind": "lp", "c": sign * c, "A": A, "row_lower": rng.uniform(1, 2, m), "upper": 100, "offset": 0.1}
    return fields | {"sense": "min" if sign > 0 else "max"}


def with_interior(seed):
    fields, rng = generators.semidefinite(seed)[0], np.random.default_rng(seed)
    return fields | {"b": np.tensordot(fields["A"], sum(generators.complementary_pair(rng, fields["blocks"])), 2)}


def test_a_number_is_its_shortest_decimal_and_the_bounds_are_neighbours():
    result, document = proven(THIRD)
    assert result.proof == {
        "lower": 1 / 3,
        "upper": math.nextafter(1 / 3, 1),
        "primal": {"x": ["1/3"]},
        "dual": {"y": ["1/3"]},
    }
    assert judged(document) == "Proven: the minimum is at least 0.3333333333333333, and at most 0.33333333333333337."
    assert proven(THIRD | {"A": [[0.1]], "row_lower": [0.3]})[0].proof["upper"] == 3


@quick(10)
@given(seeds, st.sampled_from([covering, degenerate]))
def test_an_lp_gets_its_exact_optimum(seed, family):
    fields = family(seed)
    result, document = proven(fields[0] if isinstance(fields, tuple) else fields)
    assert "at least" in judged(document) and not result.warnings
    assert result.proof["lower"] <= result.proof["upper"] <= math.nextafter(result.proof["lower"], math.inf)


def test_a_basis_that_is_optimal_only_in_doubles_is_refined():
    rng = np.random.default_rng(0)
    costs, caps = 1 + 2.0**-52 * rng.permutation(30), 1 + 2.0**-52 * rng.permutation(30)
    A = np.vstack([np.ones(30), np.eye(30)[:15] + np.eye(30)[15:]])
    fields = {"kind": "lp", "c": costs, "A": A, "row_lower": [10] + [None] * 15, "row_upper": [None, *caps[:15]]}
    rows = []

    class Stages(Observer):
        def record(self, row):
            rows.append(row.get("stage"))

    proof = solve(make_problem(fields), Options(prove=True), Stages()).proof
    assert rows.count("exact basis") > 1 and proof["upper"] <= math.nextafter(proof["lower"], 11)


@quick(6)
@given(seeds, st.booleans())
def test_an_sdp_gets_tight_bounds(seed, is_lmi):
    fields = with_interior(seed)
    result, document = proven(as_inequality(fields) if is_lmi else fields)
    assert "at least" in judged(document) and not result.warnings
    assert result.proof["lower"] <= result.proof["upper"] <= result.proof["lower"] + 1e-6 * (1 + abs(result.objective))


def test_an_answer_on_the_cones_edge_is_drawn_in():
    result, document = proven(with_interior(1), method="splitting", tolerance=1e-6)
    assert "at least" in judged(document) and result.proof["upper"] - result.proof["lower"] < 1e-3


def test_with_an_interior_on_one_side_that_bound_alone_is_given():
    v = np.array([1, math.pi, math.e])
    result, document = proven({"kind": "sdp", "C": np.diag([1, 2, 3]), "A": [np.eye(3), np.outer(v, v)], "b": [1, 0]})
    assert result.status == "optimal" and result.proof["upper"] is None and "no upper bound" in result.warnings[-1]
    assert judged(document).startswith("Proven: the minimum is at least 1.0")


@pytest.mark.parametrize(
    "family", ["infeasible_linear", "unbounded_linear", "infeasible_semidefinite", "unbounded_semidefinite"]
)
@quick(3)
@given(seed=seeds)
def test_each_kind_of_infeasibility_gets_an_exact_certificate(family, seed):
    fields = getattr(generators, family)(seed)
    for each in [fields, *([as_inequality(fields)] if fields["kind"] == "sdp" else [])]:
        result, document = proven(each)
        assert ("no point" if result.status == "primal_infeasible" else "without end") in judged(document)


def test_a_problem_that_is_feasible_only_within_rounding_is_told_so():
    fields = {"kind": "lp", "c": [1, 1], "A": [[1, 1]], "row_lower": [0.1 + 0.2], "upper": [0.1, 0.2]}
    result, _ = proven(fields)
    assert result.status == "optimal" and (result.proof or {}).get("upper") is None
    assert "feasible only to within rounding" in result.warnings[-1]


def test_the_proof_is_of_the_problem_as_sent_with_no_row_forgiven():
    fields = {"kind": "lp", "c": [-1, 0], "A": [[1, 1], [1e-17, 0]], "row_upper": [1, 0]}
    result, document = proven(fields)
    assert result.objective == -1 and result.proof["upper"] == 0 and "at most 0" in judged(document)


def test_a_limit_or_another_kind_costs_only_the_proof():
    plain = solve(make_problem(covering(0)))
    result, _ = proven(covering(0), iteration_limit=plain.iterations + 1)
    assert (result.status, result.objective, result.proof) == ("optimal", plain.objective, None)
    assert result.warnings == ("the answer comes with no proof: the iteration limit was reached first",)
    result, _ = proven(THIRD | {"kind": "qp", "P": [[1]]})
    assert result.status == "optimal" and "does nothing for this qp" in result.warnings[0]


def test_a_large_system_is_solved_exactly():
    """A banded part, whose solution has hundreds of digits, under a long triangular one."""
    rng, n = np.random.default_rng(0), 150
    band = sp.diags_array([rng.uniform(1, 2, n - abs(k)).round(3) for k in (-1, 0, 2)], offsets=[-1, 0, 2])
    M = sp.block_diag([band, sp.eye_array(5000)], format="coo") + sp.eye_array(n + 5000, k=-n)
    M = sp.coo_array(M.tocsr()[rng.permutation(n + 5000)])
    exact, b = RationalMatrix(M.row, M.col, rationals(M.data), M.shape), rationals(rng.normal(size=n + 5000))
    x = solve_exactly(exact, b, lambda: None)
    assert (exact.times(x) == b).all() and x[0].q > 10**300
    with pytest.raises(np.linalg.LinAlgError):
        solve_exactly(exact._replace(rows=exact.rows.clip(1)), b, lambda: None)


def test_the_solvers_own_check_has_no_tolerance():
    tiny = fmpq(1, 10**40)
    linear = ExactLinear(make_problem(THIRD))
    assert [linear.primal(np.array([fmpq(1, 3) - miss])) for miss in (0, tiny)] == [fmpq(1, 3), None]
    assert [linear.dual(np.array([fmpq(1, 3) + miss])) for miss in (0, tiny)] == [fmpq(1, 3), None]
    for n in (3, 50):
        exact = ExactSemidefinite(make_problem({"kind": "sdp", "C": np.ones((n, n)), "A": [np.eye(n)], "b": [1]}))
        assert [exact.dual(np.array([y])) for y in (fmpq(-1, 10**9), tiny)] == [fmpq(-1, 10**9), None]
        X = np.eye(n).ravel().astype(object) * 0
        X[0] = 1 + tiny
        assert exact.primal(X) is None


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(part, (*path, key))
    elif value is not None:
        yield path, Fraction(str(value))


def changed(document, path, value):
    place = document = copy.deepcopy(document)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = str(value)
    return document


@pytest.fixture(scope="module")
def documents():
    return [proven(fields)[1] for fields in (covering(3), with_interior(3), as_inequality(with_interior(4)))]


@quick(150)
@given(data=st.data(), way=st.sampled_from([1, -1]))
def test_a_changed_digit_that_matters_fails(documents, data, way):
    """In a matrix, any digit matters. Elsewhere, one that is above the distance between the bounds."""
    document = data.draw(st.sampled_from(documents))
    path, value = data.draw(st.sampled_from(list(numbers_in(document["proof"], ("proof",)))))
    is_matrix, is_lp = len(path) > 2 and path[2].isupper(), document["problem"]["kind"] == "lp"
    step = Fraction(1, 10 ** data.draw(st.integers(0, 60 if is_matrix else 12 if is_lp else 2)))
    way = {"lower": 1, "upper": -1}.get(path[1], way)
    with pytest.raises(NotProvenError):
        judged(changed(document, path, value + way * step))
