"""The Newton system of a small semidefinite problem, all in double-double. The engine's own stepper drives it."""

from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from solvers.engines.interior.point import Point, Residuals
from solvers.linalg.precise import block_kernels, ldl_kernels
from solvers.linalg.precise.wide import Wide, WideMatrix, joined
from solvers.linalg.supernodes import Supernodes
from solvers.problems.stack import BlockLayout
from solvers.restating.form import Products, StandardForm

FREE_PIVOT = 1e-40
"""The regularisation of a free variable or a row. It matters only where one is empty."""


def iteration_cost(form: StandardForm) -> float:
    """Double-double multiplications in one iteration; infinite for a form that this system does not cover."""
    cones, m = form.cones, len(form.b) + form.cones.free.stop
    if cones.framed_parts or form.P is not None or not cones.layout.blocks:
        return np.inf
    orders = cones.layout.orders.astype(float)
    lines = min(form.A.nnz, len(form.b) * orders.sum())
    return (
        m**3 / 6 + 20 * (orders**3).sum() + lines * orders.max() ** 2 / len(orders) + 5 * m * (form.A.nnz + cones.size)
    )


class Blocks:
    """The cones after the free entries, the orthant as blocks of order 1."""

    def __init__(self, form: StandardForm) -> None:
        cones = form.cones
        self.layout = BlockLayout((1,) * (cones.nonnegative.stop - cones.free.stop) + cones.layout.blocks)
        self.own, self.padding = slice(cones.free.stop, None), Wide.of(np.zeros(cones.free.stop))
        rows, cols = self.layout.entries()
        self.mirror, self.identity = self.layout.positions(cols, rows), Wide.of((rows == cols).astype(float))

    def product(self, U: Wide, V: Wide, W: Wide) -> Wide:
        """sym(U V W)."""
        full = Wide(block_kernels.triple_product(self.layout.orders, U.parts, V.parts, W.parts))
        return 0.5 * (full + full[self.mirror])

    def inverse_root(self, X: Wide) -> Wide:
        root, is_definite = block_kernels.inverse_root(self.layout.orders, X.parts)
        if not is_definite:
            raise np.linalg.LinAlgError("a block is not positive definite")
        return Wide(root)

    def longest_step(self, root: Wide, direction: Wide) -> float:
        relative = np.asarray(self.product(root, direction, root[self.mirror]))
        lowest = min(
            block[0, 0] if len(block) == 1 else np.linalg.eigvalsh(block)[0] for block in self.layout.split(relative)
        )
        return -1 / lowest if lowest < 0 else np.inf


class PreciseScaling:
    """The HKM scaling."""

    def __init__(self, blocks: Blocks, x: Wide, s: Wide) -> None:
        self._blocks, self._x = blocks, x[blocks.own]
        self._x_root, self._s_root = blocks.inverse_root(self._x), blocks.inverse_root(s[blocks.own])
        self._s_inverse = blocks.product(self._s_root[blocks.mirror], blocks.identity, self._s_root)

    def apply(self, v: Wide) -> Wide:
        blocks = self._blocks
        return joined(blocks.padding, blocks.product(self._x, v[blocks.own], self._s_inverse))

    def target(self, mu: float, dx: Wide, ds: Wide) -> Wide:
        blocks = self._blocks
        return joined(
            blocks.padding, mu * self._s_inverse - blocks.product(dx[blocks.own], ds[blocks.own], self._s_inverse)
        )

    def steps(self, dx: Wide, ds: Wide, rough: bool = False) -> tuple[float, float]:
        blocks = self._blocks
        return blocks.longest_step(self._x_root, dx[blocks.own]), blocks.longest_step(self._s_root, ds[blocks.own])

    def recentring(self, dx: Wide, ds: Wide, primal: float, dual: float, mu: float) -> Wide:
        """Every entry is in a block here, and blocks are left alone."""
        return 0.0 * dx


class WideForm(StandardForm):
    @cached_property
    def products(self) -> Products:
        return Products.of(self, WideMatrix)


class PreciseSystem:
    """The `System` whose vectors are `Wide`. Its matrix is dense."""

    correctors, arithmetic, is_large = 0, "double-double", False

    def __init__(self, form: StandardForm) -> None:
        wide: dict[str, Any] = {each.name: getattr(form, each.name) for each in fields(form)}
        wide.update(b=Wide.of(form.b), c=Wide.of(form.c))
        self.form = WideForm(**wide)
        self._blocks = Blocks(form)
        self._A, self._At = WideMatrix(form.A), WideMatrix(form.A.T)
        m, free = len(form.b), form.cones.free.stop
        size = m + free
        ends, lines = np.array([0, size]), np.arange(size, dtype=np.uint32)
        self._nodes = Supernodes(ends, ends, lines, size * ends, 0 * lines)
        self._signs = np.repeat([1.0, -1.0], [m, free])
        self._constant = np.diag(FREE_PIVOT * self._signs)
        self._constant[:m, m:] = form.A[:, :free].toarray()
        if form.Q is not None:
            self._constant[:m, :m] += form.Q.toarray()

    def widen(self, point: Point) -> Point:
        return Point(Wide.of(point.x), Wide.of(point.y), Wide.of(point.s), point.tau, point.kappa)

    def scale(self, x: Wide, s: Wide) -> PreciseScaling:
        return PreciseScaling(self._blocks, x, s)

    def factor(self, scaling: PreciseScaling, point: Point, residuals: Residuals, mu: float) -> None:
        A, schur = self.form.A, np.zeros((2, *self._constant.shape))
        for i in range(A.shape[0]):
            row, own = np.zeros((2, A.shape[1])), slice(A.indptr[i], A.indptr[i + 1])
            row[0, A.indices[own]] = A.data[own]
            schur[:, i, : A.shape[0]] = (self._A @ scaling.apply(Wide(row))).parts
        self._scaling, self._factors = scaling, (Wide(schur.reshape(2, -1)) + Wide.of(self._constant.ravel())).parts
        ldl_kernels.factor(self._nodes, self._factors, self._signs)

    def escalate(self, is_stuck: bool, is_acceptable: bool) -> bool:
        return False

    def solve(self, primal: Any = None, dual: Any = None, target: Any = None) -> Point:
        form, own, m = self.form, self._blocks.own, len(self.form.b)
        primal, dual, target = (
            Wide.of(np.zeros(size)) if given is None else given
            for given, size in ((primal, m), (dual, len(form.c)), (target, len(form.c)))
        )
        target = joined(self._blocks.padding, target[own])
        right = joined(primal - self._A @ (target - self._scaling.apply(dual)), dual[: own.start])
        solution = Wide(ldl_kernels.solve(self._nodes, self._factors, self._nodes.rows, right.parts))
        ds = joined(self._blocks.padding, (dual - self._At @ solution[:m])[own])
        dx = joined(solution[m:], (target - self._scaling.apply(ds))[own])
        return Point(dx, solution[:m], ds)
