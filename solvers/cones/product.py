"""The standard form's cone: free entries, an orthant, the framed cones and semidefinite blocks, in that order."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, Indices, starts_of
from solvers.cones.orthant import OrthantScaling
from solvers.cones.protocol import NOWHERE, ConeScaling, Frame, FramedCone, FrameValues
from solvers.cones.semidefinite import SemidefiniteCones, SemidefiniteScaling, Theta


class Cones:
    """The slices name each part of a vector. `flat` is the first two parts, and `curved` the last two.

    With `is_dual`, the framed cones stand for their duals.
    """

    def __init__(
        self,
        free: int = 0,
        nonnegative: int = 0,
        framed: Sequence[FramedCone] = (),
        semidefinite: tuple[int, ...] = (),
        is_dual: bool = False,
    ) -> None:
        self.blocks, self.is_dual = SemidefiniteCones(semidefinite), is_dual
        self.layout, sizes = self.blocks.layout, [int(cone.rows.sum()) for cone in framed]
        ends = starts_of([free, nonnegative, sum(sizes), sum(n * n for n in semidefinite)]).tolist()
        self.free, self.nonnegative, self.framed, self.semidefinite = map(slice, ends, ends[1:])
        self.flat, self.curved, self.size = slice(0, ends[2]), slice(ends[2], ends[4]), ends[4]
        starts = (ends[2] + starts_of(sizes)).tolist()
        self.framed_parts = list(zip(map(slice, starts, starts[1:]), framed, strict=True))
        self.is_flat = ends[2] == ends[4]
        self.degree = nonnegative + sum(cone.degree for cone in framed) + self.blocks.degree

    @cached_property
    def frame(self) -> Frame:
        """That of all the framed cones together."""
        frames, borders = [Frame(NOWHERE)], 0
        for own, cone in self.framed_parts:
            widths, signs, border_of, entries = cone.frame
            frames.append(Frame(widths, signs, borders + border_of, own.start - self.framed.start + entries))
            borders += len(signs)
        return Frame(*map(np.concatenate, zip(*frames, strict=True)))

    @cached_property
    def group_sizes(self) -> Indices:
        """The entries in each curved cone, which must share one scale factor."""
        return np.concatenate([*(cone.rows for _, cone in self.framed_parts), self.layout.orders**2]).astype(np.int64)

    def group_of(self, entries: Indices) -> Indices:
        """Each flat entry is a group of its own, and then each curved cone is one."""
        if self.is_flat:
            return entries
        starts = self.flat.stop + starts_of(self.group_sizes)
        return np.where(
            entries < self.flat.stop, entries, self.flat.stop + np.searchsorted(starts, entries, "right") - 1
        )

    def spread(self, by_group: Array) -> Array:
        """A value for each entry, from one for each group."""
        if self.is_flat:
            return by_group
        return np.concatenate([by_group[self.flat], np.repeat(by_group[self.flat.stop :], self.group_sizes)])

    def centre(self) -> Array:
        """The point of the central path where x = s and μ = 1."""
        flat = [np.zeros(self.free.stop), np.ones(self.nonnegative.stop - self.free.stop)]
        return np.concatenate([*flat, *(cone.centre() for _, cone in self.framed_parts), self.blocks.centre()])


class Curvature(NamedTuple):
    """All that a Newton matrix needs of the cones."""

    flat: Array
    """The diagonal of H, with zeros for the free entries."""
    framed: FrameValues | None = None
    blocks: Theta | None = None


class Scaling:
    """All the cones at a point. Raises `LinAlgError` where the point is not inside them."""

    def __init__(self, cones: Cones, x: Array, s: Array) -> None:
        self.cones = cones
        self.orthant = OrthantScaling(x[cones.nonnegative], s[cones.nonnegative])
        self._parts: list[tuple[slice, ConeScaling]] = [(cones.nonnegative, self.orthant)]
        hessian = s[cones.flat] / x[cones.flat]
        hessian[cones.free] = 0
        values, theta = None, None
        if framed := [(own, cone.scale(x[own], s[own], cones.is_dual)) for own, cone in cones.framed_parts]:
            self._parts += framed
            values = FrameValues(*map(_joined, zip(*(part.values for _, part in framed), strict=True)))
        if cones.layout.blocks:
            blocks = SemidefiniteScaling(cones.layout, x[cones.semidefinite], s[cones.semidefinite])
            self._parts.append((cones.semidefinite, blocks))
            theta = blocks.theta
        self.curvature = Curvature(hessian, values, theta)

    def target(self, mu: float, dx: Array, ds: Array) -> Array:
        parts = (part.target(mu, dx[own], ds[own]) for own, part in self._parts)
        return _joined([np.zeros(self.cones.free.stop), *parts])

    def recentring(self, dx: Array, ds: Array, primal: float, dual: float, mu: float) -> Array:
        """Gondzio's target for steps of these lengths. It leaves the curved cones alone."""
        cones, own = self.cones, self.cones.nonnegative
        pulls = self.orthant.recentring(dx[own], ds[own], primal, dual, mu)
        return _joined([np.zeros(cones.free.stop), pulls, np.zeros(cones.size - own.stop)])

    def steps(self, dx: Array, ds: Array, rough: bool = False) -> tuple[float, float]:
        primal = dual = np.inf
        for own, part in self._parts:
            lengths = part.steps(dx[own], ds[own], rough)
            primal, dual = min(primal, lengths[0]), min(dual, lengths[1])
        return primal, dual


def _joined(parts: Sequence[Array]) -> Array:
    filled = [part for part in parts if len(part)]
    return filled[0] if len(filled) == 1 else np.concatenate(parts)
