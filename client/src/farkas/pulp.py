"""Farkas as a solver for PuLP 3 and 4: `model.solve(farkas.pulp.Farkas())`."""

from typing import Any

import numpy as np

from farkas import _models
from farkas._errors import FarkasError
from farkas._progress import show

try:
    import pulp
except ImportError as error:
    raise ImportError("farkas.pulp needs PuLP 3 or later; install the client with its extra `pulp`") from error

__all__ = ["Farkas"]

_STATUSES = {"optimal": 1, "primal_infeasible": -1, "dual_infeasible": -2}
_STOPS = {"time_limit": "TimeLimit", "iteration_limit": "IterationLimit", "approximate": "NumericalError"}


class Farkas(pulp.LpSolver):
    """Beside PuLP's `mip`, `msg` and `timeLimit`, it takes `url`, `api_key` and a job's options.

    Afterwards `model.solverModel` is the `Result`, with the `conflict` and the `repair` of an infeasible model.
    """

    name = "FARKAS"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        api_key: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self._api_key = api_key  # apart from the options, which PuLP saves and shows

    def available(self) -> bool:
        return True

    def copy(self) -> "Farkas":
        return Farkas(self.mip, self.msg, self.timeLimit, self._api_key, **self.optionsDict)

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        """PuLP 3 wants the status, and later releases their own account of the solve."""
        start = pulp.apis.core.clocks() if hasattr(self, "buildStats") else None
        has_sets = lp.has_sos() if hasattr(lp, "has_sos") else lp.sos1 or lp.sos2
        if has_sets or (self.mip and lp.isMIP()):
            raise pulp.PulpSolverError(_models.NO_INTEGERS)
        variables, constraints = lp.variables(), _constraints(lp)
        model = _model(lp, variables, constraints)
        settings = (
            {"name": lp.name, "time_limit": self.timeLimit, "api_key": self._api_key} | self.optionsDict | options
        )
        try:
            answer = _models.solve(model, settings, show if self.msg else None)
        except FarkasError as error:
            raise pulp.PulpSolverError(f"Farkas: {error.detail}") from error
        _assign(answer, model, variables, [constraint for _, constraint in constraints])
        lp.solverModel, status = answer.result, _STATUSES.get(answer.result.status, 0)
        if start:
            status = status or pulp.LpSolveStatus[_STOPS[answer.result.status]]
            return self.buildStats(lp, status, answer.is_feasible, start=start)
        lp.assignStatus(status, pulp.LpSolutionIntegerFeasible if answer.is_feasible and not status else None)
        return status

    def actualResolve(self, lp: Any, **options: Any) -> Any:
        return self.actualSolve(lp, **options)


def _constraints(lp: Any) -> list[tuple[str, Any]]:
    """Before 3.3 they are a dictionary, whose keys also name those that have no name."""
    if isinstance(named := getattr(lp, "_constraints", None) or lp.constraints, dict):
        return list(named.items())
    return [(constraint.name, constraint) for constraint in lp.constraints()]


def _model(lp: Any, variables: list[Any], constraints: list[tuple[str, Any]]) -> _models.Model:
    column = {variable.name: k for k, variable in enumerate(variables)}
    if len(column) < len(variables):
        lp.checkDuplicateVars()
    terms = [
        [(column[variable.name], factor) for variable, factor in each.items()]
        for each in (lp.objective, *(c for _, c in constraints))
    ]
    rows = _models.sparse_rows(terms, len(variables))
    return _models.Model(
        sense="max" if lp.sense == pulp.LpMaximize else "min",
        c=rows[[0]].toarray()[0],
        offset=float(lp.objective.constant),
        A=rows[1:],
        row_lower=_models.bounds([each.getLb() for _, each in constraints], -np.inf),
        row_upper=_models.bounds([each.getUb() for _, each in constraints], np.inf),
        lower=_models.bounds([each.lowBound for each in variables], -np.inf),
        upper=_models.bounds([each.upBound for each in variables], np.inf),
        row_names=[name for name, _ in constraints],
        column_names=list(column),
    )


def _assign(answer: _models.Answer, model: _models.Model, variables: list[Any], constraints: list[Any]) -> None:
    """With no point, the values of an earlier solve must go. A slack is the right side less the left, as with CBC."""
    x, y, z = (None if each is None else each.tolist() for each in (answer.x, answer.y, answer.z))
    levels = None if answer.x is None else (model.A @ answer.x).tolist()
    for k, variable in enumerate(variables):
        variable.varValue, variable.dj = (x[k], z[k]) if x and z else (None, None)
    for k, constraint in enumerate(constraints):
        constraint.pi, constraint.slack = (
            (y[k], 0.0 - constraint.constant - levels[k]) if y and levels else (None, None)
        )


getattr(pulp, "addSolver", pulp.apis._all_solvers.append)(Farkas)
