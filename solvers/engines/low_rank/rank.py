"""Fit V's columns to the solution: drop those that have faded, and add one for each negative eigenvalue of S."""

import numpy as np
import scipy.linalg

from solvers.arrays import Array
from solvers.engines.low_rank.lagrangian import Lagrangian
from solvers.linalg.lines import Lines
from solvers.linalg.operator import Operator

LANES = 4
"""The rank is a multiple of this, which the processor's vectors take at no extra cost."""
FADED = 1e-3
"""Beside the largest singular value."""
MOST_ADDED = 8


def negative_directions(at: Lagrangian, steps: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The lowest eigenvalues of S that so many steps of Lanczos's method find, and their vectors as columns."""
    S, n = Operator(Lines(at.form.start, at.form.cols, at.S), len(at.V)), len(at.V)
    basis, diagonal, beside, q = np.zeros((min(steps, n) + 1, n)), [], [0.0], rng.normal(size=n)
    for k in range(len(basis) - 1):
        basis[k] = q / np.linalg.norm(q)
        q = S @ basis[k] - beside[-1] * basis[k - 1]
        diagonal.append(q @ basis[k])
        q -= diagonal[-1] * basis[k]
        beside.append(float(np.linalg.norm(q)))
        if not beside[-1] > 1e-12 * abs(diagonal[-1]):
            break
    lowest = (0, min(MOST_ADDED, len(diagonal)) - 1)
    values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside[1:-1], select="i", select_range=lowest)
    return values, basis[: len(diagonal)].T @ vectors


def refitted(V: Array, directions: Array, rng: np.random.Generator) -> Array:
    """On its principal axes, less the faded ones, and with the directions added as short columns."""
    squares, axes = np.linalg.eigh(V.T @ V)
    rank = int((squares > FADED**2 * squares[-1]).sum()) + directions.shape[1]
    rank += -rank % LANES
    kept = V @ axes[:, ::-1][:, : rank - directions.shape[1]]
    spare = rng.normal(size=(len(V), rank - kept.shape[1] - directions.shape[1])) / np.sqrt(len(V))
    return np.hstack([kept, np.sqrt(squares[-1]) * 10 * FADED * np.hstack([directions, spare])])
