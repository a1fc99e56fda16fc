"""How the check reads large sparse blocks: by the entries that the data or S touch, since no other has an equation."""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from solvers.arrays import EPSILON, Array, Indices, Mask, excess, largest, sums
from solvers.cones.partial import PartialCone
from solvers.cones.protocol import Cone
from solvers.cones.semidefinite import SemidefiniteCones
from solvers.linalg.definite import least_passing
from solvers.linalg.dense import is_positive_definite
from solvers.problems.blocks import Block, dense_block
from solvers.problems.kinds import SemidefiniteProblem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.verify.measures import Miss, Plain, forgiven
from solvers.verify.region import Region

SPARSE = 0.25
"""A block with a larger share of nonzeros is read whole."""
CHUNK = 50_000
"""The entries of VVᵀ that are computed at once."""


class Pattern:
    """A `BlockLayout` in which the blocks that are `partial` have only some of their entries."""

    def __init__(self, layout: BlockLayout, partial: Mask, keys: Indices) -> None:
        """The keys are those entries' places by rows in the whole matrix."""
        self.layout, self.partial, self.keys = layout, partial, keys

    @cached_property
    def _places(self) -> Indices:
        layout, lines = self.layout, np.flatnonzero(~self.partial[self.layout.block_of_row])
        rows, cols = BlockLayout(tuple(layout.orders[~self.partial].tolist())).entries()
        return np.sort(np.append(self.keys, lines[rows] * layout.order + lines[cols]))

    @cached_property
    def _parts(self) -> list[slice]:
        starts = np.searchsorted(self._places, self.layout.first_rows * self.layout.order).tolist()
        return list(map(slice, starts, starts[1:]))

    @property
    def size(self) -> int:
        return len(self._places)

    def positions(self, rows: Indices, cols: Indices) -> Indices:
        return np.searchsorted(self._places, rows.astype(np.int64) * self.layout.order + cols)

    def lines(self, places: Indices) -> tuple[Indices, Indices]:
        return np.divmod(self._places[places], self.layout.order)

    def vector(self, stack: MatrixStack) -> Array:
        flat = sums(self.positions(stack.rows, stack.cols), stack.values, self.size)
        flat[self.positions(stack.cols, stack.rows)] = stack.values
        return flat

    def join(self, blocks: list[Block]) -> Array:
        parts = zip(blocks, self.partial, strict=True)
        return np.concatenate(
            [
                _entries(each, *self._within(k)) if own else dense_block(each).ravel()
                for k, (each, own) in enumerate(parts)
            ]
        )

    def _within(self, block: int) -> tuple[Indices, Indices]:
        rows, cols = np.divmod(self._places[self._parts[block]], self.layout.order)
        return rows - self.layout.first_rows[block], cols - self.layout.first_rows[block]

    def above(self, apex: Array) -> Region:
        """The matrices ⪰ apex."""
        cones: list[tuple[slice, Cone]] = []
        blocks, parts = self.layout.blocks, self._parts
        for is_whole, run in groupby(range(len(blocks)), lambda k: blocks[k] > 0 and not self.partial[k]):
            own = list(run)
            if is_whole:
                span = slice(parts[own[0]].start, parts[own[-1]].stop)
                cones.append((span, SemidefiniteCones(blocks[own[0] : own[-1] + 1])))
            cones += [(parts[k], PartialCone(*self._within(k), blocks[k])) for k in own if self.partial[k]]
        return Region(apex, np.full(len(apex), np.inf), cones)

    def completion_miss(self, blocks: Sequence[Block], w: Array, sizes: Array, plain: Plain) -> Miss:
        """How far the partial blocks of the multiplier are from ⪰ 0, whole. `w` holds their entries in the pattern."""
        error, amounts = 0.0, np.zeros(len(w))
        for k in np.flatnonzero(self.partial).tolist():
            own = self._parts[k].start + np.flatnonzero(np.equal(*self._within(k)))
            units = np.where(np.isinf(sizes[own]), plain.scale, sizes[own])
            room, units = forgiven(np.abs(w[own]), units, EPSILON), np.minimum(units, plain.scale)
            shift = excess(-room / units) if isinstance(X := blocks[k], dict) else _least_shift(X, room, units)
            error, amounts[own] = max(error, shift + excess(room) / plain.scale), shift * units
        return Miss(error, amounts)


def pattern_of(problem: SemidefiniteProblem, S: list[Block] | None, least_order: int) -> Pattern | None:
    """None where no block of that order or more is sparse."""
    if max(problem.blocks) < least_order:
        return None
    layout, keys, n = problem.layout, [], problem.C.order
    rows, cols = np.append(problem.C.rows, problem.A.rows), np.append(problem.C.cols, problem.A.cols)
    partial, block = layout.orders >= least_order, layout.block_of_row[rows]
    for k in np.flatnonzero(partial).tolist():
        lines, most = np.arange(*layout.first_rows[k : k + 2]), SPARSE * layout.blocks[k] ** 2
        sent = S[k] if S else np.zeros((0, 0))
        partial[k] = (len(sent["values"]) if isinstance(sent, dict) else np.count_nonzero(sent)) < most
        if partial[k]:
            i, j = (sent["rows"], sent["cols"]) if isinstance(sent, dict) else np.nonzero(sent)
            i, j = np.append(lines[i], rows[block == k]), np.append(lines[j], cols[block == k])
            own = np.unique(np.concatenate([i * n + j, j * n + i, lines * (n + 1)]))
            partial[k] = len(own) < most
            keys += [own] * bool(partial[k])
    return Pattern(layout, partial, np.concatenate(keys)) if keys else None


def _entries(block: Block, rows: Indices, cols: Indices) -> Array:
    """The places are sorted, and include all that a sparse block has."""
    if not isinstance(block, dict):
        return block[rows, cols]
    if "factor" in block:
        V, chunks = block["factor"], [slice(start, start + CHUNK) for start in range(0, len(rows), CHUNK)]
        return np.concatenate([np.einsum("ij,ij->i", V[rows[own]], V[cols[own]]) for own in chunks])
    n, entries = block["shape"][0], np.zeros(len(rows))
    for i, j in (("rows", "cols"), ("cols", "rows")):
        entries[np.searchsorted(rows * n + cols, block[i] * n + block[j])] = block["values"]
    return entries


def _least_shift(X: Array, room: Array, units: Array) -> float:
    """About the least δ that makes X ⪰ 0 once room + δ·units is added to its diagonal; or its asymmetry."""
    roots = np.sqrt(units)
    scaled = X / roots[:, None] / roots
    skew = 0.0 if np.array_equal(X, X.T) else excess(scaled - scaled.T)
    scaled.flat[:: len(X) + 1] += room / units
    low = len(X) * EPSILON  # Cholesky's own rounding
    if is_positive_definite(scaled, low):
        return max(low, skew)
    high = 2 * len(X) * largest(scaled)
    return max(least_passing(lambda shift: is_positive_definite(scaled, shift), low, high, 2), skew)
