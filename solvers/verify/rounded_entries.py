"""How far the rounding of a symmetric matrix's entries can have moved its eigenvalues.

Independent errors of size e, in k entries of each row, move an eigenvalue by about e·√k (Wigner's semicircle).
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Array, Sparse, peaks, rows_of

RELATIVE_ERROR = 5e-5
"""Of an entry, with the diagonal scaled to 1: six decimals of a variance of 0.01, and far more than float32 loses."""
GRID_ERROR = 0.75
"""In steps of a grid. The semicircle of errors that are uniform within half a step ends at 0.58."""
COARSEST, FINEST = 15, 10**6
"""The steps of a grid in a typical diagonal entry. Smaller whole numbers than this are taken as exact."""
COARSEST_PEAK = 50
"""The like, for the largest diagonal entry among rows that are linked."""
TELLING_VALUES, SAMPLE = 6, 200
"""So many different entries show a grid to come from rounding, and no more than `SAMPLE` are needed to find it."""


def rounding_allowance(P: Sparse) -> Array:
    """A diagonal that makes P ⪰ 0 if P is a semidefinite matrix with rounded entries. It scales as P does."""
    diagonal, counts = P.diagonal(), np.bincount(rows_of(P)[P.data != 0], minlength=P.shape[0])
    is_coupled = counts > (diagonal != 0)
    errors = RELATIVE_ERROR * np.maximum(diagonal, 0)
    if is_coupled.any() and (step := _grid_step(P[is_coupled][:, is_coupled])):
        count, part = connected_components(P, directed=False)
        is_rounded = peaks(part, diagonal, count)[part] >= COARSEST_PEAK * step
        errors = np.maximum(errors, GRID_ERROR * step * is_rounded)
    return errors * np.sqrt(counts) * (diagonal >= 0)  # rounding turns no variance negative


def _grid_step(P: Sparse) -> float:
    """The largest number of which the entries are multiples, as after fixed decimals and any common factor; or 0."""
    n, values = P.shape[0], np.unique(np.abs(P.data[P.data != 0]))
    typical = np.sort(P.diagonal())[n // 2]
    if typical <= 0 or len(values) < min(TELLING_VALUES, n * (n + 1) // 2):
        return 0.0
    divisions = np.arange(1.0, FINEST)
    for value in values[:: 1 + len(values) // SAMPLE]:
        steps = divisions * (value / typical)
        divisions = divisions[np.abs(steps - np.rint(steps)) <= 2e-7 * steps]  # they may have passed through float32
    return float(typical / divisions[0]) if len(divisions) and divisions[0] >= COARSEST else 0.0
