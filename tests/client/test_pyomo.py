"""The plug-in for Pyomo, against Pyomo's own HiGHS."""

import cvxpy as cp
import farkas.pyomo
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common import util

from tests.client.models import CASES, finite, random_model


@pytest.fixture(autouse=True)
def address(server, monkeypatch, no_settings_from_outside):
    monkeypatch.setenv("FARKAS_URL", server.url)


def solve(model, solver="farkas", **settings):
    return pyo.SolverFactory(solver).solve(model, **settings)


def stated(model, is_curved=False):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(8), bounds=lambda _, k: (finite(model.lower[k]), finite(model.upper[k])))
    m.shift, m.held, m.idle = pyo.Param(initialize=2, mutable=True), pyo.Var(initialize=3), pyo.Var()
    m.held.fix()

    def row(_, i):
        body = sum(float(factor) * m.x[k] for k, factor in enumerate(model.A[i])) + m.held - m.shift
        return finite(model.row_lower[i] + 1), body, finite(model.row_upper[i] + 1)

    m.rows, m.off = pyo.Constraint(range(6), rule=row), pyo.Constraint(expr=m.x[1] >= 99)
    m.off.deactivate()
    goal = sum(float(factor) * m.x[k] for k, factor in enumerate(model.c)) + 7
    if is_curved:
        goal += sum(
            float(factor) * (m.x[k] - 0.3 * m.x[k - 1 if k else 7]) ** 2 for k, factor in enumerate(model.curvature)
        )
    m.goal = pyo.Objective(expr=goal, sense=pyo.minimize if model.sense == "min" else pyo.maximize)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def numbers(m):
    return [
        pyo.value(m.goal),
        *(x.value for x in m.x.values()),
        *(m.dual[row] for row in m.rows.values()),
        *(m.rc[x] for x in m.x.values()),
    ]


def workshop(**kind):
    m = pyo.ConcreteModel()
    m.make = pyo.Var(["chairs", "side tables"], bounds=(0, None), **kind)
    m.profit = pyo.Objective(expr=30 * m.make["chairs"] + 90 * m.make["side tables"], sense=pyo.maximize)
    m.wood = pyo.Constraint(expr=5 * m.make["chairs"] + 20 * m.make["side tables"] <= 400)
    return m


@pytest.mark.parametrize("is_curved", [False, True])
@pytest.mark.parametrize(("seed", "sense"), CASES)
def test_it_agrees_with_highs(seed, sense, is_curved):
    ours, theirs = (stated(random_model(seed, sense), is_curved) for _ in range(2))
    results, _ = solve(ours), solve(theirs, "highs")
    assert pyo.check_optimal_termination(results) and ours.idle.value is None
    assert numbers(ours) == pytest.approx(numbers(theirs), abs=1e-4 if is_curved else 1e-7)
    assert results.problem.lower_bound == results.problem.upper_bound == pytest.approx(pyo.value(ours.goal))


@pytest.mark.parametrize(("seed", "sense"), CASES)
def test_a_quadratic_constraint_has_clarabels_prices(seed, sense):
    model, sign = random_model(seed, sense), 1 if sense == "min" else -1
    m, x, turn = stated(model), cp.Variable(8), (-1) ** (seed // 2)
    risk = sum((each - 1.5) ** 2 for each in m.x.values())
    m.risk = pyo.Constraint(expr=risk <= 1.5 if turn > 0 else -risk >= -1.5)
    solve(m)
    sides = [(model.A @ x, model.row_lower, model.row_upper), (x, model.lower, model.upper)]
    pairs = [(level >= np.maximum(low, -1e3), level <= np.minimum(high, 1e3)) for level, low, high in sides]
    cap = cp.sum_squares(x - 1.5) <= 1.5
    best = cp.Problem(cp.Minimize(sign * model.c @ x), [cap, *pairs[0], *pairs[1]]).solve("CLARABEL")
    prices = [sign * (low.dual_value - high.dual_value) for low, high in pairs]
    assert numbers(m) == pytest.approx([sign * best + 7, *x.value, *prices[0], *prices[1]], abs=1e-3)
    assert m.dual[m.risk] == pytest.approx(-sign * turn * cap.dual_value, abs=1e-3) != 0
    m.far = pyo.Constraint(expr=m.x[0] + m.x[1] >= 99)
    assert "far" in solve(m, load_solutions=False).solver.termination_message


def test_an_infeasible_model_names_its_conflict_and_repair(capsys):
    m = workshop()
    m.order = pyo.Constraint(expr=m.make["chairs"] >= 100)
    with pytest.raises(util.NoFeasibleSolutionError, match=r"order: make\[chairs\] ≥ 100"):
        solve(m)
    results = solve(m, load_solutions=False, tee=True, options={"hold": {"rows": ["order"]}})
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "raise wood from 400 to 500" in results.solver.termination_message
    assert "primal res" in capsys.readouterr().out
    assert str(results) and results.farkas.repair[0].to == 500


def test_a_solution_can_be_loaded_later_and_through_the_newer_interface():
    m = workshop()
    results = solve(m, load_solutions=False)
    assert m.make["chairs"].value is None
    m.solutions.load_from(results)
    assert m.make["chairs"].value == pytest.approx(80)
    assert farkas.pyomo.Farkas().solve(m).solution_loader.get_duals() == {m.wood: pytest.approx(6)}


def test_other_ends(client):
    m = workshop()
    assert client.job(solve(m, timelimit=12).farkas.job_id).to_dict()["options"]["time_limit"] == 12
    m.wood.deactivate()
    assert solve(m, load_solutions=False).solver.termination_condition == pyo.TerminationCondition.unbounded
    results = solve(
        stated(random_model(0, "min")), load_solutions=False, options={"iteration_limit": 1, "vertex": False}
    )
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    m.make.fix(1)
    assert solve(m).problem.upper_bound == 120


def test_what_is_not_convex_is_refused_in_a_sentence():
    with pytest.raises(util.IncompatibleModelError, match="continuous models only"):
        solve(workshop(within=pyo.Integers))
    m = workshop()
    m.growth = pyo.Constraint(expr=pyo.exp(m.make["chairs"]) <= 9)
    with pytest.raises(util.IncompatibleModelError, match="growth is neither"):
        solve(m)
    m.growth.set_value(m.make["chairs"] * m.make["side tables"] <= 9)
    with pytest.raises(Exception, match="'growth' is not convex"):
        solve(m)
