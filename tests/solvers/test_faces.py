"""Problems with no interior, whose true answers are known by hand."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given

from solvers import InputError, Limits, Options, make_problem, solve, verify_answer
from solvers.cones.triangles import pack
from solvers.restating.sieve import sieve
from tests.solvers.generators import as_inequality, quick, seeds, semidefinite


def entry(n, i, j):
    """Its product with X is Xᵢⱼ."""
    M = np.zeros((n, n))
    M[i, j] += 0.5
    M[j, i] += 0.5
    return M


def sdp(C, A, b):
    return {"kind": "sdp", "blocks": [len(C)], "C": C, "A": np.array(A), "b": np.array(b, float)}


def with_matrix_variable(fields):
    """An `sdp` as a modelling tool states it."""
    n, rows = len(fields["C"]), np.array([pack(each) for each in fields["A"]])
    A, b = np.vstack([rows, -np.eye(rows.shape[1])]), np.append(fields["b"], np.zeros(rows.shape[1]))
    return {"kind": "conic", "c": pack(fields["C"]), "A": A, "b": b, "cones": {"zero": len(rows), "semidefinite": [n]}}


def chain(n, last):
    """X₀₀ = 0, and each Xₖₖ equals the entry Xₖ₋₁,ₙ₋₁, so all are 0. Missed by ε, they grow like its repeated roots."""
    A = [entry(n, 0, 0), *(entry(n, k, k) - entry(n, k - 1, n - 1) for k in range(1, n - 1)), entry(n, n - 1, n - 1)]
    return sdp(
        -entry(n, n - 2, n - 1),
        [*A, *[entry(n, n - 2, n - 1)] * (last != 0)],
        [0] * (n - 1) + [1, last][: 1 + (last != 0)],
    )


def in_other_units(fields, seed):
    rng = np.random.default_rng(seed)
    d, rows = 10 ** rng.uniform(-1, 1, len(fields["C"])), 10 ** rng.uniform(-2, 2, len(fields["b"]))
    order = rng.permutation(len(d))
    C, *A = ((M * np.outer(d, d))[np.ix_(order, order)] for M in (fields["C"], *fields["A"]))
    return sdp(C, np.array(A) * rows[:, None, None], fields["b"] * rows)


FORMS = {"sdp": lambda fields: fields, "conic": with_matrix_variable, "lmi": as_inequality}
GAP = {"kind": "lmi", "c": [1, 0], "F0": entry(3, 2, 2), "F": [2 * entry(3, 0, 1) + entry(3, 2, 2), entry(3, 1, 1)]}
"""min x with [[0, x, 0], [x, y, 0], [0, 0, x + 1]] ⪰ 0 is 0, and its dual's maximum is −1."""


@pytest.mark.parametrize("form", FORMS)
@quick(2)
@given(seed=seeds)
def test_an_optimum_that_a_tolerance_would_move_is_found(form, seed):
    problem = make_problem(FORMS[form](in_other_units(chain(9, 0), seed)))
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-7))
    assert len(result.solution["faces"]) == 8 and "no interior" in result.warnings[-1]
    assert verify_answer(problem, "optimal", result.solution, result.objective).worst <= 1e-6
    del result.solution["faces"]
    assert verify_answer(problem, "optimal", result.solution).worst > 1e-6


@pytest.mark.parametrize("form", FORMS)
def test_infeasibility_with_no_single_certificate_is_found(form):
    problem = make_problem(FORMS[form](chain(9, 0.5)))
    result = solve(problem)
    assert result.status == ("dual_infeasible" if form == "lmi" else "primal_infeasible")
    assert verify_answer(problem, result.status, result.certificate).worst <= 1e-6 and result.certificate["faces"]


def test_a_maximum_keeps_its_sign():
    fields = chain(7, 0)
    result = solve(make_problem(fields | {"sense": "max", "C": 3 * entry(7, 6, 6) - fields["C"]}))
    (X,), (S,) = result.solution["X"], result.solution["S"]
    assert result.objective == pytest.approx(3) and not X[:6].any()
    assert pytest.approx(np.tensordot(result.solution["y"], fields["A"], 1) - 3 * entry(7, 6, 6) + fields["C"]) == S


def test_with_a_duality_gap_each_side_gets_its_own_optimum():
    dual = sdp(GAP["F0"], GAP["F"], GAP["c"])
    assert [solve(make_problem(each)).objective for each in (GAP, dual)] == pytest.approx([0, 1], abs=1e-6)


