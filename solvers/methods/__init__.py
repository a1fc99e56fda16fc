"""The table of methods, and the choice of one for a problem."""

from pydantic import ValidationError

from solvers.errors import InputError
from solvers.methods import (
    auto,
    cutting_plane,
    discretization,
    dykstra,
    full_newton,
    hsd,
    low_rank,
    nt_path_following,
    quasi_newton,
    splitting,
    wide_neighborhood,
)
from solvers.methods.method import Method, Parameters
from solvers.options import Options
from solvers.problems.kinds import Problem
from solvers.problems.values import quoted, suggestion

_MODULES = (
    auto,
    splitting,
    low_rank,
    hsd,
    wide_neighborhood,
    full_newton,
    nt_path_following,
    quasi_newton,
    dykstra,
    discretization,
    cutting_plane,
)
METHODS: dict[str, Method] = {module.METHOD.name: module.METHOD for module in _MODULES}


def choose_method(problem: Problem, options: Options) -> tuple[Method, Parameters]:
    """The method that the options name, with its parameters. Raises `InputError` where it does not fit."""
    method = METHODS.get(options.method)
    if method is None:
        raise InputError(
            "options.method", f"{quoted(options.method)} is unknown; {suggestion(options.method, METHODS)}"
        )
    parameters = _parameters(method, options)
    if objection := _objection(method, problem, parameters):
        fitting = [each.name for each in METHODS.values() if not _objection(each, problem, each.parameters())]
        others = ", ".join(name for name in fitting if name != method.name)
        raise InputError(
            "options.method", f"{method.name}: {objection}" + f"; these methods fit: {others}" * bool(others)
        )
    return method, parameters


def _objection(method: Method, problem: Problem, parameters: Parameters) -> str | None:
    if problem.kind not in method.kinds:
        return f"it solves {', '.join(method.kinds)}, not {problem.kind}"
    return method.objection(problem, parameters)


def _parameters(method: Method, options: Options) -> Parameters:
    try:
        return method.parameters.model_validate(options.parameters)
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(["options.parameters", *(quoted(part).strip("'") for part in fault["loc"])])
        known = ", ".join(method.parameters.model_fields) or "none"
        unknown = fault["type"] == "extra_forbidden"
        raise InputError(
            where, f"unknown parameter; {method.name} takes {known}" if unknown else fault["msg"]
        ) from None
