"""Where X's lines differ greatly in size, an error that is slight for the whole can be large for a small line.

The objective hardly sees such a line, so it can be put right afterwards at almost no cost in the gap.
"""

import numpy as np

from solvers.arrays import Array
from solvers.engines.least_squares.form import Form, plus
from solvers.engines.least_squares.spectral import eigh
from solvers.linalg.dense import is_positive_definite, matmul, symmetrised
from solvers.verify.least_squares_rows import all_rows, sizes_at

MIXED = 1e3
"""The ratio of the largest line to the smallest from which the units count as mixed."""


def repaired(form: Form, X: Array) -> Array:
    """X ⪰ lower in each line's own unit, and with every constraint on a single diagonal entry met exactly."""
    data = form.data
    rows, sides = all_rows(data)
    lower = plus(np.zeros_like(X), data.lower)
    above = X - lower
    lines = sizes_at(data, X.diagonal())[1] + np.abs(above.diagonal())
    if not (np.isfinite(X).all() and 0 < MIXED * lines.min() < lines.max() < np.inf):
        return X
    above = _semidefinite(above, np.sqrt(lines))

    is_single = (np.bincount(rows.which)[rows.which] == 1) & (rows.rows == rows.cols)
    k, i = rows.which[is_single], rows.rows[is_single]
    binds = ~form.is_inequality[k] | (rows.inner(lower + above)[k] < sides[k])
    diagonal, wanted = above.diagonal(), above.diagonal().copy()
    wanted[i[binds]] = np.maximum(sides[k] / rows.values[is_single] - lower[i, i], 0)[binds]
    factors = np.sqrt(wanted / np.where(diagonal > 0, diagonal, np.inf))
    above = above * np.outer(factors, factors)  # a congruence, which keeps it ⪰ 0
    np.fill_diagonal(above, wanted)
    return lower + above


def _semidefinite(M: Array, roots: Array) -> Array:
    """Without the negative eigenvalues that it has once its lines are divided by `roots`."""
    units = np.outer(roots, roots)
    if is_positive_definite(M / units, 1e-12):
        return M
    values, vectors = eigh(M / units)
    return M - units * symmetrised(matmul(vectors * np.minimum(values, 0), vectors.T))
