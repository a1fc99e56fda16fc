"""A model as the dual side of the standard form: the form's y is the model's x, and its x are the multipliers."""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, sums
from solvers.restating.curved import CurvedRows
from solvers.restating.form import StandardForm, Statement
from solvers.restating.model import Model, reduced_costs
from solvers.result import Answer, Claim


def state_dual(model: Model, curved: CurvedRows) -> Statement:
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
    form = StandardForm(
        A=sp.vstack([flat, curved.unpack @ linear.A[first:]], format="csr").T.tocsr(),
        b=-linear.c,
        c=np.concatenate([upper[equal], upper[capped], -lower[floored], curved.unpack @ upper[first:m]]),
        cones=curved.cones(len(equal), len(capped) + len(floored), is_dual=True),
        Q=linear.P,
        offset=-linear.offset,
    )

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        """The claim is about the form."""
        if claim == "primal_infeasible":
            return {"x": y}
        prices = sums(chosen, -signs * x[: len(chosen)], m + n)
        prices[first:m] = -(x[len(chosen) :] @ curved.unpack)
        z = reduced_costs(linear, y if claim == "optimal" else None, prices[:m], prices[m:])
        return {"x": y, "y": prices[:m], "z": z, "s": s[len(chosen) :] @ curved.unpack}

    return Statement(form, recover, sign=-1.0, is_dual=True)
