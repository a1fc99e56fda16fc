"""Remove constraints vᵀXv = 0, which leave an `sdp` with no interior, by writing X = V X̃ Vᵀ with Vᵀv = 0."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from solvers.arrays import EPSILON, Array, Indices, Mask, Sparse, largest, starts_of
from solvers.linalg.dense import symmetrised
from solvers.problems.kinds import MatrixInequality, Problem, SemidefiniteProblem
from solvers.problems.stack import MatrixStack
from solvers.restating.form import Statement
from solvers.restating.semidefinite import as_inequality, state_semidefinite
from solvers.result import Answer, Claim


@dataclass(frozen=True)
class NullVector:
    """Constraint `index` is sign·vvᵀ•X = 0, with v's nonzeros at `support`, the largest first."""

    index: int
    sign: float
    support: Indices
    v: Array


def state_without_null_vectors(problem: Problem, tolerance: float) -> Statement | None:
    """The statement of the smaller problem; None where there is no such constraint."""
    standard = problem.dual() if isinstance(problem, MatrixInequality) else problem
    if not isinstance(standard, SemidefiniteProblem) or not (vectors := find_null_vectors(standard)):
        return None
    restriction = Restriction(standard, vectors, tolerance)
    small = state_semidefinite(restriction.problem)
    statement = replace(small, recover=lambda claim, *point: restriction.extend(claim, small.recover(claim, *point)))
    return statement if standard is problem else as_inequality(statement)


def find_null_vectors(problem: SemidefiniteProblem) -> list[NullVector]:
    """At most one in a block, and none of a single entry: the engine copes with those."""
    A, layout, found = problem.A, problem.layout, {}
    starts = starts_of(np.bincount(A.which, minlength=A.count))
    widths = (np.sqrt(8 * np.diff(starts) + 1) - 1) / 2
    for index in np.flatnonzero((problem.b == 0) & (widths >= 2) & (widths == widths.round())):
        own, width = slice(starts[index], starts[index + 1]), int(widths[index])
        rows, cols, values = A.rows[own], A.cols[own], A.values[own]
        i, j = np.triu_indices(width)
        if not (np.array_equal(rows, cols[i]) and np.array_equal(cols, cols[j])):
            continue
        sign, v = np.sign(values[0]), values[:width] / np.sqrt(abs(values[0]))
        if (np.abs(sign * v[i] * v[j] - values) <= 8 * EPSILON * np.abs(values)).all():
            ranked = np.argsort(-np.abs(v), kind="stable")
            found[layout.block_of_row[rows[0]]] = NullVector(int(index), sign, cols[ranked], v[ranked])
    return list(found.values())


