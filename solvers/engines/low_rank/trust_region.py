"""A Newton step within a trust region, by truncated conjugate gradients.

(Absil, Baker and Gallivan, Trust-region methods on Riemannian manifolds, 2007.)
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.engines.low_rank import kernels
from solvers.engines.low_rank.lagrangian import Lagrangian
from solvers.run import Step

BETWEEN_PAUSES = 50


class Move(NamedTuple):
    step: Array
    promised: float
    """The fall in L that the model predicts."""
    length: float
    products: int


def newton_move(
    at: Lagrangian, weights: Array, radius: float, reduction: float, most: int
) -> Generator[Step, None, Move]:
    """Lengths are in the norm of the lines' `weights`, which also precondition. It ends at the radius, once the
    gradient has fallen to the share `reduction`, or after `most` products."""
    V, R = at.V, at.gradient.copy()
    E, H, D, along = np.zeros(V.shape), np.empty(V.shape), -R / weights[:, None], np.empty(len(V))
    energy = start = -float(np.vdot(R, D))
    EE, ED, DD, fall, products = 0.0, 0.0, energy, 0.0, 0
    while energy > reduction**2 * start and products < most:
        curvature, products = at.curvature(D, H, along), products + 1
        to_edge = (np.sqrt(ED**2 + DD * (radius**2 - EE)) - ED) / DD
        step = min(energy / curvature, to_edge) if curvature > 0 else to_edge
        fall, EE = fall + step * (2 * energy - step * curvature), EE + step * (2 * ED + step * DD)
        if step == to_edge:
            return Move(E + step * D, fall, radius, products)
        before, energy = energy, sum(at.by_rows(kernels.advance, V, H, at.form.spheres.totals(along), weights, step, R))
        memory = energy / before
        at.by_rows(kernels.turn, R, weights, step, memory, D, E)
        ED, DD = memory * (ED + step * DD), energy + memory**2 * DD
        if products % BETWEEN_PAUSES == 0:
            yield Step()
    return Move(E, fall, float(np.sqrt(EE)), products)
