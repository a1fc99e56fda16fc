"""Problems whose solutions are another's certificates. Splitting solves them far sooner than it drifts onto one.

Each asks for a nearest point, so the certificate is unique, and is 0 where there is none.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from solvers.arrays import dot, largest
from solvers.engines.splitting.scaled import Scaled
from solvers.problems.kinds import ConicProblem
from solvers.result import Answer, Claim
from solvers.run import Candidate


def contradiction_problem(scaled: Scaled) -> ConicProblem:
    """min ½‖r‖² with Ax + s = b + r. Its z is r, and has Aᵀz = 0 and bᵀz = −‖r‖²."""
    m, n = scaled.A.shape
    A = sp.hstack([scaled.A, -sp.eye_array(m)], format="csr")
    P = sp.csr_array(sp.diags_array(np.repeat([0.0, 1.0], [n, m])))
    return ConicProblem(np.zeros(n + m), A, scaled.b, scaled.problem.cones, P)


def contradiction(scaled: Scaled, found: Answer) -> tuple[Candidate, float]:
    """With the length of r, as far as the point shows it."""
    z, unmet = found["z"], scaled.times_A @ found["x"][: len(scaled.c)] + found["s"] - scaled.b
    proved = -dot(scaled.b, z)
    error = largest(scaled.times_At @ z) / proved if proved > 0 else np.inf
    ray = Candidate("primal_infeasible", error, lambda: {"z": z * scaled.z_unit / (proved * scaled.objective_unit)})
    return ray, largest(unmet)


def direction_problem(scaled: Scaled) -> ConicProblem:
    """min cᵀx + ½‖x‖² with Px = 0 and −Ax ∈ K. Its x has cᵀx = −‖x‖²."""
    curved, cones = scaled.P[np.diff(scaled.P.indptr) > 0], scaled.problem.cones
    A, P = sp.vstack([curved, scaled.A], format="csr"), sp.eye_array(len(scaled.c), format="csr")
    return ConicProblem(scaled.c, A, np.zeros(A.shape[0]), replace(cones, zero=cones.zero + curved.shape[0]), P)


def direction(scaled: Scaled, found: Answer) -> tuple[Candidate, float]:
    x, s = found["x"], found["s"][len(found["s"]) - len(scaled.b) :]
    proved, unmet = -dot(scaled.c, x), max(largest(scaled.times_A @ x + s), largest(scaled.times_P @ x))
    error = unmet / proved if proved > 0 else np.inf
    ray = Candidate("dual_infeasible", error, lambda: {"x": x * scaled.x_unit / (proved * scaled.objective_unit)})
    return ray, largest(x)


SEARCHES: dict[Claim, Any] = {
    "primal_infeasible": ("feasibility", contradiction_problem, contradiction),
    "dual_infeasible": ("direction", direction_problem, direction),
}
"""For each claim: the trace's phase, the problem to solve, and the ray and its length from an answer to that."""
