"""The plug-in for PuLP, against PuLP's own HiGHS. `.ci/check-cvxpy` also runs these with its other releases."""

import numpy as np
import pulp
import pytest
from farkas.pulp import Farkas

from tests.client.models import CASES, finite, random_model
from tests.client.support import closed_port

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def solver(server):
    return lambda **options: Farkas(url=server.url, **{"msg": False} | options)


def variable(lp, *details):
    return lp.add_variable(*details) if hasattr(lp, "add_variable") else pulp.LpVariable(*details)


def constraints(lp):
    return lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())


def status(outcome):
    return getattr(outcome, "status", outcome)


def stated(model):
    lp = pulp.LpProblem("random", pulp.LpMinimize if model.sense == "min" else pulp.LpMaximize)
    x = [
        variable(lp, f"x{k}", finite(low), finite(high))
        for k, (low, high) in enumerate(zip(model.lower, model.upper, strict=True))
    ]
    lp += pulp.lpDot(model.c.tolist(), x) + 7
    for row, low, high in zip(model.A.tolist(), model.row_lower.tolist(), model.row_upper.tolist(), strict=True):
        if low == high:
            lp += pulp.lpDot(row, x) + 1 == low + 1
        if -np.inf < low < high:
            lp += pulp.lpDot(row, x) >= low
        if low < high < np.inf:
            lp += pulp.lpDot(row, x) <= high
    return lp


def workshop(*details):
    lp = pulp.LpProblem("workshop", pulp.LpMaximize)
    chairs, tables = variable(lp, "chairs", 0, None, *details), variable(lp, "tables", 0)
    lp += 30 * chairs + 90 * tables
    lp += 5 * chairs + 20 * tables <= 402, "wood"
    return lp, chairs


@pytest.mark.parametrize(("seed", "sense"), CASES)
def test_it_agrees_with_highs(solver, seed, sense):
    ours, theirs = (stated(random_model(seed, sense)) for _ in range(2))
    assert status(ours.solve(solver())) == status(theirs.solve(pulp.HiGHS(msg=False))) == 1
    assert pulp.value(ours.objective) == pytest.approx(pulp.value(theirs.objective)) == ours.solverModel.objective
    # Where PuLP gives HiGHS a maximum as a minimum, it leaves the prices' signs turned, unlike with its other solvers.
    sign = -1 if sense == "max" and theirs.solverModel.getObjectiveSense()[1].name == "kMinimize" else 1
    for mine, other in zip(ours.variables(), theirs.variables(), strict=True):
        assert (mine.varValue, mine.dj) == pytest.approx((other.varValue, sign * other.dj), abs=1e-7)
    for mine, other in zip(constraints(ours), constraints(theirs), strict=True):
        assert (mine.pi, abs(mine.slack)) == pytest.approx((sign * other.pi, abs(other.slack)), abs=1e-7)
        assert mine.slack == pytest.approx(-mine.value(), abs=1e-7)


def test_a_price_is_what_one_more_unit_earns(solver):
    lp, _ = workshop()
    lp.solve(solver())
    assert constraints(lp)[0].pi == pytest.approx(6)


def test_an_infeasible_model_names_its_conflict_and_forgets_its_values(solver, capsys):
    lp, chairs = workshop()
    lp.solve(solver())
    lp += chairs >= 100, "order"
    assert status(lp.solve(solver(msg=True, hold={"rows": ["order"]}))) == -1
    log = capsys.readouterr().out
    assert "primal res" in log and "order: chairs ≥ 100" in log and "raise wood from 402 to 500" in log
    assert chairs.varValue is None and [each.name for each in lp.solverModel.conflict] == ["wood", "order", "tables"]


def test_other_ends(solver):
    lp, chairs = workshop()
    lp.sense, chairs.lowBound = pulp.LpMinimize, None
    assert status(lp.solve(solver())) == -2
    chairs.lowBound, chairs.upBound = 5, 3
    assert status(lp.solve(solver())) == -1
    assert status(stated(random_model(0, "min")).solve(solver(iteration_limit=1, vertex=False))) in (0, -8)
    assert status(pulp.LpProblem("empty").solve(solver())) == 1


def test_integers_are_refused_unless_relaxed(solver):
    lp, chairs = workshop(pulp.LpInteger)
    with pytest.raises(pulp.PulpSolverError, match="continuous models only"):
        lp.solve(solver())
    lp.solve(solver(mip=False))
    assert chairs.varValue == pytest.approx(80.4)


def test_the_time_limit_and_the_name_reach_the_job(server, client):
    lp, _ = workshop()
    lp.solve(pulp.getSolver("FARKAS", url=server.url, msg=False, timeLimit=12).copy())
    job = client.job(lp.solverModel.job_id)
    assert (job.name, job.to_dict()["options"]["time_limit"]) == ("workshop", 12)


def test_a_missing_server_is_pulps_own_error():
    with closed_port() as url, pytest.raises(pulp.PulpSolverError, match="no server answers"):
        workshop()[0].solve(Farkas(url=url))
