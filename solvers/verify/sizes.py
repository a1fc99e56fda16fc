"""The size that the data give each constraint and each variable. It follows their units, and no answer can inflate it.

A constraint's size is its right side. A variable's is that over its coefficient, a constraint whose side is 0 gets that
times its own coefficient, and so on outwards. Where several ways are equally short, their least and greatest are kept.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Array, Indices, Mask, peaks, starts_of
from solvers.linalg.compiled import exact_kernel
from solvers.verify.region import Region
from solvers.verify.rounding import FAR, ROUNDING, without_noisy_entries
from solvers.verify.sums import Entries, for_kernel

DEMAND, LIMIT, FAINT, NONE = range(4)
"""The sides, in the order that sizes spread from them. A demand excludes 0. A limit does not, and may only stand for
none. A faint demand looks like rounding beside the largest: it counts only where no other size reaches it."""

Links: TypeAlias = tuple[Indices, Indices, Array]
"""The size of each first node is its coefficient times that of the second."""


class Span(NamedTuple):
    """Both are infinite where the data give no size."""

    least: Array
    greatest: Array

    def clip(self, values: Array) -> Array:
        return np.minimum(np.maximum(np.abs(values), self.least), self.greatest)


class Sizes(NamedTuple):
    """Those of the rows Ax + Qw, of x, of the columns' equations Aᵀw − Px = c, and of w."""

    rows: Span
    x: Span
    columns: Span
    w: Span


class Sides(NamedTuple):
    values: Array
    ranks: Indices
    yardstick: float
    """The largest that is believed."""

    @classmethod
    def of(cls, region: Region, are_costs: bool = False) -> "Sides":
        return cls(*_ranked(for_kernel(region.lower), for_kernel(region.upper), region.is_flat, bool(are_costs)))


@exact_kernel
def _ranked(lower: Array, upper: Array, is_flat: Mask, are_costs: bool) -> tuple[Array, Indices, float]:
    values, ranks, most, most_demanded = np.empty(len(lower)), np.full(len(lower), NONE), 0.0, 0.0
    for k in range(len(lower)):
        values[k] = max(lower[k], -upper[k], 0.0) if is_flat[k] else abs(lower[k])
        most_demanded = max(most_demanded, values[k])
        for side in (abs(lower[k]), abs(upper[k])):
            most = max(most, side if side < np.inf else 0.0)
    yardstick = max(0.0 if are_costs else most_demanded, min(most, FAR))
    noise = ROUNDING * yardstick
    for k in range(len(lower)):
        limit = np.inf
        for side in (abs(lower[k]), abs(upper[k])):
            limit = min(limit, side if side > noise else np.inf)
        if values[k] > noise:
            ranks[k] = DEMAND
        elif limit < np.inf:
            values[k], ranks[k] = limit, LIMIT
        elif values[k] > min(noise, ROUNDING):
            ranks[k] = FAINT
    return values, ranks, yardstick


def sizes_of(A: Entries, region: Region, c: Array, P: Array, Q: Array | None = None, is_dual: bool = False) -> Sizes:
    """P and Q are the diagonals. With `is_dual`, the region's sides are the caller's costs, and c its right sides."""
    A, (m, n) = without_noisy_entries(A), A.shape
    rows, x, columns, w, count = starts_of([m, n, n, m]).tolist()
    links = [(A.rows, x + A.cols, A.values), (columns + A.cols, w + A.rows, A.values)]
    for equations, unknowns, diagonal in ((columns, x, P), (rows, w, np.zeros(0) if Q is None else Q)):
        curved = np.flatnonzero(diagonal)
        links.append((equations + curved, unknowns + curved, diagonal[curved]))
    for members, owners, cones in _members(A, region):
        for first in (rows, w):  # the rows of a cone share its size
            links.append((first + members, count + owners, np.ones(len(members))))
            count += cones
    spans = _spans(links, count, {rows: Sides.of(region, is_dual), columns: Sides.of(Region(c, c), not is_dual)})
    ends = zip((rows, x, columns, w), (x, columns, w, w + m), strict=True)
    return Sizes(*(Span(spans.least[start:end], spans.greatest[start:end]) for start, end in ends))


