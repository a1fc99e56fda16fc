"""The plug-in. `.ci/check-cvxpy` runs these with each release of CVXPY that it supports."""

import dataclasses
import multiprocessing
import signal
import threading

import cvxpy as cp
import farkas
import numpy as np
import psutil
import pytest
from cvxpy.tests import solver_test_helpers as helpers
from farkas.cvxpy import Farkas

from tests.client.support import closed_port
from tests.servers import eventually

SUITES = [suite for name, suite in vars(helpers).items() if name.startswith("StandardTest")]
# These cases' wrappers need SDPA's package, or insist that bounds bypass the cones. Their problems are solved below.
UNWRAPPED = [name for name in ("lp_7", "lp_bound_attr", "qp_bound_attr") if hasattr(helpers, name)]
CASES = {
    name: getattr(suite, name)
    for suite in SUITES
    for name in vars(suite)
    if name.startswith("test_") and name[5:] not in UNWRAPPED and not name.startswith("test_mi_")
}


@pytest.fixture
def solver(server):
    return Farkas(url=server.url)


@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension greater than 2")
@pytest.mark.parametrize("name", CASES)
def test_cvxpys_own_cases(solver, name):
    CASES[name](solver=solver)


@pytest.mark.parametrize("name", UNWRAPPED)
def test_the_problems_of_cvxpys_other_cases(solver, name):
    case = getattr(helpers, name)()
    case.solve(solver)
    assert case.prob.status == "optimal"
    case.verify_objective(places=4)
    case.verify_primal_values(places=4)


def max_cut(rng):
    weights, X = np.triu(rng.random((12, 12)), 1), cp.Variable((12, 12), symmetric=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, 1 - X)) / 2), [X >> 0, cp.diag(X) == 1])


def largest_ellipsoid(rng):
    B, centre = cp.Variable((2, 2), symmetric=True), cp.Variable(2)
    sides = np.r_[np.eye(2), -np.eye(2), rng.normal(size=(3, 2))]
    return cp.Problem(cp.Maximize(cp.log_det(B)), [cp.norm(sides @ B, axis=1) + sides @ centre <= 1])


def every_cone(rng):
    x, X = cp.Variable(3), cp.Variable((2, 2))
    curved = [cp.ExpCone(x[0], x[1], x[2]), cp.PowCone3D(X[0, 0], x[1], x[2] + 2, 0.3), cp.norm(x) <= 2]
    objective = cp.sum_squares(x - [2, 1, 0]) + cp.sum_squares(X - rng.normal(size=(2, 2)))
    return cp.Problem(cp.Minimize(objective), [*curved, X >> 0, X[0, 1] == 2, x[0] <= 5])


def largest_box(rng):
    height, width, depth = (cp.Variable(pos=True) for _ in range(3))
    limits = [2 * height * (width + depth) <= 100, width * depth <= 10, height <= 2 * width, depth <= 2 * width]
    return cp.Problem(cp.Maximize(height * width * depth), limits)


@pytest.mark.parametrize("model", [max_cut, largest_ellipsoid, every_cone, largest_box])
def test_values_and_duals_agree_with_clarabels(solver, model):
    problem = model(np.random.default_rng(0))

    def answer(solver):
        value = problem.solve(solver=solver, gp=model is largest_box)
        return value, *(each.value for each in problem.variables()), *(each.dual_value for each in problem.constraints)

    for theirs, ours in zip(answer(cp.CLARABEL), answer(solver), strict=True):
        assert np.array(ours) == pytest.approx(np.array(theirs), rel=1e-3, abs=1e-3)
    assert problem.solver_stats.num_iters == problem.solver_stats.extra_stats.iterations > 0


def test_a_problem_with_no_constraints(solver):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.array([[2, 1], [1, 2]])) - 6 * cp.sum(x) + 5))
    assert problem.solve(solver=solver) == pytest.approx(-1)
    assert x.value == pytest.approx([1, 1], abs=1e-5)


