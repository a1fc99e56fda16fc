"""The negative eigenpairs of a large matrix that has few of them, for much less than a full decomposition."""

import numpy as np
import scipy.linalg

from solvers.arrays import Array, largest
from solvers.engines.least_squares.spectral import Projection, eigh
from solvers.linalg.dense import matmul

BLOCK = 16
SUBSPACE_SHARE = 1 / 6
"""The subspace's largest dimension, as a share of the order. Filling it costs about a tenth of a decomposition."""
RESIDUAL = 1e-12


def project_thinly(M: Array, guess: Array | None = None) -> Projection | None:
    """The projection onto X ⪰ 0 by block Lanczos, or None where the negative eigenvalues are too many or too slow.

    A Krylov method can miss an eigenvalue, which the final check's Cholesky factorisation would then show.
    """
    n = len(M)
    block = np.random.default_rng(0).standard_normal((n, BLOCK))
    if guess is not None:
        block[:, : guess.shape[1]] = guess
    steps = int(SUBSPACE_SHARE * n) // BLOCK
    Q, MQ = np.empty((n, steps * BLOCK), order="F"), np.empty((n, steps * BLOCK), order="F")
    H = np.zeros((steps * BLOCK, steps * BLOCK))
    for start in range(0, steps * BLOCK, BLOCK):
        end = start + BLOCK
        for _ in range(2):  # twice, since a block that has nearly converged is mostly rounding after once
            block = block - matmul(Q[:, :start], matmul(Q[:, :start].T, block))
            block = scipy.linalg.qr(block, mode="economic", check_finite=False)[0]
        Q[:, start:end] = block
        MQ[:, start:end] = block = matmul(M, block)
        H[:end, start:end] = matmul(Q[:, :end].T, block)
        values, small = eigh(H[:end, :end])
        count = int(np.sum(values < 0))
        if count > BLOCK - 4:
            return None
        wanted = small[:, : count + 1]
        vectors = matmul(Q[:, :end], wanted)
        residuals = np.linalg.norm(matmul(MQ[:, :end], wanted) - vectors * values[: count + 1], axis=0)
        # The first positive Ritz value must have settled too, or it may be on its way below 0.
        has_settled = start >= 3 * BLOCK and residuals[-1] < values[count] / 10
        if has_settled and largest(residuals[:count]) <= RESIDUAL * largest(values):
            return Projection(M, values[:count], np.ascontiguousarray(vectors[:, :count]))
    return None
