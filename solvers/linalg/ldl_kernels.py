"""The numeric part of a left-looking supernodal LDLᵀ. D is kept on the diagonal of the panels.

Several threads may run `factor` at once. Each panel takes its updates in a fixed order, so the result does not depend
on how many there are. Inner loops count in unsigned integers, which spares numba's test for negative indices.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy import uint64

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import PLAIN, TRANSPOSED, fortran, inner_kernel, signed
from solvers.linalg.ordering import SCATTERED
from solvers.linalg.schedule import Schedule
from solvers.linalg.supernodes import WIDEST, Supernodes
from solvers.linalg.threads import count_up, wait_for

LEAF = 8
"""Columns of a panel that are factored by plain loops."""
STRIP = 192
"""Columns updated by one matrix product. Narrower strips waste less above the diagonal; wider ones run faster."""
BUNDLE = 64
"""Thin updates that cover much of their target are gathered, this many columns at a time, into one product."""
RAISED = 1e6
"""A pivot lost in rounding is replaced by this many times the noise, so that its column does not grow."""
WORTH_BLAS = 200
"""Multiplications from which a call to BLAS repays its overhead."""


class PivotRule(NamedTuple):
    """A pivot must have its sign, and stand above `noise` times the terms that were summed into it.

    Each is first raised by `boost` times those terms.
    """

    signs: Array
    noise: float
    boost: float


class Room(NamedTuple):
    """What each thread needs for itself."""

    place: Indices
    """Of each row, in the panel at hand."""
    summed: Array
    weights: Array
    work: Array

    @classmethod
    def of(cls, size: int, tallest: int) -> Self:
        work = np.empty((STRIP + BUNDLE) * tallest + STRIP * max(tallest, WIDEST))
        return cls(np.empty(size, np.uint32), np.empty(tallest), np.empty(BUNDLE), work)


@inner_kernel
def assemble(L: Array, slots: Indices, values: Array) -> None:
    for k in range(len(slots)):
        L[slots[k]] += values[k]


@inner_kernel
def factor_leaves(nodes: Supernodes, leaves: int, L: Array, rule: PivotRule) -> int:
    """Returns how many pivots had to be replaced, as `factor` does."""
    replaced = 0
    for s in range(leaves):
        base = nodes.panel_start[s]
        L[base], is_lost = _pivot(L[base], rule.signs[s], abs(L[base]), rule.noise, rule.boost)
        inverse, replaced = 1 / L[base], replaced + is_lost
        for e in range(base + 1, nodes.panel_start[s + 1]):
            L[uint64(e)] *= inverse
    return replaced


@inner_kernel
def factor(nodes: Supernodes, plan: Schedule, L: Array, rule: PivotRule, done: Indices, room: Room) -> int:
    """Take tasks until none is left. `done` marks the finished supernodes, and its last entry counts the tasks."""
    first, row_start, rows, panel_start, of_column = nodes
    place, summed, weights, work = room
    replaced, task = 0, count_up(done, len(done) - 1)
    while task < len(plan.begins):
        for s in range(plan.begins[task], plan.ends[task]):
            top, base, own, width = row_start[s], panel_start[s], first[s], first[s + 1] - first[s]
            height, bundled = row_start[s + 1] - top, signed(0)
            for p in range(height):
                place[rows[uint64(top + p)]] = p
            for c in range(width):
                summed[c] = abs(L[uint64(base + c * height + c)])
            for u in range(plan.update_start[s], plan.update_start[s + 1]):
                update = plan.updates[uint64(u)]
                corner, at, tall, count = update.corner, signed(update.at), signed(update.tall), update.count
                if task >= plan.subtrees:
                    wait_for(done, signed(of_column[rows[uint64(at - update.above)]]))
                if tall > LEAF and _is_worth_bundling(update, width, height):
                    bundled = _bundle(L, update, rows, place, base, height, width, summed, bundled, weights, work)
                elif update.width == 1 or count * tall * update.width < WORTH_BLAS:
                    for k in range(update.width):
                        source = corner + k * (update.above + tall)
                        pivot = L[uint64(source - update.above + k)]
                        for j in range(count):
                            c, scaled = place[rows[uint64(at + j)]], L[uint64(source + j)] * pivot
                            column = uint64(base + c * height)
                            summed[c] += abs(scaled * L[uint64(source + j)])
                            for i in range(j, tall):
                                L[column + place[rows[uint64(at + i)]]] -= scaled * L[uint64(source + i)]
                else:
                    _update(L, update, rows, place, base, height, summed, work[BUNDLE * height :])
            if bundled:
                _subtract_bundle(L, base, height, width, bundled, weights, work)
            if width == 1:  # most supernodes are, and a call would cost more than their arithmetic
                L[base], is_lost = _pivot(L[base], rule.signs[own], summed[0], rule.noise, rule.boost)
                inverse, replaced = 1 / L[base], replaced + is_lost
                for i in range(1, height):
                    L[uint64(base + i)] *= inverse
            else:
                replaced += _factor_panel(L[base:], height, width, own, rule, summed, work)
            if task >= plan.subtrees:
                count_up(done, s)
        if task < plan.subtrees:
            for s in range(plan.begins[task], plan.ends[task]):
                count_up(done, s)
        task = count_up(done, len(done) - 1)
    return replaced


@inner_kernel
def _pivot(found: float, sign: float, summed: float, noise: float, boost: float) -> tuple[float, bool]:
    """The pivot to use, and whether the one found was lost in rounding."""
    size = sign * found + boost * summed
    if size > noise * summed:
        return sign * size, False
    return sign * max(RAISED * max(abs(size), noise * summed), 1e-150), True


@inner_kernel
def _is_worth_bundling(update: Any, width: int, height: int) -> bool:
    scattered = update.count * (update.tall - update.count / 2) * (SCATTERED + update.width)
    return update.width <= LEAF and update.width * (height * (width + 6.0) + SCATTERED * update.tall) < scattered


@inner_kernel
def _bundle(
    L: Array,
    update: Any,
    rows: Indices,
    place: Indices,
    base: int,
    height: int,
    width: int,
    summed: Array,
    bundled: int,
    weights: Array,
    work: Array,
) -> int:
    """Spread the source's columns to the target's height, after those in the bundle. Returns how many it now has."""
    stride = signed(update.above) + signed(update.tall)
    for k in range(update.width):
        if bundled == BUNDLE:
            _subtract_bundle(L, base, height, width, bundled, weights, work)
            bundled = signed(0)
        source, into = update.corner + k * stride, uint64(bundled * height)
        weights[bundled] = L[source - update.above + k]
        for i in range(height):
            work[into + uint64(i)] = 0.0
        for i in range(update.tall):
            work[into + place[rows[uint64(update.at + i)]]] = L[uint64(source + i)]
        for c in range(width):
            summed[c] += abs(weights[bundled]) * work[into + uint64(c)] ** 2
        bundled += 1
    return bundled


@inner_kernel
def _subtract_bundle(L: Array, base: int, height: int, width: int, bundled: int, weights: Array, work: Array) -> None:
    scaled = work[BUNDLE * height :]
    for begin in range(0, width, STRIP):
        wide, tall, target = min(STRIP, width - begin), height - begin, L[base + begin * height + begin :]
        for k in range(bundled):
            for j in range(wide):
                scaled[uint64(k * wide + j)] = work[uint64(k * height + begin + j)] * weights[k]
        left = work[begin:]
        fortran(
            "dgemm", (PLAIN, TRANSPOSED, tall, wide, bundled, -1.0, left, height, scaled, wide, 1.0, target, height)
        )


@inner_kernel
def _update(
    L: Array, update: Any, rows: Indices, place: Indices, base: int, height: int, summed: Array, work: Array
) -> None:
    """Subtract a source panel's L D Lᵀ from the target panel."""
    width, stride = signed(update.width), signed(update.above) + signed(update.tall)
    pivots = update.corner - update.above
    for begin in range(0, update.count, STRIP):
        wide, tall = min(STRIP, update.count - begin), update.tall - begin
        corner, at = update.corner + begin, update.at + begin
        scaled, top = work[wide * tall :], signed(place[rows[at]])
        for j in range(wide):
            work[j] = 0.0
        for k in range(width):
            pivot = L[uint64(pivots + k * stride + k)]
            for j in range(wide):
                entry = L[uint64(corner + k * stride + j)]
                scaled[uint64(k * wide + j)] = entry * pivot
                work[j] += entry * entry * abs(pivot)
        for j in range(wide):
            summed[place[rows[uint64(at + j)]]] += work[j]
        if place[rows[at + tall - 1]] - top == tall - 1:  # the rows are consecutive in the target too
            left, target = L[corner:], L[base + top * height + top :]
            fortran(
                "dgemm", (PLAIN, TRANSPOSED, tall, wide, width, -1.0, left, stride, scaled, wide, 1.0, target, height)
            )
        else:
            left = L[corner:]
            fortran("dgemm", (PLAIN, TRANSPOSED, tall, wide, width, 1.0, left, stride, scaled, wide, 0.0, work, tall))
            for j in range(wide):
                column = uint64(base + place[rows[uint64(at + j)]] * height)
                for i in range(j, tall):
                    L[column + place[rows[uint64(at + i)]]] -= work[uint64(j * tall + i)]


