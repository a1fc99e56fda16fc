"""Numbers that stand for 0: what a subtraction left where two equal quantities were netted."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Indices, compressed, peaks, rows_of
from solvers.restating.model import Model, Modelled
from solvers.verify.rounding import allowances, has_wide_range

NOISE = 2e-15


def without_noise(problem: Modelled, model: Model) -> tuple[Model, Indices] | None:
    """The model with such entries and bounds set to 0, and the rows that then ask for less. None if there are none."""
    linear, eased = model.linear, np.zeros(0, np.int64)
    A, sizes = linear.A, np.abs(linear.A.data)
    if len(sizes) and sizes.min() < NOISE * sizes.max():
        rows = rows_of(A)
        beside = np.minimum(peaks(rows, sizes, A.shape[0])[rows], peaks(A.indices, sizes, A.shape[1])[A.indices])
        if not (kept := sizes >= NOISE * beside).all():
            linear = replace(linear, A=compressed(rows[kept], A.indices[kept], A.data[kept], A.shape))
    if has_wide_range(problem):
        allowed = allowances(problem)[: A.shape[0]]
        lower, upper = (np.where(np.abs(side) <= allowed, 0.0, side) for side in (linear.row_lower, linear.row_upper))
        if (lower != linear.row_lower).any() or (upper != linear.row_upper).any():
            eased = np.flatnonzero((lower < linear.row_lower) | (upper > linear.row_upper))
            linear = replace(linear, row_lower=lower, row_upper=upper)
    return None if linear is model.linear else (replace(model, linear=linear), eased)
