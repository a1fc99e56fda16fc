"""The size that the data give each constraint and each variable. It follows their units, and no answer can inflate it.

A constraint's size is its right side. A variable's is that over its coefficient, a constraint whose side is 0 gets that
times its own coefficient, and so on outwards. Where several ways are equally short, their least and greatest are kept.
"""

from typing import NamedTuple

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


class Links(NamedTuple):
    """The size of each row is its coefficient times that of the other node. Nodes are rows, variables and cones."""

    rows: Indices
    others: Indices
    coefficients: Array
    nodes: int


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
    diagonal = np.concatenate([np.zeros(m) if Q is None else Q, P])
    curved = diagonal.nonzero()[0]
    links = _links(A, region, (curved, curved, diagonal[curved]))
    sides = {0: Sides.of(region, is_dual), links.nodes + m: Sides.of(Region(c, c), not is_dual)}
    least, greatest = _spans(links, m, sides)
    parts = (0, m), (m, m + n), (links.nodes + m, links.nodes + m + n), (links.nodes, links.nodes + m)
    return Sizes(*(Span(least[start:end], greatest[start:end]) for start, end in parts))


def rounding_of_sides(A: Entries, region: Region, are_all_linked: bool = False) -> Array:
    """For each row, the error that its side may carry: a computed one is as uncertain as what it was computed from.

    That may be its row's largest term, or the largest demand that is linked to it, up to `FAR` times that term.
    The rows of a matrix kind `are_all_linked`, through the cone that holds their variables.
    """
    A = without_noisy_entries(A)
    (m, n), sides, norms = A.shape, Sides.of(region), peaks(A.rows, A.values, A.shape[0])
    filled = np.flatnonzero(norms * are_all_linked)
    rows, others, coefficients, count = links = _links(A, region, (filled, np.full(len(filled), m + n), norms[filled]))
    greatest = _spans(links, m, {0: sides}).greatest
    greatest[np.isinf(greatest)] = 0
    sizes = np.maximum(greatest[:m], peaks(rows, coefficients * greatest[others], m))
    parts, part = connected_components(sp.coo_array((np.ones(len(rows)), (rows, others)), (count,) * 2), directed=False)
    linked = peaks(part[:m], sides.values * (sides.ranks == DEMAND), parts)[part[:m]]
    sizes = np.where(linked > 0, sizes, np.minimum(sizes, sides.yardstick))  # limits alone may stand for none
    sizes = np.where(sizes > 0, np.clip(linked, sizes, FAR * sizes), min(sides.yardstick, 1.0))
    return ROUNDING * np.where((norms == 0) & region.is_flat, sides.yardstick, sizes)


def _links(A: Entries, region: Region, more: tuple[Indices, Indices, Array]) -> Links:
    """One node after the variables is kept for `more`. A cone has the rows that have data or are on its axis."""
    m, count = A.shape[0], sum(A.shape) + 1
    found = [(A.rows, m + A.cols, A.values), more]
    if region.cones:
        is_used = region.lower != 0
        is_used[A.rows] = True
    for own, cone in region.cones:
        members = np.flatnonzero(is_used[own] | (cone.centre() != 0))
        owners = count + np.searchsorted(starts_of(cone.rows), members, "right") - 1
        found.append((own.start + members, owners, np.ones(len(members))))
        count += len(cone.rows)
    rows, others, coefficients = zip(*found, strict=True)
    ends = (np.concatenate(each, dtype=np.uint32, casting="unsafe") for each in (rows, others))
    return Links(next(ends), next(ends), np.concatenate(coefficients), count)


def _spans(links: Links, m: int, sides_from: dict[int, Sides]) -> Span:
    """For the nodes, and then for their duals: w for a row, and for a variable its column's equation.

    Among the duals each coefficient is inverted. A link from a node to itself joins it to its dual.
    """
    values, ranks = np.zeros(2 * links.nodes), np.full(2 * links.nodes, NONE)
    for first, sides in sides_from.items():
        own = slice(first, first + len(sides.values))
        values[own], ranks[own] = sides.values, sides.ranks
    return Span(*_spread(*_by_node(*links), m, values, ranks))


@exact_kernel
def _by_node(rows: Indices, others: Indices, coefficients: Array, count: int) -> tuple[Indices, Indices, Array]:
    """Where each node's links start, and their other ends and coefficients."""
    start, one = np.zeros(count + 2, np.int64), np.uint64(1)
    for k in range(len(rows)):
        start[rows[k] + one + one] += 1
        start[others[k] + one + one] += 1
    for node in range(2, count + 2):
        start[node] += start[node - 1]
    neighbours, sizes = np.empty(start[-1], np.uint32), np.empty(start[-1])
    for k in range(len(rows)):
        for near, far in ((rows[k], others[k]), (others[k], rows[k])):
            at = np.uint64(start[near + one])
            neighbours[at], sizes[at] = far, abs(coefficients[k])
            start[near + one] += 1
    return start, neighbours, sizes


@exact_kernel
def _spread(
    start: Indices, neighbours: Indices, coefficients: Array, m: int, sides: Array, ranks: Indices
) -> tuple[Array, Array]:
    """A breadth-first search from the sides of each rank in turn."""
    count, half = len(sides), len(sides) // 2
    least, greatest = np.full(count, np.inf), np.full(count, np.inf)
    distance, queue, done, queued = np.full(count, -1), np.empty(count, np.int64), 0, 0
    for rank in range(NONE):
        for node in range(count):
            own = node - half * (node >= half)
            if ranks[node] == rank and distance[node] < 0 and (rank != FAINT or start[own] < start[own + 1]):
                least[node] = greatest[node] = sides[node]
                distance[node], queue[queued], queued = rank * count, node, queued + 1
        while done < queued:
            node, done = queue[done], done + 1
            if ranks[node] == LIMIT:
                least[node] = min(least[node], sides[node])
            further, own_least, own_greatest = distance[node] + 1, least[node], greatest[node]
            first = half if node >= half else 0
            own, divides = node - first, (node - first < m) != (node >= half)
            for edge in range(np.uint64(start[own]), np.uint64(start[own + 1])):
                other = np.uint64(neighbours[edge] + (half - first if neighbours[edge] == own else first))
                if (distance[other] >= 0) & (distance[other] != further):
                    continue
                factor = 1 / coefficients[edge] if divides else coefficients[edge]
                if not 0 < factor < np.inf:
                    continue
                if distance[other] < 0:
                    distance[other], greatest[other], queue[queued], queued = further, 0.0, other, queued + 1
                least[other] = min(least[other], factor * own_least)
                greatest[other] = max(greatest[other], factor * own_greatest)
    return least, greatest
