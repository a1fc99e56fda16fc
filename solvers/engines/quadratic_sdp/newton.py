"""The Newton system (2.7) of Kang's thesis, in the Nesterov-Todd direction, with no n²×n² matrix.

Eliminating ΔS leaves  KΔx − AᵀΔy = g,  AΔx = r  (theorem 2.2.3). In the coordinates of `hessians`, K is the identity
or near it, and conjugate gradients within the null space of A do the rest (Gould, Hribar and Nocedal 2001).
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from solvers.arrays import Array, starts_of
from solvers.cones.nesterov_todd import jordan_product
from solvers.cones.triangles import triangle_size
from solvers.engines.quadratic_sdp.hessians import DiagonalHessian, MatrixHessian, regularised_cholesky
from solvers.engines.quadratic_sdp.program import PathPoint, QuadraticForm
from solvers.linalg.dense import matmul
from solvers.run import Step

FACTORISED_ORDER = 90
"""The largest block whose Newton matrix is ever formed; it then takes 130 MB."""
CHUNK = 15_000_000
"""How many numbers of the transformed constraints are held at once, twice over."""
PRODUCT_LIMIT = 3000


@dataclass(frozen=True, eq=False)
class Direction:
    """`scaled` holds each cone's ΔX and ΔS in its Nesterov-Todd scaling."""

    dx: Array
    dy: Array
    ds: Array
    scaled: list[tuple[Array, Array]]
    longest_step: float


def worth_factorising(program: QuadraticForm, products: int) -> bool:
    """Whether forming the small blocks' matrices costs less than this many products, counting the calls' overhead."""
    orders = [n for n in program.layout.blocks if 0 < n <= FACTORISED_ORDER]
    sizes = np.array([triangle_size(n) for n in orders], float)
    return bool(orders) and np.sum(sizes**3 / 2 + 2e3 * sizes**2) <= products * sum(24 * n**3 + 5e6 for n in orders)


