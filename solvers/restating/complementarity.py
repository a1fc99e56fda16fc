"""`lcp` in standard form: it is the dual equation s = c + Px, with no rows."""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array
from solvers.cones.product import Cones
from solvers.problems.kinds import ComplementarityProblem
from solvers.restating.form import StandardForm, Statement
from solvers.result import Answer, Claim


def state_complementarity(problem: ComplementarityProblem) -> Statement:
    M, n = problem.M, len(problem.q)

    def recover(claim: Claim, x: Array, _y: Array, s: Array) -> Answer:
        # A ray has Mx ≥ 0 and xᵀMx = 0, so that (M + Mᵀ)x = 0 and Mᵀx ≤ 0.
        return {"x": x, "s": s} if claim == "optimal" else {"y": x}

    is_symmetric = (M - M.T).count_nonzero() == 0
    form = StandardForm(sp.csr_array((0, n)), np.zeros(0), problem.q, Cones(0, n), P=M, is_symmetric=is_symmetric)
    return Statement(form, recover, sign=None, is_dual=True)
