"""Farkas as a solver for CVXPY: `solver="FARKAS"` once this is imported, or `solver=Farkas(url, api_key)`."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any, NamedTuple, Unpack, cast

import numpy as np
import scipy.sparse as sp

from farkas import _sweeps
from farkas._differences import differences
from farkas._errors import FarkasError, RequestError
from farkas._models import NO_INTEGERS
from farkas._progress import show
from farkas._submissions import from_base
from farkas._types import Document, Options, Result, SolverOptions

try:
    from cvxpy import settings
    from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, Zero
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines
    from cvxpy.reductions.solvers.utilities import get_dual_values

    from farkas._cvxpy_bisection import is_bisecting, off_the_bounds
    from farkas._cvxpy_triangles import TriangleSolver
except ImportError as error:
    raise ImportError("farkas.cvxpy needs CVXPY 1.7 or later; install the client with its extra `cvxpy`") from error

__all__ = ["Farkas"]

_OFF_THE_CONE = (
    "Farkas found the optimal value, but no point that reaches it: the model's dual has no interior, "
    "and the variables' values meet only part of a semidefinite constraint."
)
_STATUSES = {
    "optimal": settings.OPTIMAL,
    "primal_infeasible": settings.INFEASIBLE,
    "dual_infeasible": settings.UNBOUNDED,
    "approximate": settings.OPTIMAL_INACCURATE,
    "iteration_limit": settings.USER_LIMIT,
    "time_limit": settings.USER_LIMIT,
}
_SIZE = "farkas_variables"
_LARGEST_INACCURACY = 1e-3
"""An `approximate` point may be far from any solution, and then `optimal_inaccurate` would claim too much."""


class _Base(NamedTuple):
    """A model's last job that was sent whole."""

    job_id: str
    problem: Document


class Farkas(TriangleSolver):
    """Solves any continuous convex model on a Farkas server.

    Options may be given here, or to `Problem.solve`. Afterwards `problem.solver_stats.extra_stats` is the `Result`.
    An infeasible model's `dual_value`s are 0 but for a few constraints that clash, unless `explain=False`.
    """

    SUPPORTED_CONSTRAINTS: Any = [Zero, NonNeg, SOC, TriangleSolver.MATRIX_CONE, ExpCone, PowCone3D]  # noqa: RUF012
    EXP_CONE_ORDER: Any = [0, 1, 2]  # noqa: RUF012
    # Such a model then reaches `apply`, which refuses it more clearly than CVXPY would.
    MIP_CAPABLE, MI_SUPPORTED_CONSTRAINTS = True, SUPPORTED_CONSTRAINTS

    def __init__(self, url: str | None = None, api_key: str | None = None, **options: Unpack[SolverOptions]) -> None:
        super().__init__()
        self._url, self._api_key, self._options = url, api_key, options

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles a model again for a solver that differs, as `Farkas()` inside a loop otherwise would."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self._url)

    def name(self) -> str:
        return "FARKAS"

    def import_solver(self) -> None:
        """The solver is on the server."""

    def cite(self, data: Document) -> str:
        return "@misc{farkas,\n  title = {Farkas: convex optimisation in which every answer carries its proof},\n}"

    def supports_quad_obj(self) -> bool:
        return True

    def apply(self, problem: Any) -> Any:
        if problem.is_mixed_integer():
            raise SolverError(NO_INTEGERS)
        data, inverse_data = super().apply(problem)
        return data, inverse_data | {_SIZE: problem.x.size}

    def solve_via_data(
        self, data: Document, warm_start: bool, verbose: bool, solver_opts: Document, solver_cache: Any = None
    ) -> Result:
        is_step = is_bisecting()  # then half the solves are infeasible, and their duals go unread
        options = {"explain": not is_step, **self._options, **(solver_opts or {})}
        options.pop("use_quad_obj", None)  # CVXPY's own
        client = _sweeps.kept_client(self._url, self._api_key)

        log, cache = show if verbose else None, {} if solver_cache is None or is_step else solver_cache

        def solve(problem: Document) -> Result:
            base = cache.get(self.name()) if warm_start and not is_step else None
            if base and (changes := differences(base.problem, problem)) is not None:
                with suppress(RequestError):  # the base has gone, or the whole problem gets the clearer refusal
                    return _sweeps.solve_by(client, from_base(base.job_id, changes, options), log)
            result = _sweeps.solve(client, problem, cast(Options, options), log)
            cache[self.name()] = _Base(result.job_id, deepcopy(problem))
            return result

        problem = _conic_problem(data)
        try:
            return off_the_bounds(problem, solve(problem), solve) if is_step else _as_convex(problem, solve)
        except FarkasError as error:
            raise SolverError(f"Farkas: {error.detail}") from error

    def study(
        self, problem: Any, values: Iterable[Mapping[Any, Any]], *, progress: bool | None = None
    ) -> Iterator[Result]:
        """Solve the model for each mapping of `Parameter`s to values, as one job for all the server's workers.

        As each result is yielded, the model has those parameters' values, and its `status`, `value` and variables.
        """
        given = [dict(each) for each in values]
        unchanged = {parameter: parameter.value for each in given for parameter in each}

        def assign(values: Mapping[Any, Any]) -> None:
            for parameter, value in (unchanged | dict(values)).items():
                parameter.value = value

        first, scenarios, ways_back = None, [], []
        for k, each in enumerate(given):
            assign(each)
            data, *way_back = problem.get_problem_data(self)
            conic = _conic_problem(data)
            first = first or deepcopy(conic)
            if (changes := differences(first, conic)) is None:
                raise SolverError(f"Farkas: the values at index {k} change the model's shape, and not only its numbers")
            scenarios.append(changes)
            ways_back.append(way_back)
        if first is None:
            return
        try:
            client = _sweeps.kept_client(self._url, self._api_key)
            job = client.submit(first, **cast(Options, {**self._options, "scenarios": scenarios}))
            with job._cancelled_on_interrupt():
                for scenario in job.scenarios(progress=progress):
                    if scenario.result is None:
                        raise SolverError(f"Farkas: the values at index {scenario.index}: {scenario.error}")
                    assign(given[scenario.index])
                    problem.unpack_results(scenario.result, *ways_back[scenario.index])
                    yield scenario.result
        except FarkasError as error:
            raise SolverError(f"Farkas: {error.detail}") from error

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = _STATUSES[solution.status]
        if status in (settings.OPTIMAL_INACCURATE, settings.USER_LIMIT):
            _report_stopping_short(solution)
        elif any(step["matrix"] == "z" for step in solution.solution.get("faces", ())):
            status = settings.OPTIMAL_INACCURATE
            warnings.warn(_OFF_THE_CONE, stacklevel=2)
        statistics = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        z, duals = (solution.solution or solution.certificate).get("z"), {}
        if z is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = get_dual_values(z, self.extract_dual_value, constraints)
        if solution.certificate:
            failure = failure_solution(status, statistics)
            failure.dual_vars = duals
            return failure
        value = solution.objective + inverse_data[settings.OFFSET]
        return Solution(
            status, value, {inverse_data[self.VAR_ID]: solution.solution["x"][: inverse_data[_SIZE]]}, duals, statistics
        )


