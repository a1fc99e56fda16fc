"""Split the sparse matrix cones of a `conic` problem over their cliques.

An entry is absent from a cone's pattern in one of two ways. If its row is empty, the slack is sparse and the multiplier
is completed. If its row holds only a variable that nothing else uses, as in a modelling tool, the two swap roles.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, Sparse, rows_of, starts_of, sums
from solvers.cones.triangles import pack, triangle_entries, triangle_size, unpack
from solvers.linalg.cliques import Cliques
from solvers.problems.kinds import ConicProblem
from solvers.restating.cliques import LEAST_ORDER, MARGIN, MOST_FILLED, block_cost
from solvers.result import Answer, Claim


class SplitCone(NamedTuple):
    cliques: Cliques
    is_slack_sparse: bool

    @classmethod
    def of(cls, A: Sparse, b: Array, order: int, is_lone: Mask) -> Self | None:
        """From the cone's rows. None where they are too full."""
        i, j, _ = triangle_entries(order)
        is_empty = (np.diff(A.indptr) == 0) & (b == 0)
        is_slack_sparse = is_empty.sum() >= is_lone.sum()
        present = np.flatnonzero(~(is_empty if is_slack_sparse else is_lone))
        if len(present) > MOST_FILLED * len(b):
            return None
        entries, equations = present, np.arange(len(present))
        if is_slack_sparse:
            entries, equations = np.append(present, rows_of(A)), np.append(np.full(len(present), -1), A.indices)
        return cls(Cliques.of(i[entries], j[entries], order, equations, block_cost), is_slack_sparse)

    def sources(self) -> Indices:
        """For each row of the cliques' cones, the row that it copies."""
        packed = [(lines, *triangle_entries(len(lines))) for lines in self.cliques.members]
        return np.concatenate([lines[j] * (lines[j] + 1) // 2 + lines[i] for lines, i, j, _ in packed])

    def ties(self) -> list[Indices]:
        """The rows that a clique shares with its parent, and the parent's."""
        orders = self.cliques.orders
        clique, first_rows = np.arange(len(orders)).repeat(orders), starts_of(orders * (orders + 1) // 2)
        within = np.arange(len(clique)) - starts_of(orders)[clique]
        return [
            first_rows[clique[i]] + within[j] * (within[j] + 1) // 2 + within[i] for i, j in self.cliques.overlaps()
        ]

    def completed(self, copies: Array, margin: float) -> Array:
        orders = self.cliques.orders
        parts = map(unpack, np.split(copies, starts_of(orders * (orders + 1) // 2)[1:-1]), orders)
        V = self.cliques.completed(dict(enumerate(parts)), slice(0, len(self.cliques.home)), margin)
        return pack(V @ V.T)


@dataclass(frozen=True, eq=False)
class ConicOverCliques:
    original: ConicProblem
    cones: list[tuple[slice, SplitCone | None]]
    """Each matrix cone's rows, and how it is split."""

    @classmethod
    def of(cls, problem: ConicProblem) -> Self | None:
        A, sizes = problem.A, problem.cones
        if max(sizes.semidefinite, default=0) < LEAST_ORDER:
            return None
        uses = np.bincount(A.indices, minlength=len(problem.c)) + (problem.c != 0)
        uses += 0 if problem.P is None else np.diff(problem.P.indptr)
        is_lone = sums(rows_of(A), 1.0 * uses[A.indices], len(problem.b)) == 1
        first = sizes.zero + sizes.nonnegative + sum(sizes.second_order)
        starts = (first + starts_of([triangle_size(order) for order in sizes.semidefinite])).tolist()
        cones = [
            (own, SplitCone.of(A[own], problem.b[own], order, is_lone[own]) if order >= LEAST_ORDER else None)
            for own, order in zip(map(slice, starts, starts[1:]), sizes.semidefinite, strict=True)
        ]
        return cls(problem, cones) if any(cone for _, cone in cones) else None

    @property
    def costs(self) -> tuple[float, float]:
        """Of the cones that are split: over their cliques, and whole."""
        split = [cone.cliques for _, cone in self.cones if cone]
        return sum(each.cost for each in split), sum(each.whole_cost for each in split)

    @cached_property
    def _rows(self) -> tuple[Indices, list[tuple[slice, slice, SplitCone]]]:
        """The row that each new one copies; and for each cone that is split, its old rows and its new ones."""
        parts = [own.start + cone.sources() if cone else np.arange(own.start, own.stop) for own, cone in self.cones]
        first, last = self.cones[0][0].start, self.cones[-1][0].stop
        starts = (first + starts_of(list(map(len, parts)))).tolist()
        split = [(own, slice(*starts[k : k + 2]), cone) for k, (own, cone) in enumerate(self.cones) if cone]
        return np.concatenate([np.arange(first), *parts, np.arange(last, len(self.original.b))]), split

    @cached_property
    def problem(self) -> ConicProblem:
        """Where the slack is sparse, an entry's data go to its highest copy, and new variables pass shares down."""
        original, (sources, split) = self.original, self._rows
        ties = [new.start + np.array(cone.ties()) for _, new, cone in split if cone.is_slack_sparse]
        below, above = np.hstack([np.zeros((2, 0), np.int64), *ties])
        keeps, shape = 1.0 * ~np.isin(np.arange(len(sources)), below), (len(sources), len(below))
        places = np.append(below, above), np.tile(np.arange(len(below)), 2)
        shares = sp.csr_array((np.repeat([1.0, -1.0], len(below)), places), shape=shape)
        A = sp.hstack([sp.diags_array(keeps) @ original.A[sources], shares], format="csr")
        A.eliminate_zeros()
        A.sort_indices()
        P = None if original.P is None else sp.block_diag([original.P, sp.csr_array((len(below),) * 2)], format="csr")
        pairs = zip(self.cones, original.cones.semidefinite, strict=True)
        orders = tuple(each for (_, cone), n in pairs for each in (cone.cliques.orders.tolist() if cone else [n]))
        c, cones = np.pad(original.c, (0, len(below))), replace(original.cones, semidefinite=orders)
        return ConicProblem(c, A, keeps * original.b[sources], cones, P, original.offset)

    def restore(self, claim: Claim, answer: Answer) -> Answer:
        original, (sources, split), margin = self.original, self._rows, MARGIN * (claim == "optimal")
        copies = answer | ({"s": -(self.problem.A @ answer["x"])} if claim == "dual_infeasible" else {})
        found = {name: sums(sources, copies[name], len(original.b)) for name in "sz" if name in copies}
        if "x" in answer:
            found["x"] = np.array(answer["x"][: len(original.c)])
        for old, new, cone in split:
            if (name := "z" if cone.is_slack_sparse else "s") in found:
                found[name][old] = cone.completed(copies[name][new], margin)
            if name == "s" and "x" in found:
                absent = np.setdiff1d(np.arange(old.start, old.stop), sources[new])
                lone, sides = original.A.indptr[absent], original.b[absent] * (claim == "optimal")
                found["x"][original.A.indices[lone]] = (sides - found["s"][absent]) / original.A.data[lone]
        return {name: found[name] for name in answer}
