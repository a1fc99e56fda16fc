"""HiGHS's two interior-point solvers, IPX and HiPO, without crossover. It reads an MPS file itself."""

from typing import Any

import numpy as np

from benchmarks.capped import Stopwatch
from benchmarks.cases import Case, Outcome
from solvers import Problem, make_problem
from solvers.problems.kinds import LinearProblem
from solvers.result import Answer

OPTIONS: dict[str, bool | str] = {"output_flag": False, "run_crossover": "off"}
CLAIMS = {
    "kOptimal": "optimal",
    "kInfeasible": "primal_infeasible",
    "kUnbounded": "dual_infeasible",
    "kUnboundedOrInfeasible": "dual_infeasible",
}


def solve_highs(solver: str, stopwatch: Stopwatch, case: Case) -> Outcome:
    import highspy

    first, highs = highspy.Highs(), highspy.Highs()
    for name, value in (OPTIONS | {"solver": solver}).items():
        if any(each.setOptionValue(name, value) != highspy.HighsStatus.kOk for each in (first, highs)):
            # It would go on with its simplex method, whose time would pass for this solver's.
            raise ValueError(f"HiGHS refused {name}={value}; HiPO needs highspy-extras of highspy's own version")
    first.passModel(_model(make_problem({"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": 1})))
    first.run()
    with stopwatch:
        loaded = highs.readModel(str(case.path)) if case.format == "mps" else highs.passModel(_model(case.read()))
        if loaded == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused the model")
        highs.run()
    reported, iterations = highs.getModelStatus().name, highs.getInfo().ipm_iteration_count
    status, solution = CLAIMS.get(reported, reported.removeprefix("k")), highs.getSolution()
    answer: Answer | None = None
    if status.endswith("_infeasible"):
        highs.setOptionValue("time_limit", stopwatch.seconds + stopwatch.caps.seconds)
        status, answer = _certificate(highs, status, case.read())
    elif solution.value_valid:
        answer = {"x": np.array(solution.col_value), "y": np.array(solution.row_dual), "z": np.array(solution.col_dual)}
    return Outcome(status, answer, max(iterations, 0), stopwatch.seconds, stopwatch.memory)


def _certificate(highs: Any, status: str, problem: Problem) -> tuple[str, Answer | None]:
    """The interior point gives none. HiGHS finds one with its simplex method, and is not charged for that."""
    assert isinstance(problem, LinearProblem)
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("presolve", "off")
    highs.clearSolver()
    highs.run()
    if status == "dual_infeasible":
        _, exists, x = highs.getPrimalRay()
        if exists:
            return status, {"x": np.array(x)}
    _, exists, y = highs.getDualRay()
    return ("primal_infeasible", {"y": np.array(y), "z": -(problem.A.T @ y)}) if exists else (status, None)


def _model(problem: Problem) -> Any:
    import highspy

    assert isinstance(problem, LinearProblem)
    model, A = highspy.HighsLp(), problem.A.tocsc()
    model.num_row_, model.num_col_ = A.shape
    model.sense_ = highspy.ObjSense.kMinimize if problem.sense == "min" else highspy.ObjSense.kMaximize
    model.col_cost_, model.offset_ = problem.c, problem.offset
    model.col_lower_, model.col_upper_ = problem.lower, problem.upper
    model.row_lower_, model.row_upper_ = problem.row_lower, problem.row_upper
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = A.indptr, A.indices, A.data
    return model
