"""The kinds of curved cone, by their names in a `conic` problem and in the order of its rows."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from solvers.arrays import Array, Indices
from solvers.cones.exponential import ExponentialCones
from solvers.cones.packed import PackedCones
from solvers.cones.power import PowerCones
from solvers.cones.second_order import SecondOrderCones
from solvers.problems.kinds import ConeSizes

KINDS: dict[str, Callable[[Any], Any]] = {
    "second_order": SecondOrderCones,
    "semidefinite": PackedCones,
    "exponential": ExponentialCones,
    "power": PowerCones,
}


def curved_cones(sizes: ConeSizes) -> Iterator[tuple[slice, Any]]:
    """Each kind that is present, with its rows. It is a `PackedCones`, or else a `FramedCone`."""
    start = sizes.zero + sizes.nonnegative
    for name, kind in KINDS.items():
        if described := getattr(sizes, name):
            cone = kind(described)
            end = start + int(cone.rows.sum())
            yield slice(start, end), cone
            start = end


def rows_of_each(sizes: ConeSizes) -> Indices:
    """How many rows each cone takes. A linear row is a cone of its own."""
    flat = np.ones(sizes.zero + sizes.nonnegative, np.int64)
    return np.concatenate([flat, *(cone.rows for _, cone in curved_cones(sizes))])


def nearest_in(sizes: ConeSizes) -> Callable[[Array], Array]:
    """The projection onto the whole cone."""
    flat, curved = sizes.zero + sizes.nonnegative, list(curved_cones(sizes))

    def nearest(v: Array) -> Array:
        s = v.copy()
        s[: sizes.zero] = 0.0
        np.maximum(s[:flat], 0.0, out=s[:flat])
        for own, cone in curved:
            cone.project(s[own])
        return s

    return nearest
