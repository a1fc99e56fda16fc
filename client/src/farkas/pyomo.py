"""Farkas as a solver for Pyomo. Once this is imported, `SolverFactory("farkas")` gives it."""

import datetime
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from farkas import _models
from farkas._errors import FarkasError

try:
    import pyomo.environ as pyo
    from pyomo.common.collections import ComponentMap
    from pyomo.common.errors import ApplicationError
    from pyomo.contrib.solver.common import util
    from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
    from pyomo.core.staleflag import StaleFlagManager
    from pyomo.repn import generate_standard_repn
except ImportError as error:
    raise ImportError("farkas.pyomo needs Pyomo 6.10.1 or later; install the client with its extra `pyomo`") from error

__all__ = ["Farkas"]

_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "primal_infeasible": TerminationCondition.provenInfeasible,
    "dual_infeasible": TerminationCondition.unbounded,
    "approximate": TerminationCondition.minStepLength,
    "iteration_limit": TerminationCondition.iterationLimit,
    "time_limit": TerminationCondition.maxTimeLimit,
}


class Farkas(SolverBase):
    """Solves linear and convex quadratic models. The solver's options are `url`, `api_key` and a job's options.

    The results' `extra_info.result` is the `Result`, and `extra_info.message` has any conflict and repair in words.
    """

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """That of the HTTP API."""
        return (1,)

    def solve(self, model: Any, **settings: Any) -> Any:
        config, results, started = self.config(value=settings, preserve_implicit=True), Results(), time.perf_counter()
        results.timing_info.start_timestamp = datetime.datetime.now(datetime.UTC)
        StaleFlagManager.mark_all_as_stale()
        reader, lines = _Reader(model), []

        def log(line: str) -> None:
            lines.append(line)
            for stream in config.tee:
                print(line, file=stream, flush=True)

        options = {"name": model.name[:500], "time_limit": config.time_limit} | config.solver_options.value()
        try:
            answer = _models.solve(reader.model, options, log if config.tee else None)
        except FarkasError as error:
            raise ApplicationError(f"Farkas: {error.detail}") from error

        result, is_optimal = answer.result, answer.result.status == "optimal"
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solver_log, results.termination_condition = (
            "\n".join(lines) or answer.message,
            _CONDITIONS[result.status],
        )
        results.extra_info.result, results.extra_info.message = result, answer.message
        results.timing_info.wall_time, results.timing_info.farkas_time = time.perf_counter() - started, result.seconds
        results.solution_loader = NoSolutionSolutionLoader(model, answer.message)
        if answer.is_feasible:
            results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
            results.solution_loader, results.incumbent_objective = _Loader(model, reader, answer), result.objective
            results.objective_bound = result.objective if is_optimal else None
        if config.raise_exception_on_nonoptimal_result and not is_optimal:
            raise util.NoOptimalSolutionError(f"{answer.message}\n{util.NoOptimalSolutionError.default_message}")
        if config.load_solutions and not answer.is_feasible:
            raise util.NoFeasibleSolutionError(
                f"{answer.message}\nTo get the results instead, say load_solutions=False."
            )
        if config.load_solutions:
            results.solution_loader.load_solution()
        return results


class _Legacy(LegacySolverWrapper, Farkas):
    """What `pyomo.environ.SolverFactory` gives."""

    def _map_results(self, model: Any, results: Any) -> Any:
        mapped, solution = super()._map_results(model, results)
        mapped.solver.name, mapped.solver.termination_message = "farkas", results.extra_info.message
        mapped.farkas = results.extra_info.result
        return mapped, solution


class _Reader:
    """A model's active parts. A fixed variable is a constant, and one that is in none of them is left alone."""

    def __init__(self, model: Any) -> None:
        self._columns = ComponentMap()
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        objective = util.get_objective(model)
        for kind in (pyo.SOSConstraint, pyo.LogicalConstraint):
            if next(model.component_data_objects(kind, active=True), None) is not None:
                raise util.IncompatibleModelError(_models.NO_INTEGERS)
        if others := [kind.__name__ for kind in model.collect_ctypes(active=True) if kind.__name__ in _NOT_CONVEX]:
            raise util.IncompatibleModelError(f"Farkas solves convex models only, and this one has a {others[0]}.")
        goal = self._parts(0 if objective is None else objective.expr, objective)
        sides = [each.to_bounded_expression(evaluate_bounds=True) for each in self.constraints]
        rows = [self._parts(body, each) for (_, body, _), each in zip(sides, self.constraints, strict=True)]
        self.variables, constants = list(self._columns), np.array([constant for constant, _, _ in rows], float)
        if not all(each.is_continuous() for each in self.variables):
            raise util.IncompatibleModelError(_models.NO_INTEGERS)
        n, (i, j, factors) = len(self.variables), np.reshape(goal[2], (-1, 3)).T
        half = sp.csr_array((factors, (i.astype(int), j.astype(int))), shape=(n, n))
        self.model = _models.Model(
            sense="max" if objective is not None and objective.sense == pyo.maximize else "min",
            c=_models.sparse_rows([goal[1]], n).toarray()[0],
            offset=goal[0],
            P=half + half.T if half.nnz else None,
            A=_models.sparse_rows([terms for _, terms, _ in rows], n),
            row_lower=_models.bounds([lower for lower, _, _ in sides], -np.inf) - constants,
            row_upper=_models.bounds([upper for _, _, upper in sides], np.inf) - constants,
            lower=_models.bounds([each.lb for each in self.variables], -np.inf),
            upper=_models.bounds([each.ub for each in self.variables], np.inf),
            row_names=[each.name for each in self.constraints],
            column_names=[each.name for each in self.variables],
            products={row: products for row, (_, _, products) in enumerate(rows) if products},
        )

    def _parts(
        self, expression: Any, owner: Any
    ) -> tuple[float, list[tuple[int, float]], list[tuple[int, int, float]]]:
        """Its constant, its linear terms and its products."""
        parts = generate_standard_repn(expression, quadratic=True)
        if parts.nonlinear_expr is not None:
            raise util.IncompatibleModelError(
                f"Farkas solves linear and quadratic models, and {owner.name} is neither."
            )
        terms = [
            (self._column(v), float(factor)) for v, factor in zip(parts.linear_vars, parts.linear_coefs, strict=True)
        ]
        pairs = zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True)
        return (
            float(parts.constant),
            terms,
            [(self._column(u), self._column(v), float(factor)) for (u, v), factor in pairs],
        )

    def _column(self, variable: Any) -> int:
        return self._columns.setdefault(variable, len(self._columns))


_NOT_CONVEX = ("Disjunct", "Disjunction", "Complementarity")


class _Loader(SolutionLoader):
    def __init__(self, model: Any, reader: _Reader, answer: _models.Answer) -> None:
        self._pyomo_model, self._variables, self._constraints, self._answer = (
            model,
            reader.variables,
            reader.constraints,
            answer,
        )

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return _chosen(self._variables, self._answer.x, vars_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return _chosen(self._variables, self._answer.z, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        return dict(_chosen(self._constraints, self._answer.y, cons_to_load))


def _chosen(components: list[Any], values: Any, wanted: Sequence[Any] | None) -> Any:
    found = ComponentMap(zip(components, values.tolist(), strict=True))
    return found if wanted is None else ComponentMap((each, found[each]) for each in wanted if each in found)


SolverFactory.register("farkas", doc="Convex models, on a Farkas server")(Farkas, _Legacy)