def _as_convex(problem: Document, solve: Callable[[Document], Result]) -> Result:
    """CVXPY calls a quadratic form convex down to a small negative eigenvalue, however small its entries are."""
    try:
        return solve(problem)
    except FarkasError as refusal:
        if [error["where"] for error in refusal.errors] != ["P"]:
            raise
    shift = settings.EIGVAL_TOL * sp.eye_array(len(problem["c"]))
    result = solve(problem | {"P": problem["P"] + 2 * shift})
    warnings.warn(f"Farkas added {settings.EIGVAL_TOL:g}·‖x‖² to the objective, to make it convex.", stacklevel=2)
    return result


def _report_stopping_short(result: Result) -> None:
    """A warning where the point may still be of use, and otherwise an error."""
    worst = max((math.inf if error is None else error for error in result.errors.values()), default=math.inf)
    stopped, limit = f"Farkas stopped job {result.job_id}", f"`{result.status}`"
    if result.status == "approximate":
        if worst > _LARGEST_INACCURACY or result.objective is None:
            raise SolverError(
                f"{stopped} far from a solution, at a relative error of {worst:.0e}: "
                "the model may be badly scaled, or on the edge of infeasible or unbounded."
            )
        sentence = f"{stopped} at a relative error of {worst:.0e}, short of the tolerance, as it could get no further."
    elif not result.solution or result.objective is None:
        raise SolverError(f"{stopped} at its {limit} before it had a point: raise that limit.")
    else:
        sentence = f"{stopped} at its {limit}, with a relative error of {worst:.0e}: raise that limit for a solution."
    warnings.warn(sentence, stacklevel=2)


def _conic_problem(data: Document) -> Document:
    A, b, sizes = data[settings.A], data[settings.B], data[Farkas.DIMS]
    unbounded = b == np.inf
    unbounded[: sizes.zero] = unbounded[sizes.zero + sizes.nonneg :] = False
    if unbounded.any():  # aᵀx ≤ ∞ becomes 0 ≤ 1, which keeps the rows where CVXPY expects them
        A, b = sp.diags_array(1.0 - unbounded) @ A, np.where(unbounded, 1.0, b)
    cones = {
        "zero": sizes.zero,
        "nonnegative": sizes.nonneg,
        "second_order": np.array(sizes.soc, np.int64),
        "semidefinite": sizes.psd,
    }
    if sizes.exp or len(sizes.p3d):  # only where needed, since an older server refuses these fields
        cones |= {"exponential": sizes.exp, "power": np.array(sizes.p3d, float)}
    problem = {"kind": "conic", "c": data[settings.C], "A": A, "b": b, "cones": cones}
    if not A.shape[1]:  # with no variable left, the constants still have to meet the constraints
        return problem | {"c": [0.0], "A": sp.csr_array((len(b), 1))}
    if (P := data.get(settings.P)) is not None and P.nnz:
        problem["P"] = (P + P.T) / 2
    return problem


def _register() -> None:
    """Parts of CVXPY, and libraries built on it, know a solver only by its name. It comes last, so is no default."""
    defines.SOLVER_MAP_CONIC["FARKAS"] = Farkas()
    for names in (defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS):
        names.append("FARKAS")


_register()
