"""What the rest of the solvers ask of a kind of cone. One object stands for all the cones of its kind, end to end.

At a point (x, s), complementarity is linearised as Δx + ΘΔs = R, and H is the inverse of Θ.
"""

from typing import NamedTuple, Protocol

import numpy as np

from solvers.arrays import Array, Indices, Mask, Sparse

NOWHERE = np.zeros(0, np.int64)
UNEVEN = 1e3
"""A cone whose parts differ in size by less than this is left as it is."""


def imbalance(first: Array, second: Array) -> Array:
    """Their ratios, as powers of 4; 1 where those are slight, or a size is 0."""
    ratios = np.where((first > 0) & (second > 0), first / second, 1.0)
    return np.where(np.maximum(ratios, 1 / ratios) > UNEVEN, 4 ** np.rint(np.log2(ratios) / 2), 1.0)


class Frame(NamedTuple):
    """The pattern of H = T(I + Σ ±uuᵀ)Tᵀ, in which T is block diagonal with small blocks.

    A Newton matrix takes T⁻ᵀ into its columns and each u as a border, so that even a large cone leaves it sparse.
    """

    widths: Indices
    """The orders of T's blocks."""
    border_signs: Array = np.zeros(0)
    border_of: Indices = NOWHERE
    """For each nonzero of the vectors u, the vector that has it."""
    border_entries: Indices = NOWHERE
    """And its place in the cones."""


class FrameValues(NamedTuple):
    """The blocks are stored by rows, one after another."""

    T: Array
    T_inverse_transposed: Array
    borders: Array = np.zeros(0)


class ConeScaling(Protocol):
    def target(self, mu: float, dx: Array, ds: Array) -> Array:
        """With R = target − x, a step aims at the centre for μ, allowing for the predicted (dx, ds)."""

    def steps(self, dx: Array, ds: Array, rough: bool) -> tuple[float, float]:
        """How far x and s can each go."""


class FramedScaling(ConeScaling, Protocol):
    values: FrameValues


class Cone(Protocol):
    rows: Indices
    """How many rows each cone takes."""
    degree: int

    def centre(self) -> Array:
        """The point of the central path where x = s and μ = 1."""

    def outside(self, v: Array, dual: bool) -> Array:
        """How far each cone's rows of v lie outside it, or outside its dual."""

    def contains(self, v: Array, room: Array, dual: bool) -> Mask:
        """Whether each cone's rows of v are in it, or in its dual, once each row is moved by at most its `room`."""

    def evened(self, sizes: Array) -> Array:
        """Units for the rows, from a size for each. Dividing by them leaves the cones and their duals as they are."""

    def project(self, v: Array) -> None:
        """Overwrite each cone's rows of v with the nearest point in it."""


class FramedCone(Cone, Protocol):
    """Any curved cone but the semidefinite one, whose Θ is dense and goes into a Schur complement instead."""

    frame: Frame

    def balancing(self, terms: Sparse) -> list[Sparse]:
        """Matrices that, applied in turn, leave the cones as they are and even out their rows; none if those are even.

        Each row of `terms` holds the terms that a row of the cones is the sum of.
        """

    def scale(self, x: Array, s: Array, is_dual: bool) -> FramedScaling:
        """x is in the cones and s in their duals; with `is_dual`, the other way about. Else raises `LinAlgError`."""
