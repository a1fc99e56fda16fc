"""A model as the dual side of the standard form: the form's y is the model's x, and its x are the multipliers."""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, sums
from solvers.cones.product import Cones
from solvers.problems.kinds import LinearProblem
from solvers.restating.curved import CurvedRows
from solvers.restating.form import StandardForm, Statement
from solvers.restating.model import Model, reduced_costs
from solvers.result import Answer, Claim

PREFERENCE = 1.3
"""In the primal, bounds stay out of the Newton matrix and are met exactly, so the dual must be clearly smaller."""


def state_dual(model: Model, curved: CurvedRows | None = None) -> Statement:
    """An equation makes a free column, and each finite side of another row or of a variable a nonnegative one."""
    linear, first = model.linear, model.flat_rows
    m, n = linear.A.shape
    lines = sp.vstack([linear.A, sp.eye_array(n, format="csr")], format="csr")
    lower, upper = np.concatenate([linear.row_lower, linear.lower]), np.concatenate([linear.row_upper, linear.upper])
    is_flat = np.ones(m + n, bool)
    is_flat[first:m] = False
    equal = np.flatnonzero(is_flat & (lower == upper))
    capped, floored = (np.flatnonzero(is_flat & np.isfinite(side) & (lower != upper)) for side in (upper, lower))
    chosen, signs = (
        np.concatenate([equal, capped, floored]),
        np.repeat([1.0, -1.0], [len(equal) + len(capped), len(floored)]),
    )
    flat = lines[chosen]
    flat.data *= np.repeat(signs, np.diff(flat.indptr))
    costs, cones = (
        np.concatenate([upper[equal], upper[capped], -lower[floored]]),
        Cones(len(equal), len(chosen) - len(equal), is_dual=True),
    )
    if curved:
        flat = sp.vstack([flat, curved.unpack @ linear.A[first:]], format="csr")
        costs = np.append(costs, curved.unpack @ upper[first:m])
        cones = curved.cones(len(equal), len(chosen) - len(equal), is_dual=True)
    form = StandardForm(flat.T.tocsr(), -linear.c, costs, cones, Q=linear.P, offset=-linear.offset)

    def packed(v: Array) -> Array:
        return v[len(chosen) :] @ curved.unpack if curved else v[:0]

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        """The claim is about the form."""
        if claim == "primal_infeasible":
            return {"x": y}
        prices = sums(chosen, -signs * x[: len(chosen)], m + n)
        prices[first:m] = -packed(x)
        if claim == "dual_infeasible":
            return {"y": prices[:m], "z": reduced_costs(linear, None, prices[:m], prices[m:])}
        levels, reached = y.copy(), np.flatnonzero((chosen >= m) & (s[: len(chosen)] == 0))
        levels[chosen[reached] - m] = signs[reached] * costs[reached]
        return {
            "x": levels,
            "y": prices[:m],
            "z": reduced_costs(linear, levels, prices[:m], prices[m:]),
            "s": packed(s),
        }

    return Statement(form, recover, sign=-1.0, is_dual=True)


def flat_costs(linear: LinearProblem) -> tuple[float, float]:
    """The equations of the primal and of the dual statement. A free column has no pivot, and counts as one more."""
    free, equal = np.isinf(linear.lower) & np.isinf(linear.upper), linear.row_lower == linear.row_upper
    return len(equal) + float(free.sum()), PREFERENCE * (len(free) + float(equal.sum()))
