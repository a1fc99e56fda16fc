"""Dense linear algebra on SciPy's BLAS, which is the one that has the threads."""

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from solvers.arrays import Array, excess


def _transposed_for_blas(matrix: Array) -> tuple[Array, bool]:
    """A Fortran-ordered array, and whether BLAS must transpose it to get `matrix.T`."""
    return (matrix, True) if matrix.flags.f_contiguous else (matrix.T, False)


def matmul(left: Array, right: Array) -> Array:
    """left @ right, with no copy of either a C- or a Fortran-ordered matrix."""
    if 0 in left.shape or 0 in right.shape:
        return left @ right
    (a, flip_a), (b, flip_b) = _transposed_for_blas(right), _transposed_for_blas(left)
    return blas.dgemm(1.0, a, b, trans_a=flip_a, trans_b=flip_b).T


def symmetrised(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def is_positive_definite(matrix: Array, shift: float = 0.0) -> bool:
    """Whether matrix + shift·I has a Cholesky factor."""
    work = np.array(matrix, order="C")
    work.flat[:: len(work) + 1] += shift
    return lapack.dpotrf(work.T, lower=True, clean=False, overwrite_a=True)[1] == 0


def smallest_eigenvalue(matrix: Array) -> float:
    return float(scipy.linalg.eigh(matrix, eigvals_only=True, driver="evd", check_finite=False)[0])


def negativity(matrix: Array) -> float:
    """How far a matrix is from being symmetric and ⪰ 0."""
    skew = 0.0 if np.array_equal(matrix, matrix.T) else excess(matrix - matrix.T)
    return skew if is_positive_definite(matrix) else max(skew, -smallest_eigenvalue(matrix))
