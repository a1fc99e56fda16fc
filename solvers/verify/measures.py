"""How a residual becomes an error. Each is the worse of two:

- its *own* error, over the size of its constraint, which does not depend on the units;
- its *plain* error, over 1 plus the largest number of its kind, which is what a caller recomputes most easily.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from solvers.arrays import EPSILON, Array, Indices, excess
from solvers.linalg.compiled import exact_kernel
from solvers.verify.region import Region
from solvers.verify.rounding import ROUNDING
from solvers.verify.sizes import Span
from solvers.verify.sums import Entries, for_kernel

MOST_FORGIVEN = 1e-3
"""Of a constraint's size. A sum whose rounding is more than this cannot show that the constraint holds."""


class Miss(NamedTuple):
    error: float
    amounts: Array
    """What each constraint misses by, beyond rounding."""
    unforgiven: float = 0.0
    """The plain error, rounding included."""


def row_sizes(A: Entries, sides: Array, x: Array, rows: Span, variables: Span) -> Array:
    """Each row's side and terms (Oettli and Prager, 1964), with no variable above the size that the data give it."""
    terms = _sum_sizes(A.rows, A.cols, for_kernel(A.values), np.minimum(np.abs(x), variables.greatest), len(sides))
    return np.maximum(np.abs(sides) + terms, rows.least)


@exact_kernel
def _sum_sizes(rows: Indices, cols: Indices, values: Array, sizes: Array, count: int) -> Array:
    totals = np.zeros(count)
    for k in range(len(values)):
        totals[np.uint64(rows[k])] += abs(values[k]) * sizes[np.uint64(cols[k])]
    return totals


@register_jitable
def forgiven(terms: Array | float, sizes: Array | float, accuracy: float = EPSILON**2) -> Array:
    """The rounding of a sum of such terms. It is negative where they are too large for our `accuracy` to tell."""
    return np.minimum(ROUNDING * terms, MOST_FORGIVEN * sizes) - accuracy * terms


@register_jitable
def in_doubles(residuals: Array | float, terms: Array | float) -> Array:
    """How large the residuals may look to a caller who sums in doubles. What is exactly 0 stays so."""
    sizes = np.abs(residuals)
    return sizes + np.minimum(EPSILON * terms, 8 * sizes)


class Plain(NamedTuple):
    """How the plain error is taken."""

    scale: float
    """What it is relative to."""
    by_norm: bool = False
    forgives: bool = False
    """Whether it too leaves out rounding. It must where a cone keeps 1e4 as the difference of two numbers near 1e12."""


def residual_miss(residuals: Array, terms: Array, sizes: Array, plain: Plain) -> Miss:
    amounts, seen, own = _misses(for_kernel(residuals), for_kernel(terms), for_kernel(sizes), float(plain.scale))
    unforgiven = float(np.linalg.norm(seen) if plain.by_norm else excess(seen)) / plain.scale
    overall = excess(amounts) / plain.scale if plain.forgives else unforgiven
    return Miss(max(own, overall), amounts, unforgiven)


@exact_kernel
def _misses(residuals: Array, terms: Array, sizes: Array, scale: float) -> tuple[Array, Array, float]:
    """Each beyond rounding; each as a caller may see it; and the largest own error."""
    amounts, seen, own = np.empty(len(residuals)), np.empty(len(residuals)), 0.0
    for k in range(len(residuals)):
        size = scale if np.isinf(sizes[k]) else sizes[k]
        amounts[k] = np.maximum(abs(residuals[k]) - forgiven(terms[k], size, EPSILON**2), 0.0)
        seen[k], own = in_doubles(residuals[k], terms[k]), np.maximum(own, amounts[k] / size)
    return amounts, seen, own


def cone_miss(v: Array, cones: Region, sizes: Array, plain: Plain) -> Miss:
    """For a vector that should lie in the cones, whose apex is 0. The amounts are a move that would take it there."""
    sizes, seen = cones.evened(np.where(np.isinf(sizes), plain.scale, sizes)), cones.outside(v)
    room = forgiven(np.abs(v), sizes, EPSILON) * cones.centre
    if not seen.any() and (room * cones.centre).min(initial=0) >= 0:
        return Miss(0.0, seen)
    own = cones.outside((v + room) / sizes)
    overall = excess(cones.outside(v + room) if plain.forgives else seen) / plain.scale
    return Miss(
        max(excess(own), overall), own * sizes * (np.abs(cones.centre) + cones.is_flat), excess(seen) / plain.scale
    )
