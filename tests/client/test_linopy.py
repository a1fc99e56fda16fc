"""The plug-in for linopy, against linopy's own HiGHS."""

import farkas.linopy  # noqa: F401
import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.client.models import CASES, random_model


@pytest.fixture
def solve(server):
    return lambda model, **options: model.solve("farkas", url=server.url, **options)


def stated(model, is_curved=False):
    m, columns, rows = linopy.Model(), pd.RangeIndex(8, name="column"), pd.RangeIndex(6, name="row")
    m.add_variables(0, 1, coords=[columns], name="masked", mask=pd.Series(False, columns))
    x = m.add_variables(pd.Series(model.lower, columns), pd.Series(model.upper, columns), name="x")
    levels = (xr.DataArray(model.A, [rows, columns]) * x).sum("column")
    for name, sign, bounds in (("low", ">=", model.row_lower), ("high", "<=", model.row_upper)):
        mask = pd.Series(np.isfinite(bounds) & (model.row_lower < model.row_upper), rows)
        m.add_constraints(
            levels, sign, pd.Series(np.nan_to_num(bounds, posinf=0, neginf=0), rows), name=name, mask=mask
        )
    m.add_constraints(levels.isel(row=0) == model.row_lower[0], name="equal")
    goal = (pd.Series(model.c, columns) * x).sum()
    curve = (pd.Series(model.curvature, columns) * x * x).sum() + (0.2 * x.at[0]).to_linexpr() * x.isel(
        column=1, drop=True
    )
    m.add_objective(goal + curve if is_curved else goal, sense=model.sense)
    return m


def numbers(m):
    duals = (np.ravel(m.constraints[name].dual) for name in ("low", "high", "equal"))
    return np.concatenate([[m.objective.value], m.variables["x"].solution, *duals])


def dispatch(demand, **kind):
    m, plants = linopy.Model(), pd.Index(["coal", "gas turbine"], name="plant")
    output = m.add_variables(0, np.inf, coords=[plants], name="output", **kind)
    m.add_constraints(output <= pd.Series([60, 30], plants), name="capacity")
    m.add_constraints(output.sum() >= demand, name="demand")
    m.add_objective((pd.Series([20, 50], plants) * output).sum())
    return m


@pytest.mark.parametrize("is_curved", [False, True])
@pytest.mark.parametrize(("seed", "sense"), CASES)
def test_it_agrees_with_highs(solve, seed, sense, is_curved):
    ours, theirs = (stated(random_model(seed, sense), is_curved) for _ in range(2))
    assert solve(ours) == theirs.solve("highs", io_api="direct") == ("ok", "optimal")
    assert numbers(ours) == pytest.approx(numbers(theirs), abs=1e-4 if is_curved else 1e-7, nan_ok=True)


def test_an_infeasible_model_names_its_conflict_and_repair(solve, tmp_path, capsys):
    m = dispatch(100)
    assert solve(m, log_fn=tmp_path / "log", log_to_console=False, hold={"rows": ["demand"]}) == (
        "warning",
        "infeasible",
    )
    log = (tmp_path / "log").read_text("utf-8")
    assert "capacity[gas turbine]: output[gas turbine] ≤ 30" in log and "raise capacity[coal] from 60 to 70" in log
    assert m.compute_infeasibilities() == [0, 1, 2] and "demand" in m.format_infeasibilities()
    assert not capsys.readouterr().out


def test_other_ends(solve):
    assert solve(stated(random_model(0, "min")), iteration_limit=1, vertex=False) == ("warning", "iteration_limit")
    m = linopy.Model()
    m.add_objective(1 * m.add_variables(name="x"))
    assert solve(m) == ("warning", "unbounded")
    with pytest.raises(ValueError, match="continuous models only"):
        solve(dispatch(50, integer=True))
    assert linopy.available_solvers[0] != "farkas"
