"""Refine a step by conjugate residuals, with the factors as preconditioner."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Array, dot
from solvers.engines.interior.point import Point
from solvers.linalg.operator import peak

REFINEMENTS = 10


def refine(
    step: Point, error: Array, correct: Callable[[Array], tuple[Point, Array]], patience: int = 3
) -> tuple[Point, float]:
    """The better step, and its worst error. An error is in units of what is allowed.

    Unlike plain refinement, this survives bad pivots.
    `correct` gives a step that nearly removes an error, and the error that it leaves. Refining ends where so many
    corrections as `patience` have not halved the error.
    """
    earlier, sizes, worst = list[tuple[Point, Array, float]](), [dot(error, error)], peak(error)
    while len(earlier) < REFINEMENTS and worst > 1:
        correction, left = correct(error)
        effect = error - left
        for other, other_effect, other_size in earlier:
            overlap = dot(effect, other_effect) / other_size
            correction, effect = correction.plus(-overlap, other), effect - overlap * other_effect
        size = dot(effect, effect)
        share = dot(effect, error) / size
        if not np.isfinite(share):
            break
        step, error = step.plus(share, correction), error - share * effect
        earlier.append((correction, effect, size))
        sizes.append(dot(error, error))
        worst = peak(error)
        if len(sizes) > patience and sizes[-1] > sizes[-1 - patience] / 4:
            break
    return step, worst if worst == worst else np.inf
