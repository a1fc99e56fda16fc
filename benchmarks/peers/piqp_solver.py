"""PIQP's sparse solver. It reads no files, so its time includes our reader. It gives no certificates."""

import numpy as np
import scipy.sparse as sp

from benchmarks.capped import Stopwatch
from benchmarks.cases import Case, Outcome
from solvers import formats
from solvers.problems.kinds import LinearProblem

TOLERANCE = 1e-8
CLAIMS = {
    "PIQP_SOLVED": "optimal",
    "PIQP_PRIMAL_INFEASIBLE": "primal_infeasible",
    "PIQP_DUAL_INFEASIBLE": "dual_infeasible",
}


def solve_piqp(stopwatch: Stopwatch, case: Case) -> Outcome:
    import piqp

    formats.warm_up()
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = TOLERANCE
    with stopwatch:
        problem = case.read()
        assert isinstance(problem, LinearProblem) and problem.P is not None
        equal, sign = problem.row_lower == problem.row_upper, problem.sign
        objective = sp.csc_matrix(sign * problem.P), sign * problem.c
        equations = sp.csc_matrix(problem.A[equal]), problem.row_lower[equal]
        others = sp.csc_matrix(problem.A[~equal]), problem.row_lower[~equal], problem.row_upper[~equal]
        solver.setup(*objective, *equations, *others, problem.lower, problem.upper)
        reported = solver.solve().name
    found, status, y = solver.result, CLAIMS.get(reported, reported), np.zeros(len(equal))
    y[equal], y[~equal] = -found.y, found.z_l - found.z_u
    answer = {"x": np.array(found.x), "y": sign * y, "z": sign * (found.z_bl - found.z_bu)}
    has_point = not status.endswith("_infeasible")
    return Outcome(status, answer if has_point else None, found.info.iter, stopwatch.seconds, stopwatch.memory)
