"""The set that a vector must lie in: an interval for each entry, or a curved cone for a run of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers.arrays import Array, Mask
from solvers.cones.protocol import Cone
from solvers.cones.semidefinite import SemidefiniteCones
from solvers.problems.stack import BlockLayout


@dataclass(frozen=True, eq=False)
class Region:
    """On a cone's rows, `lower` is its apex and `upper` is infinite. With `is_dual`, each cone stands for its dual."""

    lower: Array
    upper: Array
    cones: Sequence[tuple[slice, Cone]] = ()
    is_dual: bool = False

    @classmethod
    def free(cls, size: int) -> Self:
        return cls(np.full(size, -np.inf), np.full(size, np.inf))

    @classmethod
    def zero(cls, size: int) -> Self:
        return cls(np.zeros(size), np.zeros(size))

    @classmethod
    def nonnegative(cls, size: int) -> Self:
        return cls(np.zeros(size), np.full(size, np.inf))

    @classmethod
    def above(cls, apex: Array, layout: BlockLayout) -> Self:
        """The block-diagonal matrices X with X ⪰ apex."""
        edges = np.flatnonzero(np.diff(np.concatenate([[False], layout.orders > 0, [False]]))).reshape(-1, 2)
        runs = [(slice(*layout.starts[[i, j]]), SemidefiniteCones(layout.blocks[i:j])) for i, j in edges]
        return cls(apex, np.full(len(apex), np.inf), runs)

    def then(self, other: "Region") -> "Region":
        """For a vector in this region, followed by one in the other. Either both are dual, or neither is."""
        shift = len(self.lower)
        cones = [*self.cones, *((slice(own.start + shift, own.stop + shift), cone) for own, cone in other.cones)]
        return Region(
            np.concatenate([self.lower, other.lower]), np.concatenate([self.upper, other.upper]), cones, self.is_dual
        )

    @cached_property
    def is_flat(self) -> Mask:
        mask = np.ones(len(self.lower), bool)
        for own, _ in self.cones:
            mask[own] = False
        return mask

    @cached_property
    def directions(self) -> "Region":
        """Those along which a point never leaves the region."""
        lower, upper = (np.where(np.isinf(bound), bound, 0.0) for bound in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    @cached_property
    def multipliers(self) -> "Region":
        """A positive multiplier presses on a lower bound, and a negative one on an upper bound."""
        lower, upper = np.where(np.isinf(self.upper), 0.0, -np.inf), np.where(np.isinf(self.lower), 0.0, np.inf)
        return Region(lower, upper, self.cones, not self.is_dual)

    def pressed(self, w: Array) -> Array:
        """The bound that each multiplier presses on; 0 where there is none."""
        bounds = np.where((w > 0) | np.isinf(self.upper), self.lower, self.upper)
        return np.where(np.isinf(bounds), 0.0, bounds)

    def clipped(self, v: Array) -> Array:
        """Within the intervals. The cones' rows stay as they are."""
        return np.where(self.is_flat, np.minimum(np.maximum(v, self.lower), self.upper), v)

    @cached_property
    def centre(self) -> Array:
        """The cones' own, and 0 in the intervals."""
        point = np.zeros(len(self.lower))
        for own, cone in self.cones:
            point[own] = cone.centre()
        return point

    def evened(self, sizes: Array) -> Array:
        units = sizes.copy()
        for own, cone in self.cones:
            units[own] = cone.evened(sizes[own])
        return units

    def outside(self, v: Array) -> Array:
        """For each row, how far v lies outside its interval or its cone. The cones' apex must be 0."""
        distances = np.maximum(np.maximum(self.lower - v, v - self.upper), 0)
        for own, cone in self.cones:
            distances[own] = cone.outside(v[own], self.is_dual).repeat(cone.rows)
        return distances

    def contains(self, v: Array, room: Array) -> bool:
        """Whether v is inside, once each entry is moved by at most its `room`. The cones' apex must be 0."""
        is_within = (v + room >= self.lower) & (v - room <= self.upper)
        return bool(is_within[self.is_flat].all()) and all(
            cone.contains(v[own], room[own], self.is_dual).all() for own, cone in self.cones
        )
