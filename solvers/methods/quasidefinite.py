"""The Newton systems of the papers' interior-point methods: a fixed matrix plus a diagonal that changes."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Array, Indices, Mask, Sparse, largest, rows_of
from solvers.cones.nesterov_todd import congruence
from solvers.engines.interior.schur import SchurComplement
from solvers.linalg.ldl import SparseLDL
from solvers.linalg.lu import GeneralLU
from solvers.linalg.ordering import fill_reducing_order
from solvers.restating.form import StandardForm

REGULARISATION = 1e-12
"""Added to the pivots of a system whose data is of size 1, and then refined away."""
FREE_PIVOT = 1e-8
"""A free variable's pivot is regularisation alone. A smaller one would swamp the rows that it is eliminated into."""
REFINEMENTS = 6
ACCURATE = 1e-13
"""A relative residual that needs no refining."""
DENSE_FROM = 0.35
"""With this share of nonzeros, a Schur complement is held dense."""


def refined(
    solution: Array, error_of: Callable[[Array], Array], solve: Callable[[Array], Array], accurate: float
) -> Array:
    """Iterative refinement by an approximate `solve`, until the error is `accurate` or stops falling."""
    residual = error_of(solution)
    size = largest(residual)
    for _ in range(REFINEMENTS):
        if size <= accurate:
            break
        trial = solution + solve(residual)
        residual = error_of(trial)
        size, before = largest(residual), size
        if size < before:
            solution = trial
        if not size < before / 2:
            break
    return solution


def _columns_first(rows: Indices, cols: Indices, signs: Array, is_column: Mask) -> Indices:
    """Minimum degree, but beginning with the short columns, as the normal equations do.

    An equation's own pivot is only the regularisation, and taking it early would swamp its columns' pivots.
    """
    size = len(signs)
    order = fill_reducing_order(rows, cols, size)
    links = rows != cols
    ends = np.append(rows[links], cols[links])
    early = is_column & (np.bincount(ends, minlength=size) <= max(50, 3 * np.sqrt(size)))
    # A column joined to another, through P, stays where it is.
    early[ends[np.tile(signs[rows[links]] == signs[cols[links]], 2)]] = False
    return np.append(order[early[order]], order[~early[order]])


class ShiftedMatrix:
    """K + diag(h), for a monotone K and any h > 0. `signs` make K's rows symmetric; None where none do."""

    def __init__(self, K: Sparse, signs: Array | None) -> None:
        self._K, self._signs = K, signs
        rows, cols, nodes = rows_of(K), K.indices, np.arange(K.shape[0])
        self._factors: SparseLDL | GeneralLU
        if signs is None:
            self._values = K.data
            self._factors = GeneralLU(np.append(rows, nodes), np.append(cols, nodes), len(nodes))
        else:
            upper = rows <= cols
            self._values = (K.data * signs[rows])[upper]
            i, j = np.append(rows[upper], nodes), np.append(cols[upper], nodes)
            self._factors = SparseLDL(i, j, signs, _columns_first(i, j, signs, signs > 0))

    def factor(self, h: Array) -> None:
        self._h, diagonal = h, h + REGULARISATION
        self._factors.factor(np.append(self._values, diagonal if self._signs is None else self._signs * diagonal))

    def solve(self, right: Array) -> Array:
        def error_of(u: Array) -> Array:
            return right - self._K @ u - self._h * u

        return refined(self._solve_once(right), error_of, self._solve_once, ACCURATE * largest(right))

    def _solve_once(self, right: Array) -> Array:
        return self._factors.solve(right if self._signs is None else self._signs * right)


class ScaledEquations:
    """AΔx = primal,  AᵀΔy + Δs = dual,  Δx + WΔsW = target, for a standard form with no second-order cone.

    The semidefinite blocks are eliminated into the Schur complement A(W·W)Aᵀ. A free entry has Δs = 0.
    """

    def __init__(self, form: StandardForm) -> None:
        self._form, cones = form, form.cones
        n, m = cones.flat.stop, len(form.b)
        rows, cols, values = rows_of(form.A), form.A.indices, form.A.data
        flat, nodes = cols < n, np.arange(n + m)
        entries: list[tuple[Indices, ...]] = [(n + rows[flat], cols[flat]), (nodes, nodes)]
        self._values, self._signs = values[flat], np.where(nodes < n, -1.0, 1.0)
        self._schur, self._is_dense = None, False
        if not flat.all():
            self._schur = SchurComplement(cones.layout, rows[~flat], cols[~flat] - n, values[~flat])
            self._is_dense = (self._schur.clique_sizes**2).sum() >= DENSE_FROM * m**2
            if not self._is_dense:
                entries.append(tuple(n + side for side in self._schur.clique_entries()))
        i, j = (np.concatenate(side) for side in zip(*entries, strict=True))
        self._factors = (
            SparseLDL(i, j, self._signs, nodes, m)
            if self._is_dense
            else SparseLDL(i, j, self._signs, _columns_first(i, j, self._signs, self._signs < 0))
        )

    def factor(self, orthant: Array, blocks: list[Array]) -> None:
        """From W's diagonal on the orthant, and its semidefinite blocks."""
        cones = self._form.cones
        self._blocks, self._hessian = blocks, np.append(np.zeros(cones.free.stop), orthant**-2)
        diagonal = REGULARISATION * self._signs
        diagonal[cones.flat], diagonal[cones.free] = -self._hessian, -FREE_PIVOT
        parts, W = [self._values, diagonal], cones.layout.join(blocks) if blocks else np.zeros(0)
        if self._schur and not self._is_dense:
            parts.append(self._schur.clique_values(W, W))
        self._factors.assemble(np.concatenate(parts))
        if self._schur and self._is_dense:
            self._schur.add_to_dense(W, W, *self._factors.tail())
        self._factors.decompose()

    def solve(self, primal: Array, dual: Array, target: Array) -> tuple[Array, Array, Array]:
        """Δx, Δy and Δs. The last equation holds exactly, and the caller refines the others."""
        form, flat, curved = self._form, self._form.cones.flat, self._form.cones.curved
        dx = np.append(target[flat], target[curved] - self._scaled(dual[curved]))
        flat_dx, dy = np.split(self._factors.solve(np.append(dual[flat], primal - form.A @ dx)), [flat.stop])
        Aty = form.products.At @ dy
        dx += np.append(flat_dx, self._scaled(Aty[curved]))
        return dx, dy, np.append(-self._hessian * flat_dx, (dual - Aty)[curved])

    def _scaled(self, curved: Array) -> Array:
        parts = zip(self._blocks, self._form.cones.layout.split(curved), strict=True)
        return np.concatenate([np.zeros(0), *(congruence(W, V).ravel() for W, V in parts)])
