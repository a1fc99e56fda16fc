"""The semidefinite blocks' share of the Schur complement: Mᵢⱼ = Aⱼ•(X Aᵢ Z), summed over the blocks."""

import numpy as np

from solvers.arrays import Array, Indices, starts_of
from solvers.engines.interior import schur_kernels
from solvers.problems.stack import BlockLayout


class SchurComplement:
    """Built from the constraints' entries: constraint `rows[k]` has `values[k]` at `places[k]` of the flat layout.

    A *member* is one constraint's part in one block. Each block's members are sorted by falling number of nonzeros, and
    each is paired with the later ones only, so the dearest are read least (Fujisawa, Kojima and Nakata, 1997).
    """

    def __init__(self, layout: BlockLayout, rows: Indices, places: Indices, values: Array) -> None:
        block = np.searchsorted(layout.starts, places, "right") - 1
        i, j = np.divmod(places - layout.starts[block], layout.orders[block])
        upper = i <= j
        count = int(rows.max(initial=0)) + 1
        keys, member, sizes = np.unique(block[upper] * count + rows[upper], return_inverse=True, return_counts=True)
        ranked = np.lexsort((-sizes, keys // count))
        by_member = np.argsort(np.argsort(ranked)[member], kind="stable")
        i, j, values = i[upper][by_member], j[upper][by_member], values[upper][by_member]

        self.block_of_member, self.constraint_of_member = np.divmod(keys[ranked], count)
        self.clique_sizes = np.bincount(self.block_of_member, minlength=len(layout.blocks))
        weights = np.where(i == j, values / 2, values)
        self._members = schur_kernels.Members(
            layout.orders,
            starts_of(self.clique_sizes),
            starts_of(sizes[ranked]),
            i.astype(np.uint32),
            j.astype(np.uint32),
            weights,
        )
        self._terms = schur_kernels.Terms(*schur_kernels.factorise(self._members))

        later = (
            self._members.entry_start[self._members.member_start[self.block_of_member + 1]]
            - starts_of(sizes[ranked])[:-1]
        )
        self.cost = schur_kernels.BLAS_ADVANTAGE * float(later.sum())
        """At the least, the time to build it, in multiplications by BLAS."""

    def clique_entries(self) -> tuple[Indices, Indices]:
        """The pairs of constraints that share a block, in the order that `clique_values` gives."""
        members = np.arange(len(self.block_of_member))
        partners = self._members.member_start[self.block_of_member + 1] - members
        first = np.repeat(members, partners)
        second = first + np.arange(len(first)) - np.repeat(starts_of(partners)[:-1], partners)
        return self.constraint_of_member[first], self.constraint_of_member[second]

    def clique_values(self, X: Array, Z: Array) -> Array:
        values = np.empty(int(self.clique_sizes @ (self.clique_sizes + 1)) // 2)
        schur_kernels.accumulate(self._members, self._terms, X, Z, self.constraint_of_member, values, 0)
        return values

    def add_to_dense(self, X: Array, Z: Array, matrix: Array, stride: int) -> None:
        """Add Mᵢⱼ, for i ≤ j, at i·stride + j."""
        schur_kernels.accumulate(self._members, self._terms, X, Z, self.constraint_of_member, matrix, stride)
