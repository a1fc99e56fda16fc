"""Problems whose solutions are another's certificates. Splitting solves them far sooner than it drifts onto one."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solvers.arrays import dot, largest
from solvers.engines.splitting.scaled import Scaled
from solvers.problems.kinds import ConicProblem
from solvers.result import Answer
from solvers.run import Candidate

RAY_CAUTION = 100.0
"""A problem with a very large solution has a rough certificate, so a ray is driven this much further."""


def contradiction_problem(scaled: Scaled) -> ConicProblem:
    """max θ with Ax − θb + s = 0, whose dual asks for z ∈ K* with Aᵀz = 0 and bᵀz = −1."""
    m, n = scaled.A.shape
    A = sp.hstack([scaled.A, sp.csr_array(-scaled.b[:, None])], format="csr")
    return ConicProblem(np.append(np.zeros(n), -1.0), A, np.zeros(m), scaled.problem.cones)


def contradiction(scaled: Scaled, found: Answer) -> Candidate:
    z = found["z"]
    proved = -dot(scaled.b, z)
    error = RAY_CAUTION * largest(scaled.times_At @ z) / proved if proved > 0 else np.inf
    return Candidate("primal_infeasible", error, lambda: {"z": z * scaled.z_unit / (proved * scaled.objective_unit)})


def direction_problem(scaled: Scaled) -> ConicProblem:
    """Any x with cᵀx = −1, Px = 0 and −Ax ∈ K."""
    curved, cones = scaled.P[np.diff(scaled.P.indptr) > 0], scaled.problem.cones
    A = sp.vstack([sp.csr_array(scaled.c[None]), curved, scaled.A], format="csr")
    b = np.append(-1.0, np.zeros(A.shape[0] - 1))
    return ConicProblem(np.zeros(len(scaled.c)), A, b, replace(cones, zero=cones.zero + 1 + curved.shape[0]))


def direction(scaled: Scaled, found: Answer) -> Candidate:
    x, s = found["x"], found["s"][len(found["s"]) - len(scaled.b) :]
    proved, violation = -dot(scaled.c, x), max(largest(scaled.times_A @ x + s), largest(scaled.times_P @ x))
    error = RAY_CAUTION * violation / proved if proved > 0 else np.inf
    return Candidate("dual_infeasible", error, lambda: {"x": x * scaled.x_unit / (proved * scaled.objective_unit)})
