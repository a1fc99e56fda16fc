"""Alternating projections with Dykstra's correction (Kang 2008, section 3.3), in the thesis's letters:

    R = Y − ΔS,    X = P_V(R),    ΔS = X − R,    Y = P_U(X),

where V is the set of the bounds and U that of the rows. A round adds Y − X = A*u to R, so R is always C + A*y for the
sum y of all the u. Only y is kept, and it converges to the rows' multipliers.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from solvers.arrays import Array, Sparse
from solvers.engines.least_squares import box
from solvers.engines.least_squares.feasibility import with_certificates
from solvers.engines.least_squares.form import Form, row_count, standard_form
from solvers.methods.method import Method, Parameters
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.run import Run, Steps

LARGEST_DENSE_GRAM = 5_000
RIDGE = 1e-10
"""Lets the normal equations be solved where rows repeat. The next round makes up for what it changes."""


def _iterate(form: Form) -> Steps:
    dual, gram, m = box.dual_of(form), form.rows.gram(), form.equalities
    normal_equations = splu(sp.csc_array(gram[:m, :m] + RIDGE * sp.eye_array(m))) if m else None
    now = dual.at(np.zeros(len(form.b)))
    yield now.point.step()
    while now.stationarity > now.rounding:
        u = np.zeros(len(form.b))
        if normal_equations is not None:  # remark 3.3.2
            u[:m] = normal_equations.solve(now.point.shortfall[:m])
        _project_onto_half_spaces(gram, m, now.y, u, now.point.shortfall - gram @ u)
        now = dual.at(form.signed(now.y + u))
        yield now.point.step(gradient_norm=now.caller_gradient_norm)


def _project_onto_half_spaces(gram: Sparse, first: int, y: Array, u: Array, shortfall: Array) -> None:
    """Each inequality is one more set in the cycle, and its correction is its multiplier. Fills in u."""
    diagonal = gram.diagonal()
    for j in range(first, len(y)):
        u[j] = max(shortfall[j] / (diagonal[j] + RIDGE), -y[j])
        if u[j]:
            row = slice(gram.indptr[j], gram.indptr[j + 1])
            shortfall[gram.indices[row]] -= u[j] * gram.data[row]


def iterate(problem: LeastSquaresProblem | CorrelationProblem, parameters: Parameters, run: Run) -> Steps:
    form = standard_form(problem)
    return with_certificates(_iterate(form), form, run)


def objection(problem: LeastSquaresProblem | CorrelationProblem, parameters: Parameters) -> str | None:
    if problem.W is not None and (rows := row_count(problem)) > LARGEST_DENSE_GRAM:
        return f"with W, its normal equations are dense, and their order of {rows:,} is past {LARGEST_DENSE_GRAM:,}"
    return box.objection(problem)


METHOD = Method(
    name="dykstra",
    summary="Projects in turn onto the bounds and onto the linear constraints, with Dykstra's correction.",
    kinds=("sdls", "correlation"),
    iterate=iterate,
    source="Kang Zhilin, Some studies on linear quadratic semidefinite programming, 2008, chapter 3",
    iteration_limit=lambda problem, parameters: 20_000,
    objection=objection,
)
