"""The kinds of curved cone, by their names in a `conic` problem and in the order of its rows."""

from collections.abc import Callable, Iterator
from typing import Any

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