def test_an_infinite_right_side(solver):
    x = cp.Variable(2)
    limit = x <= np.array([np.inf, 1])
    assert cp.Problem(cp.Minimize(cp.sum_squares(x - 3)), [limit]).solve(solver=solver) == pytest.approx(4)
    assert limit.dual_value == pytest.approx([0, 4], abs=1e-5)


def test_an_unbounded_problem_has_its_direction(solver):
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(x), [x >= 1])
    assert (problem.solve(solver=solver), problem.status) == (np.inf, "unbounded")
    assert problem.solver_stats.extra_stats.certificate["x"][0] > 0


def least_norm():
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(cp.norm(x)), [np.array([1, 2, 2]) @ x >= 3])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options_and_progress(server, capsys):
    problem, solver = least_norm(), Farkas(server.url, iteration_limit=1)
    with pytest.warns(UserWarning, match=r"at its `iteration_limit`, with a relative error of \de"):
        problem.solve(solver=solver)
    assert problem.status == "user_limit"
    assert problem.solve(solver=solver, iteration_limit=50, use_quad_obj=False, verbose=True) == pytest.approx(1)
    assert "primal res" in capsys.readouterr().out
    with pytest.raises(cp.SolverError, match="max_iters"):
        problem.solve(solver=solver, max_iters=5)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_an_approximate_point_is_inaccurate_only_if_it_is_close(solver):
    problem = least_norm()
    data, chain, inverse = problem.get_problem_data(solver)
    result = chain.solve_via_data(problem, data)
    with pytest.warns(UserWarning, match="could get no further"):
        problem.unpack_results(dataclasses.replace(result, status="approximate"), chain, inverse)
    assert problem.status == "optimal_inaccurate"
    with pytest.raises(cp.SolverError, match="far from a solution"):
        problem.unpack_results(dataclasses.replace(result, status="approximate", errors={"gap": 0.1}), chain, inverse)


@pytest.mark.parametrize("attribute", ["integer", "boolean"])
def test_integer_variables_are_refused_in_a_sentence(solver, attribute):
    problem = cp.Problem(cp.Minimize(cp.exp(cp.Variable(**{attribute: True}))))
    for _ in range(2):
        with pytest.raises(cp.SolverError, match=r"^Farkas solves continuous models only"):
            problem.solve(solver=solver)


def test_no_server_is_a_solver_error():
    with closed_port() as url, pytest.raises(cp.SolverError, match="no server answers") as caught:
        least_norm().solve(solver=Farkas(url))
    assert isinstance(caught.value.__cause__, farkas.UnreachableError)


def test_a_quasiconvex_model_asks_for_no_explanations(server, client):
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(cp.sqrt(x) / (1 + cp.abs(x))), [x >= 4])
    problem.solve(solver=Farkas(server.url, name="bisection"), qcp=True)
    assert problem.value == pytest.approx(0.4, abs=1e-4)
    jobs = [job for job in client.jobs(limit=None) if job.name == "bisection"]
    assert "primal_infeasible" in {job.status for job in jobs}
    assert not any(job.to_dict()["options"].get("explain") for job in jobs)


def connections_to(server):
    port = server.settings["FARKAS_PORT"]
    return {each.laddr for each in psutil.Process().net_connections() if each.raddr and each.raddr.port == port}


def test_a_sweep_keeps_its_connection_and_its_compiled_model(server):
    x, floor = cp.Variable(), cp.Parameter()
    problem, connections, chains = cp.Problem(cp.Minimize(x), [x >= floor]), [], []
    for floor.value in range(4):
        assert problem.solve(solver=Farkas(server.url)) == pytest.approx(floor.value, abs=1e-6)
        connections.append(connections_to(server))
        chains.append(problem.get_problem_data(Farkas(server.url))[1])
    assert set.intersection(*connections) and connections[-1] <= connections[0]
    assert all(chain is chains[0] for chain in chains)


def solve_on_a_new_connection(server):
    inherited = connections_to(server)
    assert least_norm().solve(solver=Farkas(server.url)) == pytest.approx(1)
    assert connections_to(server) - inherited


