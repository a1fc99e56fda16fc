"""Farkas as a solver for linopy, and so for PyPSA. Once this is imported, `solver_name="farkas"` gives it."""

import functools
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from farkas import _models

try:
    import linopy
    from linopy import solvers
    from linopy.constants import Solution, SolverReport, Status
    from linopy.solvers import SolverFeature
except ImportError as error:
    raise ImportError("farkas.linopy needs linopy 0.10 or later; install the client with its extra `linopy`") from error

__all__ = ["Farkas"]

_CONDITIONS = {"primal_infeasible": "infeasible", "dual_infeasible": "unbounded", "approximate": "suboptimal"}


class Farkas(solvers.Solver[None]):
    """Its options are `url`, `api_key`, `log_to_console` and a job's options.

    Afterwards `model.solver_model` is the `Result`, with the `conflict` and the `repair` of an infeasible model.
    """

    display_name = "Farkas"
    features = frozenset(
        SolverFeature[name]
        for name in ("QUADRATIC_OBJECTIVE", "DIRECT_API", "SOLUTION_FILE_NOT_NEEDED", "IIS_COMPUTATION")
    )

    @classmethod
    def is_available(cls) -> bool:  # type: ignore[override]  # linopy's own is cached
        return True

    def _build(self, **_: Any) -> None:
        """No file is written, whatever `io_api` says."""
        self._validate_model()
        self.io_api = "direct"

    def _run_direct(self, log_fn: Path | None = None, **_: Any) -> Any:
        model: Any = self.model
        matrices, options = model.matrices, dict(self.options)
        if (matrices.vtypes != "C").any():
            raise ValueError(_models.NO_INTEGERS)
        self._cache_model_labels(model)
        with ExitStack() as files:
            streams: list[Any] = [None] * bool(options.pop("log_to_console", True))  # None is standard output
            streams += [files.enter_context(open(log_fn, "a", encoding="utf-8"))] if log_fn else []

            def log(line: str) -> None:
                for stream in streams:
                    print(line, file=stream, flush=True)

            answer = _models.solve(_model(model, matrices), options, log if streams else None)
        result, solution = answer.result, Solution()
        status = Status.from_termination_condition(_CONDITIONS.get(result.status, result.status))
        if answer.is_feasible:
            primal, dual = np.full(self._n_vars, np.nan), np.full(self._n_cons, np.nan)
            primal[matrices.vlabels], dual[matrices.clabels] = answer.x, answer.y
            solution = Solution(primal, dual, result.objective or 0.0)
        elif status.is_ok:  # linopy takes any limit for a success, and its callers would read values that are not there
            status.status = type(status.status).warning
        status.legacy_status = answer.message
        return self._make_result(
            status, solution, result, SolverReport(result.seconds, barrier_iterations=result.iterations)
        )


def _model(model: Any, matrices: Any) -> _models.Model:
    has_rows = matrices.A is not None
    return _models.Model(
        sense=model.sense,
        c=matrices.c,
        P=matrices.Q if model.is_quadratic else None,
        A=matrices.A if has_rows else sp.csr_array((0, len(matrices.c))),
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        row_names=_names(model.constraints, matrices.clabels),
        column_names=_names(model.variables, matrices.vlabels),
    )


def _names(container: Any, labels: Any) -> list[str]:
    """Such as `balance[north, 3]`."""
    names = {}
    for name, item in container.items():
        grid = item.labels
        places = product(*([str(value) for value in grid.get_index(axis)] for axis in grid.dims))
        for label, place in zip(grid.values.ravel().tolist(), places, strict=True):
            names[label] = f"{name}[{', '.join(place)}]" if place else name
    return [names[label] for label in labels.tolist()]


def _register() -> None:
    """linopy has no hook for another solver, so its own tables are extended."""
    member = object.__new__(solvers.SolverName)
    member._name_, member._value_ = "Farkas", "farkas"
    solvers.SolverName._member_map_["Farkas"] = solvers.SolverName._value2member_map_["farkas"] = member
    vars(solvers).update(Farkas=Farkas, _SOLVER_PROBE_ORDER=(*solvers._SOLVER_PROBE_ORDER, "farkas"))
    solvers.available_solvers.refresh()
    of_others = linopy.Model.compute_infeasibilities

    @functools.wraps(of_others)
    def compute_infeasibilities(model: Any) -> list[int]:
        if not isinstance(model.solver, Farkas):
            return of_others(model)
        if (conflict := model.solver_model.conflict) is None:
            raise ValueError("The model's last solve found no conflict.")
        labels = model.constraints.label_index.clabels
        return [int(labels[each.index]) for each in conflict if each.of == "row" and each.index < len(labels)]

    setattr(linopy.Model, "compute_infeasibilities", compute_infeasibilities)  # noqa: B010


_register()
