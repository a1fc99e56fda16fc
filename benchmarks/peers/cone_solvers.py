"""Clarabel and SCS. They read no files, so their time includes our reader and the restatement in conic form."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from benchmarks.capped import Stopwatch
from benchmarks.cases import ALMOST, Case, Outcome
from benchmarks.peers.conic_form import as_conic
from solvers import formats, make_problem
from solvers.arrays import Indices
from solvers.problems.kinds import ConicProblem
from solvers.result import Answer

Solved: TypeAlias = tuple[str, Answer, int]
"""The status, x, s and z, and the iterations."""

CLARABEL_CLAIMS = {"Solved": "optimal", "PrimalInfeasible": "primal_infeasible", "DualInfeasible": "dual_infeasible"}
CLARABEL_CLAIMS |= {f"Almost{word}": ALMOST + claim for word, claim in CLARABEL_CLAIMS.items()}
SCS_CLAIMS = {1: "optimal", -2: "primal_infeasible", -1: "dual_infeasible"}
SCS_CLAIMS |= {2: ALMOST + "optimal", -7: ALMOST + "primal_infeasible", -6: ALMOST + "dual_infeasible"}
SCS_TOLERANCE = 1e-8
"""What the others aim for. Its default of 1e-4 would never pass the check."""


def solve_clarabel(stopwatch: Stopwatch, case: Case) -> Outcome:
    return _timed(_clarabel, stopwatch, case)


def solve_scs(stopwatch: Stopwatch, case: Case) -> Outcome:
    return _timed(_scs, stopwatch, case)


def _timed(solve: Callable[[ConicProblem], Solved], stopwatch: Stopwatch, case: Case) -> Outcome:
    formats.warm_up()
    solve(as_conic(make_problem({"kind": "lmi", "c": [1], "F0": [[0, 1], [1, 0]], "F": [[[1, 0], [0, 1]]]}))[0])
    with stopwatch:
        conic, back = as_conic(case.read())
        status, fields, iterations = solve(conic)
    claim, answer = back(status.removeprefix(ALMOST), fields)
    return Outcome(ALMOST * status.startswith(ALMOST) + claim, answer, iterations, stopwatch.seconds, stopwatch.memory)


def _upper_hessian(problem: ConicProblem) -> sp.csc_matrix:
    return sp.csc_matrix((len(problem.c),) * 2 if problem.P is None else sp.triu(problem.P))


def _clarabel(problem: ConicProblem) -> Solved:
    import clarabel

    sizes, settings = problem.cones, clarabel.DefaultSettings()
    settings.verbose = False
    cones = [
        clarabel.ZeroConeT(sizes.zero),
        clarabel.NonnegativeConeT(sizes.nonnegative),
        *map(clarabel.SecondOrderConeT, sizes.second_order),
        *map(clarabel.PSDTriangleConeT, sizes.semidefinite),
        *[clarabel.ExponentialConeT()] * sizes.exponential,
        *map(clarabel.PowerConeT, sizes.power),
    ]
    A = sp.csc_matrix(problem.A)
    found = clarabel.DefaultSolver(_upper_hessian(problem), problem.c, A, problem.b, cones, settings).solve()
    fields = {letter: np.array(getattr(found, letter)) for letter in "xsz"}
    return CLARABEL_CLAIMS.get(str(found.status), str(found.status)), fields, found.iterations


def _scs_rows(problem: ConicProblem) -> Indices:
    """SCS packs the lower triangle by columns, which is the upper one by rows."""
    sizes = problem.cones
    start = sizes.zero + sizes.nonnegative + sum(sizes.second_order)
    parts = [np.arange(start)]
    for order in sizes.semidefinite:
        i, j = np.triu_indices(order)
        parts.append(start + j * (j + 1) // 2 + i)
        start += len(i)
    return np.concatenate([*parts, np.arange(start, sizes.rows)])


def _scs(problem: ConicProblem) -> Solved:
    import scs

    sizes, rows = problem.cones, _scs_rows(problem)
    data = {"A": sp.csc_matrix(sp.csr_array(problem.A)[rows]), "b": problem.b[rows], "c": problem.c}
    data |= {} if problem.P is None else {"P": _upper_hessian(problem)}
    cones = {"z": sizes.zero, "l": sizes.nonnegative, "q": list(sizes.second_order), "s": list(sizes.semidefinite)}
    cones |= {"ep": sizes.exponential, "p": list(sizes.power)}
    found = scs.SCS(data, cones, eps_abs=SCS_TOLERANCE, eps_rel=SCS_TOLERANCE, verbose=False).solve()
    info, back = found["info"], np.argsort(rows)
    fields = {"x": found["x"], "s": found["s"][back], "z": found["y"][back]}
    return SCS_CLAIMS.get(info["status_val"], info["status"]), fields, info["iter"]
