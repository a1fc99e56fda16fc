"""How each release of CVXPY is told to pack a matrix cone: the upper triangle by columns, off-diagonals times √2."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import constraints
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver


def _packing(order: int) -> sp.csc_array:
    """From a whole matrix to the triangle of its symmetric part. The transpose unpacks."""
    cols, rows = np.tril_indices(order)
    halves, packed = np.where(rows == cols, 0.5, np.sqrt(0.5)), np.arange(len(rows))
    places = np.tile(packed, 2), np.concatenate([cols * order + rows, rows * order + cols])
    return sp.csc_array((np.tile(halves, 2), places), shape=(len(rows), order**2))


if hasattr(constraints, "SvecPSD"):  # from 1.9, CVXPY packs and unpacks
    from cvxpy.utilities.psd_utils import TriangleKind

    class TriangleSolver(ConicSolver):
        MATRIX_CONE: Any = constraints.SvecPSD
        PSD_TRIANGLE_KIND: Any = TriangleKind.UPPER
        PSD_SQRT2_SCALING: Any = True
        extract_dual_value = staticmethod(utilities.extract_dual_value)

else:

    class TriangleSolver(ConicSolver):  # type: ignore[no-redef]
        MATRIX_CONE: Any = constraints.PSD

        @staticmethod
        def psd_format_mat(constraint: Any) -> sp.csc_array:
            return _packing(constraint.shape[0])

        @staticmethod
        def extract_dual_value(z: np.ndarray, start: int, constraint: Any) -> tuple[Any, int]:
            if not isinstance(constraint, constraints.PSD):
                return utilities.extract_dual_value(z, start, constraint)
            packing = _packing(constraint.shape[0])
            end = start + packing.shape[0]
            return z[start:end] @ packing, end