class NewtonSystem:
    """Raises `LinAlgError` where the iterate is no longer inside its cones, to working precision."""

    def __init__(self, point: PathPoint, factorise: bool) -> None:
        self.point, self.program, self.products = point, point.program, 0
        self._blocks = [self._hessian(k, factorise) for k in range(len(self.program.layout.blocks))]
        self._cuts = starts_of([block.size for block in self._blocks])[1:-1]
        self._dense = self._dense_constraints()
        self._schur = regularised_cholesky(self._schur_complement())

    def direction(
        self, target: float, predicted: Direction | None = None, accuracy: float = 0.03
    ) -> Generator[Step, None, Direction]:
        """Towards XS = target·I, allowing for the second-order term of a `predicted` direction."""
        point, program, size = self.point, self.program, self.program.layout.size
        wanted = []
        for k, scaling in enumerate(point.scalings):
            right = target / scaling.eigenvalues - scaling.eigenvalues
            right = right if scaling.R.ndim == 1 else np.diag(right)
            wanted.append(right if predicted is None else right - scaling.divide(jordan_product(*predicted.scaled[k])))

        def slack_change(k: int, change: Array) -> Array:
            """The ΔS that complementarity gives a cone for its ΔX."""
            scaling = point.scalings[k]
            return scaling.unscale_dual(wanted[k] - scaling.scale_primal(change.reshape(scaling.R.shape))).ravel()

        force = program.layout.join([point.scalings[k].unscale_dual(wanted[k]) for k in range(len(self._blocks))])
        linked = len(point.headroom)
        if linked:
            force[:linked] -= slack_change(-1, point.headroom)
        dx, dy = yield from self._solve(force - point.imbalance, point.shortfall, accuracy * np.sqrt(point.mu))
        # ΔS comes from the dual equation, so that an inexact solve spoils only the centring.
        ds = point.imbalance + program.quadratic(dx) - program.A.T @ dy
        if linked:
            dx = np.r_[dx, point.headroom - dx[:linked]]
            ds = np.r_[ds, slack_change(-1, dx[size:])]
            ds[:linked] += ds[size:]
        if not (np.isfinite(dx).all() and np.isfinite(ds).all()):
            raise np.linalg.LinAlgError("the direction is not finite")
        changes = zip(point.scalings, program.cones.split(dx), program.cones.split(ds), strict=True)
        scaled = [(scaling.scale_primal(dX), scaling.scale_dual(dS)) for scaling, dX, dS in changes]
        steps = [
            scaling.longest_step(each) for scaling, pair in zip(point.scalings, scaled, strict=True) for each in pair
        ]
        return Direction(dx, dy, ds, scaled, min(steps))

    def _hessian(self, k: int, factorise: bool) -> DiagonalHessian | MatrixHessian:
        program, R, factors = self.program, self.point.scalings[k].R, self.program.factors[k]
        if R.ndim == 1:
            return DiagonalHessian(R, factors)
        if k == 0 and program.upper is not None:
            factors = [*factors, self.point.scalings[-1].R_inverse]
        return MatrixHessian(R, factors, program.squares if k == 0 else None, factorise and len(R) <= FACTORISED_ORDER)

    def _dense_constraints(self) -> Array | None:
        """A in the blocks' coordinates, where it fits and multiplying by it beats changing coordinates twice."""
        program, sizes = self.program, starts_of([block.size for block in self._blocks])
        entries = len(program.b) * sizes[-1]
        if entries > min(CHUNK, 2 * program.A.nnz + sum(n**3 / 8 + 5e4 for n in np.maximum(program.layout.orders, 0))):
            return None
        dense = np.zeros((len(program.b), sizes[-1]))
        for block, (used, A), start, end in zip(self._blocks, program.block_rows, sizes, sizes[1:], strict=False):
            dense[used, start:end] = block.constraints(A)
        return dense

    def _schur_complement(self) -> Array:
        if self._dense is not None:
            return matmul(self._dense, self._dense.T)
        M = np.zeros((len(self.program.b),) * 2)
        for block, (used, A) in zip(self._blocks, self.program.block_rows, strict=True):
            count = max(1, CHUNK // block.size)
            chunks = [slice(start, start + count) for start in range(0, len(used), count)]
            for k, rows in enumerate(chunks):
                left = block.constraints(A[rows])
                M[np.ix_(used[rows], used[rows])] += matmul(left, left.T)
                for cols in chunks[:k]:
                    product = matmul(left, block.constraints(A[cols]).T)
                    M[np.ix_(used[rows], used[cols])] += product
                    M[np.ix_(used[cols], used[rows])] += product.T
        return M

    def _inward(self, force: Array) -> Array:
        parts = zip(self._blocks, self.program.layout.split(force), strict=True)
        return np.concatenate([block.inward(part) for block, part in parts])

    def _each(self, operation: str, u: Array) -> Array:
        parts = zip(self._blocks, np.split(u, self._cuts), strict=True)
        return np.concatenate([getattr(block, operation)(part).ravel() for block, part in parts])

    def _correction(self, missing: Array) -> tuple[Array, Array]:
        """The shortest u that changes Ax by `missing`, and the y with u = Aᵀy."""
        y = scipy.linalg.cho_solve((self._schur, True), missing, check_finite=False)
        return self._inward(self.program.A.T @ y) if self._dense is None else y @ self._dense, y

    def _solve(self, g: Array, r: Array, accuracy: float) -> Generator[Step, None, tuple[Array, Array]]:
        A = self.program.A

        def projected(v: Array) -> tuple[Array, Array]:
            along, y = self._correction(A @ self._each("outward", v) if self._dense is None else self._dense @ v)
            return v - along, y

        u = self._correction(r)[0]
        residual, dy = projected(self._each("times", u) - self._inward(g))
        direction, energy = -residual, residual @ residual
        for products in range(1, 1 + (4 if all(block.is_exact for block in self._blocks) else PRODUCT_LIMIT)):
            image = self._each("times", direction)
            if not (curvature := direction @ image) > 0:
                break
            u += energy / curvature * direction
            residual, y = projected(residual + energy / curvature * image)
            dy, self.products = dy + y, self.products + 1
            if not np.linalg.norm(self._each("scaled", residual)) > accuracy:
                break
            energy, before = residual @ residual, energy
            direction = energy / before * direction - residual
            if products % 25 == 0:
                yield Step()
        dx = self._each("outward", u)
        for _ in range(2):
            along, y = self._correction(r - A @ dx)
            dx, dy = dx + self._each("outward", along), dy + y
        return dx, dy
