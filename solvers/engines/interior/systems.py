"""The ways to reduce a Newton matrix that are worth counting. Its nodes are the columns, and then the rows."""

import numpy as np

from solvers.arrays import Indices, Mask
from solvers.linalg.graph import Graph
from solvers.linalg.ordering import NONZERO, SCATTERED, System

UNSAFE = 2.2
"""A row that goes before its columns may have no pivot but the regularisation, and solves then need more refining."""
SHORT = 2
"""Eliminating a node with so few neighbours adds no entries."""


def candidate_systems(graph: Graph, is_plain: Mask, rows: int) -> list[System]:
    """The normal equations, and the whole quasidefinite system.

    A *plain* column has a pivot of its own, and is joined to no other that could go first.
    """
    degrees = graph.degrees
    longest = _longest_to_eliminate(degrees[is_plain], rows)
    normal = System(is_plain & (degrees <= longest))
    return [normal, System(is_plain & (degrees <= SHORT), UNSAFE)] if longest > SHORT else [normal]


def _longest_to_eliminate(lengths: Indices, others: int) -> int:
    """A node with k neighbours makes them dense. Left until last, it adds a row to the factor instead."""
    counts = np.bincount(lengths, minlength=1)
    k = np.flatnonzero(counts)
    left, sizes = len(lengths) - np.cumsum(counts[k]), k.astype(float)
    products = np.cumsum(counts[k] * np.minimum(SCATTERED * sizes**2, float(others) ** 2) / 2)
    costs = products + sizes**3 / 6 + NONZERO * sizes**2 / 2 + left * float(others) * (NONZERO + left / 2)
    return int(k[np.argmin(costs)]) if len(k) else 0
