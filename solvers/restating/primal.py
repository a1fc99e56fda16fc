"""A model as the primal side of the standard form."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, compressed, rows_of, sums
from solvers.cones.product import Cones
from solvers.linalg.products import product
from solvers.problems.kinds import LinearProblem
from solvers.restating.curved import CurvedRows
from solvers.restating.form import StandardForm, Statement
from solvers.restating.model import Model, pressing, reduced_costs, remainder
from solvers.result import Answer, Claim


def state_flat(linear: LinearProblem) -> Statement:
    """For a model with no curved cone."""
    m, n = linear.A.shape

    # A row that is not an equation gets a variable, Ax − r = 0, and from here on is treated as one.
    open_rows = np.flatnonzero(linear.row_lower != linear.row_upper)
    lower = np.concatenate([linear.lower, linear.row_lower[open_rows]])
    upper = np.concatenate([linear.upper, linear.row_upper[open_rows]])

    # Each variable is measured from its bound nearer to 0. Where 0 lies between the bounds, that would cost
    # digits, so the variable stays as it is, free, and its bounds become bound rows.
    is_free = (lower < 0) & (upper > 0)
    is_free[n:] = np.isinf(lower[n:]) & np.isinf(upper[n:])
    flipped = ~is_free & (np.abs(upper) < np.abs(lower))
    origin, direction = np.where(is_free, 0.0, np.where(flipped, upper, lower)), np.where(flipped, -1.0, 1.0)
    capped = np.flatnonzero(np.isfinite(upper) & ~flipped)
    floored = np.flatnonzero(np.isfinite(lower) & (is_free | flipped))
    bounded, side = np.concatenate([capped, floored]), np.repeat([1.0, -1.0], [len(capped), len(floored)])
    far_bound = np.concatenate([upper[capped], lower[floored]])

    free, count, extra = int(is_free.sum()), len(lower), np.arange(len(bounded))
    place = np.where(is_free, np.cumsum(is_free), free + np.cumsum(~is_free)) - 1
    size = count + len(extra)
    rows = np.concatenate([rows_of(linear.A), open_rows, m + extra, m + extra])
    variables = np.concatenate([linear.A.indices, np.arange(n, count), bounded])
    values = np.concatenate([linear.A.data, -np.ones(len(open_rows)), side]) * direction[variables]
    cols = np.concatenate([place[variables], count + extra])
    A = compressed(rows, cols, np.concatenate([values, np.ones(len(extra))]), (m + len(extra), size))

    b = linear.row_lower.copy()
    b[open_rows] = origin[n:]
    gradient, P = linear.c, None
    if linear.P is not None:
        gradient = linear.c + linear.P @ origin[:n]
        i, j = rows_of(linear.P), linear.P.indices
        P = compressed(place[i], place[j], linear.P.data * direction[i] * direction[j], (size, size))
    c = np.zeros(size)
    c[place[:n]] = gradient * direction[:n]
    form = StandardForm(
        A=A,
        b=np.concatenate([remainder(b, *product(linear.A, origin[:n])), side * (far_bound - origin[bounded])]),
        c=c,
        cones=Cones(free, size - free),
        P=P,
        offset=linear.offset + float((linear.c + gradient) @ origin[:n]) / 2,
        bound_rows=len(extra),
    )

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        levels = x[place] * direction
        if claim == "dual_infeasible":
            return {"x": levels[:n]}
        prices, y = s[place] * direction - sums(bounded, side * s[count:], count), y[:m].copy()
        y[open_rows[prices[n:] == 0]] = 0
        y = pressing(y, linear.row_lower, linear.row_upper)
        if claim == "primal_infeasible":
            return {"y": y, "z": reduced_costs(linear, None, y, prices[:n])}
        levels += origin
        reached = x[count:] == 0
        levels[bounded[reached]] = far_bound[reached]
        return {"x": levels[:n], "y": y, "z": reduced_costs(linear, levels[:n], y, prices[:n]), "s": np.zeros(0)}

    return Statement(form, recover)


def state_primal(model: Model, curved: CurvedRows) -> Statement:
    """Each tied variable is origin + T·s. What is left is a flat model, beside columns for the cones' slacks s."""
    linear, first = model.linear, model.flat_rows
    (m, n), tied_rows, tied = linear.A.shape, first + curved.tied_rows, curved.tied_variables
    rows, untied = np.delete(np.arange(m), tied_rows), np.delete(np.arange(n), tied)
    pivots, origin = linear.A.data[linear.A.indptr[tied_rows]], np.zeros(n)
    origin[tied] = linear.row_upper[tied_rows] / pivots
    T = compressed(tied, curved.tied_rows, -1 / pivots, (n, m - first))
    A = linear.A[rows]
    taken = product(A, origin)
    flat = state_flat(
        LinearProblem(
            c=linear.c[untied],
            A=A[:, untied],
            row_lower=remainder(linear.row_lower[rows], *taken),
            row_upper=remainder(linear.row_upper[rows], *taken),
            lower=linear.lower[untied],
            upper=linear.upper[untied],
            P=None if linear.P is None else linear.P[untied][:, untied],
            offset=linear.offset + float(linear.c @ origin),
        )
    )
    form, size, own = flat.form, flat.form.cones.size, np.arange(first, len(rows))
    slacks = (A @ T + compressed(own, rows[own] - first, np.ones(len(own)), (len(rows), m - first))) @ curved.unpack.T
    slacks.resize((len(form.b), slacks.shape[1]))
    cones = curved.cones(form.cones.free.stop, size - form.cones.free.stop, is_dual=False)
    whole = sp.hstack([form.A, slacks], format="csr")
    whole.sort_indices()
    if form.P is not None:
        form.P.resize((cones.size, cones.size))

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        found, slack = flat.recover(claim, x[:size], y, s[:size]), x[size:] @ curved.unpack
        answer: Answer = {"s": slack}
        if "x" in found:
            answer["x"] = T @ slack + (origin if claim == "optimal" else 0.0)
            answer["x"][untied] = found["x"]
        if "y" in found:
            answer |= {"y": np.concatenate([found["y"][:first], -(s[size:] @ curved.unpack)]), "z": np.zeros(n)}
            answer["z"][untied] = found["z"]
        return answer

    return Statement(replace(form, A=whole, c=np.append(form.c, curved.unpack @ (linear.c @ T)), cones=cones), recover)