@inner_kernel
def _factor_panel(panel: Array, height: int, width: int, own: int, rule: PivotRule, summed: Array, work: Array) -> int:
    """Recursive halving, unrolled: after leaf k, the last `span` columns update the next, span being k's lowest bit."""
    replaced = 0
    for c in range(width):
        column = c * height
        for k in range(c - c % LEAF, c):
            earlier = k * height
            scaled = panel[earlier + c] * panel[earlier + k]
            for i in range(c, height):
                panel[uint64(column + i)] -= scaled * panel[uint64(earlier + i)]
        pivot, is_lost = _pivot(panel[column + c], rule.signs[own + c], summed[c], rule.noise, rule.boost)
        panel[column + c], inverse, replaced = pivot, 1 / pivot, replaced + is_lost
        for i in range(c + 1, height):
            panel[uint64(column + i)] *= inverse
        for i in range(c + 1, width):
            summed[uint64(i)] += abs(pivot) * panel[uint64(column + i)] ** 2
        done = c + 1
        if done % LEAF == 0 and done < width:
            span = done & -done
            for begin in range(done, min(done + span, width), STRIP):
                wide, tall = min(STRIP, done + span - begin, width - begin), height - begin
                left, target = panel[(done - span) * height + begin :], panel[begin * height + begin :]
                for k in range(span):
                    pivot = panel[(done - span + k) * (height + 1)]
                    for j in range(wide):
                        work[uint64(k * wide + j)] = left[uint64(k * height + j)] * pivot
                fortran(
                    "dgemm", (PLAIN, TRANSPOSED, tall, wide, span, -1.0, left, height, work, wide, 1.0, target, height)
                )
    return replaced
