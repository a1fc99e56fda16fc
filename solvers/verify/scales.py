"""Each constraint's own scale, so that a small one cannot hide behind a large one.

A constraint with a right side is measured against that side and its own terms. One whose side is 0 may have terms that
all vanish at the solution. It borrows a scale from the constraints that share its variables, or from the typical one.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices, Mask, largest, sums
from solvers.problems.stack import MatrixStack
from solvers.verify.verdict import negativity

NOISE = 1e-13
"""Beside the largest right side, one this small is taken for a rounded 0."""
FAR = 1e6
"""A larger right side may stand for none, and makes no more of the others look like noise than this one would."""


class Scales(NamedTuple):
    constraints: Array
    lines: Array
    """For each diagonal entry of X, the size at which a change in it starts to matter; at least the entry's own."""


def linear_stack(rows: Indices, cols: Indices, values: Array, shape: tuple[int, int]) -> MatrixStack:
    """A matrix's rows, as constraints on a diagonal X."""
    return MatrixStack.from_triangles(*shape, rows, cols, cols, values)


def term_sizes(stack: MatrixStack, diagonal: Array) -> Array:
    """Each Σ|Aᵢⱼ|√(XᵢᵢXⱼⱼ), which bounds the terms of A•X for any X ⪰ 0 with this diagonal."""
    roots = np.sqrt(diagonal)
    return sums(stack.which, np.abs(stack.weights) * roots[stack.rows] * roots[stack.cols], stack.count)


def own_scales(stack: MatrixStack, sides: Array, diagonal: Array, targets: Array | None = None) -> Scales:
    """For constraints on Aₖ•X, given X's diagonal. `targets` is a diagonal that tells the unit of each line."""
    sides, sizes, norms = np.abs(sides), np.abs(diagonal), stack.norms()
    norms = np.where(norms > 0, norms, largest(norms) or 1.0)
    terms, is_stated, units = term_sizes(stack, sizes), _stands_out(sides / norms), np.full(stack.order, np.inf)
    if targets is not None:
        targets = np.abs(targets)
        units = np.where(_stands_out(targets), targets + sizes, np.inf)
        expected = term_sizes(stack, np.where(targets > 0, targets, largest(targets)))
        is_stated = np.where(expected > 0, sides > NOISE * expected, is_stated)
    own = sides + terms
    anchors = is_stated[stack.which] & (stack.rows == stack.cols)
    np.minimum.at(units, stack.rows[anchors], own[stack.which[anchors]] / np.abs(stack.values[anchors]))
    typical = max(_middle((own / norms)[is_stated]), _middle(terms / norms)) if is_stated.any() else np.inf
    borrowed = term_sizes(stack, units)
    borrowed = np.minimum(np.where(borrowed > 0, borrowed, np.inf), typical * norms)
    return Scales(own + np.where(is_stated, 0, borrowed), np.maximum(sizes, np.minimum(units, typical)))


def scaled_negativity(matrix: Array, lines: Array) -> float:
    """How far a matrix, or a vector for a diagonal one, is from ⪰ 0 with each line in its own unit."""
    roots = np.sqrt(lines)
    return negativity(matrix / (lines if matrix.ndim == 1 else np.outer(roots, roots)))


def _stands_out(sizes: Array) -> Mask:
    return sizes > NOISE * min(largest(sizes), FAR)


def _middle(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])
