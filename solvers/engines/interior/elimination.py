"""The order in which the Newton system's unknowns are eliminated, chosen from its structure alone."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Indices, Mask
from solvers.linalg.ordering import NOT_WORTH_ORDERING, fill_reducing_order

DENSE_FROM = 0.35
"""With this share of nonzeros, the Schur complement fills in anyway, and is treated as dense from the start."""
BUNDLE = 48
"""Long columns are eliminated this many at a time, as one panel, so that BLAS does the work."""


@dataclass(frozen=True)
class Structure:
    """The nodes are the columns, and then the rows. Entry k joins row `rows[k]` to column `cols[k]`."""

    rows: Indices
    cols: Indices
    row_count: int
    coupled: Mask
    """The columns that cannot go first, having no pivot of their own, or entries off the diagonal of P."""
    forced_last: Mask
    """The columns that must either go first or follow all the others."""
    links: tuple[Indices, Indices]
    """The entries of P and Q, as pairs of nodes."""
    cliques: tuple[Indices, Indices]
    """Each semidefinite block's rows, as pairs of a row and a block."""


@dataclass(frozen=True)
class Plan:
    order: Indices
    dense_tail: int
    """Where the Schur complement is dense: how many of the last nodes form it, beginning with the rows. Else 0."""
    bundles: tuple[Indices, Indices]
    """Entries of value 0 that join columns into panels."""
    late: Mask
    """The columns that are not eliminated before the rows."""


def plan_elimination(structure: Structure) -> Plan:
    """The short columns first, which leaves the normal equations; the rest goes by minimum degree."""
    n, m = len(structure.coupled), structure.row_count
    lengths, rows = np.bincount(structure.cols, minlength=n), n + np.arange(m)
    late = structure.coupled | (lengths >= _dense_length(lengths, m))
    middle = np.concatenate([rows, np.flatnonzero(late & ~structure.forced_last)])
    if pattern := _sparse_pattern(structure, ~late, lengths, middle):
        middle = middle[fill_reducing_order(*pattern, len(middle))]
        order = np.concatenate([np.flatnonzero(~late), middle, np.flatnonzero(late & structure.forced_last)])
        return Plan(order, 0, (rows[:0], rows[:0]), late)

    early, tail = np.flatnonzero(~structure.coupled), np.concatenate([rows, np.flatnonzero(structure.coupled)])
    long = early[(lengths[early] >= max(m / 4, 10)) & ~structure.forced_last[early]]
    bundles = long, long[np.arange(len(long)) // BUNDLE * BUNDLE]
    return Plan(np.concatenate([early, tail]), len(tail), bundles, structure.coupled)


def _dense_length(lengths: Indices, m: int) -> float:
    """A column of length k fills k² entries. Setting it apart adds a row instead, which pays while such are few."""
    long = np.sort(lengths[lengths > max(50, 3 * np.sqrt(m))])
    worthwhile = long[long > 2 * (len(long) - np.searchsorted(long, long))]
    return worthwhile[0] if len(worthwhile) else np.inf


def _sparse_pattern(
    structure: Structure, early: Mask, lengths: Indices, rest: Indices
) -> tuple[Indices, Indices] | None:
    """The entries among the `rest` once the early columns are gone; None where they are dense."""
    n, size, rows, cols, (clique_rows, blocks) = (
        len(early),
        len(rest),
        structure.rows,
        structure.cols,
        structure.cliques,
    )
    widest = max(lengths[early].max(initial=0), np.bincount(blocks).max(initial=0))
    if size <= NOT_WORTH_ORDERING or widest**2 >= DENSE_FROM * size**2:
        return None
    gone = early[cols]
    places = np.concatenate([rows[gone], clique_rows]), np.concatenate([cols[gone], n + blocks])
    incidence = sp.csr_array((np.ones(len(places[0]), bool), places), shape=(size, n + blocks.max(initial=0) + 1))
    filled = (incidence @ incidence.T).tocoo()
    upper = filled.row < filled.col
    number = np.full(n + structure.row_count, -1)
    number[rest] = np.arange(size)
    i = np.concatenate([filled.row[upper], rows[~gone], number[structure.links[0]]])
    j = np.concatenate([filled.col[upper], number[cols[~gone]], number[structure.links[1]]])
    among = (i >= 0) & (j >= 0)
    return None if 2 * among.sum() >= DENSE_FROM * size**2 else (i[among], j[among])