def rounding_of_sides(A: Entries, region: Region, are_all_linked: bool = False) -> Array:
    """For each row, the error that its side may carry: a computed one is as uncertain as what it was computed from.

    That may be its row's largest term, or the largest demand that is linked to it, up to `FAR` times that term.
    The rows of a matrix kind `are_all_linked`, through the cone that holds their variables.
    """
    A = without_noisy_entries(A)
    (m, n), sides, norms = A.shape, Sides.of(region), peaks(A.rows, A.values, A.shape[0])
    links, count = [(A.rows, m + A.cols, A.values)], m + n
    for members, owners, cones in _members(A, region):
        links.append((members, count + owners, np.ones(len(members))))
        count += cones
    if are_all_linked:
        filled = np.flatnonzero(norms)
        links.append((filled, np.full(len(filled), count), norms[filled]))
    greatest = _spans(links, count + 1, {0: sides}).greatest
    greatest[np.isinf(greatest)] = 0
    sizes = greatest[:m]
    for rows, others, coefficients in links:
        sizes = np.maximum(sizes, peaks(rows, coefficients * greatest[others], m))
    ends = tuple(np.concatenate(part) for part in list(zip(*links, strict=True))[:2])
    parts, part = connected_components(sp.coo_array((np.ones(len(ends[0])), ends), (count + 1,) * 2), directed=False)
    linked = peaks(part[:m], sides.values * (sides.ranks == DEMAND), parts)[part[:m]]
    sizes = np.where(sizes > 0, np.clip(linked, sizes, FAR * sizes), min(sides.yardstick, 1.0))
    return ROUNDING * np.where((norms == 0) & region.is_flat, sides.yardstick, sizes)


def _members(A: Entries, region: Region) -> list[tuple[Indices, Indices, int]]:
    """For each kind of cone: the rows that have data or are on its axis, the cone of each, and the number of cones."""
    found: list[tuple[Indices, Indices, int]] = []
    is_used = region.lower != 0
    is_used[A.rows] = True
    for own, cone in region.cones:
        members = np.flatnonzero(is_used[own] | (cone.centre() != 0))
        found.append((own.start + members, np.searchsorted(starts_of(cone.rows), members, "right") - 1, len(cone.rows)))
    return found


def _spans(links: list[Links], count: int, sides_from: dict[int, Sides]) -> Span:
    values, ranks = np.zeros(count), np.full(count, NONE)
    for first, sides in sides_from.items():
        own = slice(first, first + len(sides.values))
        values[own], ranks[own] = sides.values, sides.ranks
    firsts, seconds, coefficients = map(np.concatenate, zip(*links, strict=True))
    return Span(*_spread(firsts, seconds, coefficients, values, ranks))


@exact_kernel
def _spread(
    firsts: Indices, seconds: Indices, coefficients: Array, sides: Array, ranks: Indices
) -> tuple[Array, Array]:
    """A breadth-first search from the sides of each rank in turn."""
    count, one = len(sides), np.uint64(1)
    start = np.zeros(count + 2, np.int64)
    for k in range(len(firsts)):
        start[np.uint64(firsts[k] + 2)] += 1
        start[np.uint64(seconds[k] + 2)] += 1
    for node in range(2, count + 2):
        start[node] += start[node - 1]
    neighbours, factors = np.empty(start[-1], np.uint32), np.empty(start[-1])
    for k in range(len(firsts)):
        first, second = np.uint64(firsts[k]), np.uint64(seconds[k])
        at = np.uint64(start[first + one])
        neighbours[at], factors[at] = second, abs(1 / coefficients[k])
        start[first + one] += 1
        at = np.uint64(start[second + one])
        neighbours[at], factors[at] = first, abs(coefficients[k])
        start[second + one] += 1

    least, greatest = np.full(count, np.inf), np.full(count, np.inf)
    distance, queue, done, queued = np.full(count, -1), np.empty(count, np.int64), 0, 0
    for rank in range(NONE):
        for node in range(count):
            if ranks[node] == rank and distance[node] < 0 and (rank != FAINT or start[node] < start[node + 1]):
                least[node] = greatest[node] = sides[node]
                distance[node], queue[queued], queued = rank * count, node, queued + 1
        while done < queued:
            node, done = queue[done], done + 1
            if ranks[node] == LIMIT:
                least[node] = min(least[node], sides[node])
            further, own_least, own_greatest = distance[node] + 1, least[node], greatest[node]
            for edge in range(np.uint64(start[node]), np.uint64(start[node + 1])):
                other, factor = neighbours[edge], factors[edge]
                if (distance[other] >= 0 and distance[other] != further) or not 0 < factor < np.inf:
                    continue
                if distance[other] < 0:
                    distance[other], greatest[other], queue[queued], queued = further, 0.0, other, queued + 1
                least[other] = min(least[other], factor * own_least)
                greatest[other] = max(greatest[other], factor * own_greatest)
    return least, greatest
