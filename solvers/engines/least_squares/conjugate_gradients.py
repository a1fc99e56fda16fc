"""Conjugate gradients on arrays of any shape, for Newton systems that are only known as operators."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Array


def conjugate_gradients(
    operator: Callable[[Array], Array], right: Array, diagonal: Array, reduction: float, limit: int
) -> tuple[Array, int]:
    """An approximate solution, and the products that it took. Every iterate is a direction of descent."""
    x, residual, direction = np.zeros_like(right), right.copy(), right / diagonal
    energy, target = np.vdot(residual, direction), reduction * np.linalg.norm(right)
    for products in range(1, limit + 1):
        image = operator(direction)
        curvature = np.vdot(direction, image)
        if not curvature > 0:
            return (x if products > 1 else direction), products
        x += energy / curvature * direction
        residual -= energy / curvature * image
        if np.linalg.norm(residual) <= target:
            return x, products
        smoothed = residual / diagonal
        energy, before = np.vdot(residual, smoothed), energy
        direction = smoothed + energy / before * direction
    return x, limit