def test_a_plain_answer_is_given_where_there_is_one():
    fields = sdp(np.diag([1.0, 2, 3]), [entry(3, 0, 0) + entry(3, 0, 1) / 9 + entry(3, 1, 1), np.eye(3)], [0, 1])
    fields["C"][0, 1] = fields["C"][1, 0] = 1
    assert sieve(make_problem(fields), lambda: None)[0] == [{"matrix": "X", "by": [0], "rows": [0, 1]}]
    result = solve(make_problem(fields))
    assert result.objective == pytest.approx(3) and "faces" not in result.solution and not result.warnings


def test_constraints_are_dropped_only_where_that_keeps_the_optimum():
    """[[y, 1], [1, u + v]] ⪰ 0 and u + v ≤ 0 leave no point. Without the first line they do."""
    F = [entry(4, 0, 0), np.diag([0.0, 1, -1, 1]), np.diag([0.0, 1, -1, -1])]
    fields = {"kind": "lmi", "c": [0, 1, 1], "F0": 2 * entry(4, 0, 1), "F": F}
    problem = make_problem(fields)
    own, other = sieve(problem, lambda: None)
    assert not own and other
    assert "faces" not in ((result := solve(problem)).solution or result.certificate)
    claim = {"x": [0, 0, 0], "S": [fields["F0"]], "Z": [entry(4, 1, 1)], "faces": other}
    assert verify_answer(problem, "optimal", claim).errors == {"faces": np.inf}


@pytest.mark.parametrize(
    "forged",
    [
        lambda steps: steps[1:],
        lambda steps: steps[::-1],
        lambda steps: [*steps, {"matrix": "X", "by": [8], "rows": [8]}],
        lambda steps: [*steps, {"matrix": "S", "by": [8, 8], "rows": [8]}],
        lambda steps: [*steps[:-1], steps[-1] | {"rows": [7, 8]}],
        lambda steps: [*steps[:-1], steps[-1] | {"by": [10**9]}],
    ],
)
def test_a_forged_step_fails_the_check(forged):
    problem = make_problem(chain(9, 0))
    solution = {"X": [entry(9, 8, 8)], "y": np.zeros(9), "S": [chain(9, 0)["C"]]}
    steps = sieve(problem, lambda: None)[0]
    assert verify_answer(problem, "optimal", solution | {"faces": steps}).worst < 1e-15
    assert verify_answer(problem, "optimal", solution | {"faces": forged(steps)}).worst == np.inf
    assert verify_answer(problem, "optimal", solution | {"faces": steps, "X": [np.eye(9)]}).worst == np.inf


@pytest.mark.parametrize("faces", [3, [3], [{"matrix": "X"}], [{"matrix": "Z", "by": [0], "rows": [0]}]])
def test_malformed_steps_are_refused_by_name(faces):
    with pytest.raises(InputError, match=r"result\.certificate\.faces"):
        verify_answer(make_problem(chain(3, 1)), "primal_infeasible", {"y": np.zeros(4), "faces": faces})


@pytest.mark.parametrize(
    "M", [np.ones((3, 3)), np.diag([1, 1e-17, 0]), np.diag([1, -1, 1]), 1.9 * np.eye(3) - 0.9 * np.ones((3, 3))]
)
def test_only_a_clearly_definite_equation_strikes_lines(M):
    assert sieve(make_problem(sdp(np.ones((3, 3)) + np.eye(3), [M, np.eye(3)], [0, 1])), lambda: None) == [[], []]


def test_a_contradiction_that_is_mere_rounding_is_no_infeasibility():
    result = solve(make_problem(sdp(np.eye(2), [entry(2, 0, 0), entry(2, 0, 1), entry(2, 1, 1)], [0, 1e-17, 1])))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


def test_the_search_forms_no_dense_block():
    n = 20_000
    C = sp.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])
    problem = make_problem({"kind": "sdp", "C": C, "A": [sp.eye_array(n)], "b": [1]}, Limits(order=n))
    assert sieve(problem, lambda: None) == [[], []]


def test_a_limit_leaves_the_answer_on_the_face():
    result = solve(make_problem(chain(9, 0)), Options(iteration_limit=20))
    assert result.iterations == 20 and result.objective == pytest.approx(0, abs=1e-7)


def test_an_objective_that_could_move_far_gets_a_warning():
    """Turned, the chain has no row that is 0, and no search finds its face."""
    fields, Q = chain(4, 0), np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    turned = sdp(Q @ fields["C"] @ Q.T, Q @ fields["A"] @ Q.T, fields["b"])
    result = solve(make_problem(turned), Options(tolerance=1e-6))
    assert result.objective < -1e-3 and "could move the objective" in " ".join(result.warnings)
    assert not solve(make_problem(semidefinite(0)[0])).warnings