class Restriction:
    """The smaller problem, and the way back. V joins v's entries in a binary tree, which keeps all the data sparse."""

    def __init__(self, problem: SemidefiniteProblem, vectors: list[NullVector], tolerance: float) -> None:
        n, layout = problem.C.order, problem.layout
        self._original, self._tolerance = problem, tolerance
        self._vectors = {int(layout.block_of_row[vector.support[0]]): vector for vector in vectors}
        V = sp.eye_array(n, format="csr")
        for vector in vectors:
            child = np.arange(1, len(vector.v))
            parent = (child - 1) // 2
            V -= sp.csr_array(
                (vector.v[child] / vector.v[parent], (vector.support[parent], vector.support[child])), shape=(n, n)
            )
        self._V = V[:, np.setdiff1d(np.arange(n), [vector.support[0] for vector in vectors])]
        self._kept = ~np.isin(np.arange(problem.A.count), [vector.index for vector in vectors])
        blocks = tuple(order - (k in self._vectors) for k, order in enumerate(problem.blocks))
        C, A = _restricted(problem.C, self._V, np.ones(1, bool)), _restricted(problem.A, self._V, self._kept)
        self.problem = SemidefiniteProblem(blocks, C, A, problem.b[self._kept], sense=problem.sense)

    def _basis(self, block: int) -> Sparse:
        rows, cols = (each.layout.first_rows[block : block + 2] for each in (self._original, self.problem))
        return self._V[rows[0] : rows[1], cols[0] : cols[1]]

    def extend(self, claim: Claim, answer: Answer) -> Answer:
        original, layout, found = self._original, self._original.layout, Answer()
        if "X" in answer:
            found["X"] = list(answer["X"])
            for block in self._vectors:
                found["X"][block] = symmetrised(self._basis(block) @ (self._basis(block) @ answer["X"][block]).T)
        if "y" in answer:
            y, sign = np.zeros(original.A.count), original.sign if claim == "optimal" else 1.0
            y[self._kept] = answer["y"]
            C = layout.vector(original.C) if claim == "optimal" else 0.0
            slack = layout.split(sign * (C - layout.combination(original.A, y)))
            S = list(answer.get("S", slack))
            for block, vector in self._vectors.items():
                v = np.zeros(len(slack[block]))
                v[vector.support - layout.first_rows[block]] = vector.v
                weight = self._weight(
                    slack[block], v, found["X"][block] if "X" in found else None, float(original.b @ y)
                )
                S[block], y[vector.index] = slack[block] + weight * np.outer(v, v), -sign * vector.sign * weight
            found |= {"y": y, "S": S} if claim == "optimal" else {"y": y}
        return found

    def _weight(self, S: Array, v: Array, X: Array | None, objective: float) -> float:
        """The least t with S + t·vvᵀ + εI ⪰ 0. As a rule t grows like 1/ε, and with it the rounding error in X•S.

        So ε is within the tolerance where that error is too, and otherwise balances it.
        """
        unit = 1 + largest(self._original.C.values) if X is not None else abs(objective)
        shift = 0.3 * self._tolerance * unit
        weight = _least_weight(S, v, shift)
        spread = 0.0 if X is None else float(np.abs(v) @ np.abs(X) @ np.abs(v)) / (1 + 2 * abs(objective))
        imbalance = EPSILON * weight * (spread + float(v @ v) / unit) * unit / shift
        return _least_weight(S, v, shift * np.sqrt(imbalance)) if imbalance > 2 else weight


def _least_weight(S: Array, v: Array, shift: float) -> float:
    """By the Schur complement, in the basis of v and its orthogonal complement. 0 where no weight would do."""
    length = np.linalg.norm(v)
    u = v / length
    Su = S @ u
    along, size = u @ Su, largest(S) + shift
    across = Su - along * u
    projected = S - np.outer(u, across) - np.outer(Su - size * u, u)
    projected.flat[:: len(S) + 1] += shift
    try:
        factors = scipy.linalg.cho_factor(projected, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        return 0.0
    return max(across @ scipy.linalg.cho_solve(factors, across, check_finite=False) - along, 0.0) / length**2


def _restricted(stack: MatrixStack, V: Sparse, kept: Mask) -> MatrixStack:
    """VᵀAV for the kept matrices: each entry spreads over the pairs from its row's and its column's entries in V."""
    chosen = kept[stack.which]
    which, rows, cols, weights = stack.which[chosen], stack.rows[chosen], stack.cols[chosen], stack.weights[chosen]
    counts = np.diff(V.indptr)
    pairs = counts[rows] * counts[cols]
    entry = np.repeat(np.arange(len(rows)), pairs)
    first, second = np.divmod(np.arange(len(entry)) - starts_of(pairs)[entry], counts[cols[entry]])
    first, second = first + V.indptr[rows[entry]], second + V.indptr[cols[entry]]
    i, j = V.indices[first], V.indices[second]
    values = weights[entry] * V.data[first] * V.data[second] * np.where(i == j, 1.0, 0.5)
    return MatrixStack.from_triangles(int(kept.sum()), V.shape[1], (np.cumsum(kept) - 1)[which[entry]], i, j, values)