def test_a_forked_process_has_its_own_connection(server, solver):
    least_norm().solve(solver=solver)
    child = multiprocessing.get_context("fork").Process(target=solve_on_a_new_connection, args=(server,))
    child.start()
    child.join()
    assert child.exitcode == 0
    assert least_norm().solve(solver=solver) == pytest.approx(1)


def test_the_environment_is_read_at_each_solve(server, monkeypatch):
    problem, solver = least_norm(), Farkas()
    monkeypatch.setenv("FARKAS_URL", server.url)
    assert problem.solve(solver=solver) == pytest.approx(1)
    with closed_port() as url, pytest.raises(cp.SolverError, match="no server answers"):
        monkeypatch.setenv("FARKAS_URL", url)
        problem.solve(solver=solver)


def test_an_interrupt_cancels_a_job_whose_id_has_not_come_yet(slow_server, slow_client, gated):
    def interrupt_once_queued():
        eventually(lambda: [job for job in slow_client.jobs() if job.name == "interrupted"])
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt_once_queued).start()
    with pytest.raises(KeyboardInterrupt):
        least_norm().solve(solver=Farkas(slow_server.url, "secret", name="interrupted", **gated))
    assert [job.state for job in slow_client.jobs() if job.name == "interrupted"] == ["cancelled"]


def test_it_is_known_by_name_but_is_no_default(server, monkeypatch):
    monkeypatch.setenv("FARKAS_URL", server.url)
    x, s = cp.Variable(2), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.sum_squares(x), s) + s), [x == [3, 4]])
    for solver in (Farkas(), "FARKAS"):
        assert problem.solve(solver=solver) == pytest.approx(10, rel=1e-6)
    assert "FARKAS" in cp.installed_solvers()
    problem.solve()
    assert problem.solver_stats.solver_name != "FARKAS"


def test_bisection_gets_the_point_off_the_bounds_that_it_counts_on(server):
    x, y, pinned = cp.Variable(), cp.Variable(), cp.Variable()
    limits = [x <= 15.8, x + y <= 40, y >= 17.4, pinned >= 2, pinned <= 2]
    problem = cp.Problem(cp.Maximize(cp.minimum(cp.ceil(x), cp.ceil(y))), limits)
    problem.solve(solver=Farkas(server.url), qcp=True)
    assert problem.objective.value == 16
    assert max(each.violation() for each in limits) < 1e-8


def test_what_cvxpy_takes_for_convex_is_solved_and_no_more(server):
    x = cp.Variable(2)
    with pytest.warns(UserWarning, match="to make it convex"):
        nearly = cp.Problem(cp.Minimize(cp.quad_form(x, np.diag([-5e-11, 10]))), [x == [1, 2]])
        assert nearly.solve(solver=Farkas(server.url)) == pytest.approx(40)
    saddle = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([-1e-3, 10])))), [x == [1, 2]])
    with pytest.raises(cp.SolverError, match="not convex"):
        saddle.solve(solver=Farkas(server.url))


@pytest.mark.skipif(not hasattr(cp.constraints, "SvecPSD"), reason="releases before 1.9 have no empty variables")
def test_a_model_with_no_variable_left_is_answered(server):
    total = cp.sum(cp.Variable(0))
    for least, value in ((-1, 3), (1, np.inf)):
        assert cp.Problem(cp.Minimize(total + 3), [total >= least]).solve(solver=Farkas(server.url)) == value


def test_a_value_that_no_point_reaches_is_inaccurate(server):
    """The infimum is 0, and a point within ε of it has entries like 1/ε¹²⁸."""
    x = cp.Variable(9)
    chain = [cp.bmat([[x[k + 1], x[k]], [x[k], 1]]) >> 0 for k in range(1, 8)]
    problem = cp.Problem(cp.Minimize(x[0]), [cp.bmat([[x[0], 1], [1, x[1]]]) >> 0, *chain])
    with pytest.warns(UserWarning, match="no point that reaches it"):
        problem.solve(solver=Farkas(server.url))
    assert (problem.status, problem.value) == ("optimal_inaccurate", pytest.approx(0, abs=1e-7))
