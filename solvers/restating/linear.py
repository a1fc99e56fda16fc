"""`lp` and `qp` in standard form."""

import numpy as np

from solvers.arrays import Array, compressed, rows_of
from solvers.cones.product import Cones
from solvers.linalg.products import product
from solvers.problems.kinds import LinearProblem
from solvers.restating.form import StandardForm, Statement
from solvers.restating.presolve import presolve, remainder
from solvers.result import Answer, Claim


def state_linear(problem: LinearProblem) -> Statement:
    reduction = presolve(problem)
    small = reduction.problem
    m, n = small.A.shape

    # A row that is not an equation gets a variable, Ax − r = 0, and from here on is treated as one.
    open_rows = np.flatnonzero(small.row_lower != small.row_upper)
    lower = np.concatenate([small.lower, small.row_lower[open_rows]])
    upper = np.concatenate([small.upper, small.row_upper[open_rows]])

    # Each variable is measured from its bound nearer to 0. Where 0 lies between the bounds, that would cost
    # digits, so the variable stays as it is, free, and its bounds become bound rows.
    is_free = (lower < 0) & (upper > 0)
    is_free[n:] = False
    flipped = ~is_free & (np.abs(upper) < np.abs(lower))
    origin, direction = np.where(is_free, 0.0, np.where(flipped, upper, lower)), np.where(flipped, -1.0, 1.0)
    capped = np.flatnonzero(np.isfinite(upper) & ~flipped)
    floored = np.flatnonzero(np.isfinite(lower) & (is_free | flipped))
    bounded, side = np.concatenate([capped, floored]), np.repeat([1.0, -1.0], [len(capped), len(floored)])
    room = side * (np.concatenate([upper[capped], lower[floored]]) - origin[bounded])

    place = np.argsort(np.argsort(~is_free, kind="stable"))
    extra = np.arange(len(bounded))
    size = len(place) + len(extra)
    rows = np.concatenate([rows_of(small.A), open_rows, m + extra, m + extra])
    variables = np.concatenate([small.A.indices, np.arange(n, len(place)), bounded])
    values = np.concatenate([small.A.data, -np.ones(len(open_rows)), side]) * direction[variables]
    cols = np.concatenate([place[variables], len(place) + extra])
    A = compressed(rows, cols, np.concatenate([values, np.ones(len(extra))]), (m + len(extra), size))

    b = small.row_lower.copy()
    b[open_rows] = origin[n:]
    gradient, P = small.c, None
    if small.P is not None:
        gradient = small.c + small.P @ origin[:n]
        i, j = rows_of(small.P), small.P.indices
        P = compressed(place[i], place[j], small.P.data * direction[i] * direction[j], (size, size))
    c = np.zeros(size)
    c[place[:n]] = gradient * direction[:n]
    free = int(is_free.sum())
    form = StandardForm(
        A=A,
        b=np.concatenate([remainder(b, *product(small.A, origin[:n])), room]),
        c=c,
        cones=Cones(free, size - free),
        P=P,
        offset=small.offset + float((small.c + gradient) @ origin[:n]) / 2,
        bound_rows=len(extra),
    )

    def recover(claim: Claim, x: Array, y: Array, _s: Array) -> Answer:
        moved = x[place[:n]] * direction[:n]
        if claim == "dual_infeasible":
            return reduction.direction(moved)
        return reduction.solution(origin[:n] + moved, y[:m]) if claim == "optimal" else reduction.contradiction(y[:m])

    return Statement(form, recover, problem.sign)
