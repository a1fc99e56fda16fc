"""Arithmetic with a bound on a matrix, which is a matrix or a number that stands for that multiple of I."""

import numpy as np

from solvers.arrays import Array


def less(X: Array, bound: Array | float) -> Array:
    """X − bound."""
    if isinstance(bound, np.ndarray):
        return X - bound
    difference = X.copy()
    difference.flat[:: len(X) + 1] -= bound
    return difference


def times(M: Array, bound: Array | float) -> float:
    """M•bound."""
    return float(np.vdot(M, bound) if isinstance(bound, np.ndarray) else bound * M.trace())
