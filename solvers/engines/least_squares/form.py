"""One scaled form for `sdls` and `correlation`:

    min ½‖Y − C‖²    rows(Y) = b for the first `equalities` rows and ≥ b for the rest,    0 ⪯ Y ⪯ width

The caller's X is lower + DTYTᵀD. The diagonal D evens out the weights and makes Y's entries about 1, and T turns a
matrix weight into none (Kang 2008, proposition 2.4.2). What is left of the weights is in `squares` or `W`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from solvers.arrays import Array, Mask, largest
from solvers.engines.least_squares.rows import Rows
from solvers.linalg.dense import matmul, symmetrised
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem
from solvers.problems.stack import MatrixStack
from solvers.verify.least_squares_rows import all_rows, as_least_squares, sizes_at

UNIFORM = 1e-12
"""Numbers that agree to this are taken as equal, when looking for even weights or a multiple of I."""


@dataclass(frozen=True, eq=False)
class Form:
    problem: LeastSquaresProblem | CorrelationProblem
    data: LeastSquaresProblem
    """The problem as an `sdls`."""
    C: Array
    stack: MatrixStack
    """The rows' matrices before T, with the inequalities negated."""
    b: Array
    width: Array | float
    squares: Array | None
    W: Array | None
    d: Array
    root: Array | None
    """T⁻ᵀ, which is lower triangular."""
    cost: float
    """The caller's objective for one unit of this form's."""
    row_scales: Array
    """What each of the caller's rows was multiplied by."""
    row_errors: Array
    """The relative error, in the caller's terms, that one unit of each row's residual amounts to."""

    @property
    def equalities(self) -> int:
        return self.data.A.count

    @cached_property
    def is_inequality(self) -> Mask:
        return np.arange(len(self.b)) >= self.equalities

    @cached_property
    def own_row_errors(self) -> Array:
        """As `row_errors`, but at least the error on each row's own scale, short of the terms that X will add."""
        if isinstance(self.problem, CorrelationProblem):
            return self.row_errors
        sizes = sizes_at(self.data, np.zeros(len(self.C)))[0]
        return np.maximum(self.row_errors, 1 / (self.row_scales * sizes))

    @cached_property
    def basis(self) -> Array | None:
        return None if self.root is None else scipy.linalg.lapack.dtrtri(self.root, lower=True)[0].T

    @cached_property
    def rows(self) -> Rows:
        return Rows.of(self.stack, self.basis)

    @cached_property
    def offset(self) -> float:
        """What a correlation matrix's diagonal adds to the caller's objective, and not to this form's."""
        if not isinstance(self.problem, CorrelationProblem) or self.data.W is not None:
            return 0.0
        weights = 1 if self.data.H is None else self.data.H.diagonal()
        return float(np.sum((weights * (1 - self.data.C.diagonal())) ** 2)) / 2

    @property
    def has_projection(self) -> bool:
        """Whether, without its rows, the problem is solved by clipping eigenvalues."""
        return self.squares is None and self.W is None and not isinstance(self.width, np.ndarray)

    def gradient(self, Y: Array) -> Array:
        if self.W is not None:
            return matmul(matmul(self.W, Y - self.C), self.W)
        return Y - self.C if self.squares is None else self.squares * (Y - self.C)

    def signed(self, y: Array) -> Array:
        """The nearest multipliers that have the right signs."""
        return np.where(self.is_inequality, np.maximum(y, 0), y)

    def caller_matrix(self, Y: Array) -> Array:
        if self.basis is not None:
            Y = matmul(matmul(self.basis, Y), self.basis.T)
        return plus(_scaled(symmetrised(Y), self.d), self.data.lower)

    def caller_multiplier(self, V: Array) -> Array:
        if self.root is not None:
            V = matmul(matmul(self.root, V), self.root.T)
        return _scaled(symmetrised(V), np.sqrt(self.cost) / self.d)


def plus(M: Array, bound: Array | float) -> Array:
    """M + bound, in place; a number stands for that multiple of I."""
    if isinstance(bound, np.ndarray):
        M += bound
    else:
        M.flat[:: len(M) + 1] += bound
    return M


def row_count(problem: LeastSquaresProblem | CorrelationProblem) -> int:
    if isinstance(problem, LeastSquaresProblem):
        return problem.A.count + problem.G.count
    return len(problem.C) + (0 if problem.fixed is None else int(np.count_nonzero(np.triu(problem.fixed, 1))))


def standard_form(problem: LeastSquaresProblem | CorrelationProblem, whiten: bool = True) -> Form:
    """Without `whiten`, a matrix weight stays in the objective, and sparse rows stay sparse."""
    data = as_least_squares(problem)
    C, (stack, b) = plus(data.C.copy(), -data.lower), all_rows(data)
    if np.any(data.lower):
        b = b - stack.inner(plus(np.zeros_like(C), data.lower))
    width = _width(data)
    norms = _or_one(stack.norms())
    demands = np.r_[np.abs(b[: data.A.count]), b[data.A.count :]] / norms
    size = float(demands.max(initial=0)) or min(largest(C), largest(np.asarray(width))) or 1.0

    free = np.ones(C.shape, bool) if data.H is not None else None
    if isinstance(problem, CorrelationProblem) and data.W is None:  # a pinned entry's target and weight do not matter
        np.fill_diagonal(C, 1 - problem.min_eigenvalue)
        if free is not None:
            free[stack.rows, stack.cols] = free[stack.cols, stack.rows] = False
    d, squares, W = _evened_weights(data, free, keep_identity=np.ndim(width) == 0 and bool(np.isfinite(width)))
    typical = np.exp(np.mean(np.log(d)))
    d, cost = d / typical * np.sqrt(size), (size / typical**2) ** 2
    root = None
    if whiten and W is not None:
        root, W = scipy.linalg.cholesky(W, lower=True, check_finite=False), None

    def inward(M: Array) -> Array:
        M = _scaled(M, 1 / d)
        return M if root is None else symmetrised(matmul(root.T, matmul(M, root)))

    if np.ndim(width) or np.isfinite(width):
        width = _as_number(inward(plus(np.zeros_like(C), width)))
    stack = replace(stack, values=stack.values * d[stack.rows] * d[stack.cols])
    form = Form(problem, data, inward(C), stack, b, width, squares, W, d, root, cost, norms, norms)
    lengths = np.ones(len(C)) if form.basis is None else np.linalg.norm(form.basis, axis=1)
    row_scales = 1 / _or_one(replace(stack, values=stack.values * lengths[stack.rows] * lengths[stack.cols]).norms())
    row_scales[stack.norms() == 0] = 1 / _or_one(np.abs(b[stack.norms() == 0]))
    return replace(
        form,
        stack=replace(stack, values=stack.values * row_scales[stack.which]),
        b=b * row_scales,
        row_scales=row_scales,
        row_errors=np.where(stack.norms() == 0, 1, 1 / (row_scales * norms * size)),
    )


def _scaled(M: Array, d: Array) -> Array:
    return M if (d == 1).all() else M * np.outer(d, d)


def _or_one(values: Array) -> Array:
    return np.where(values > 0, values, 1.0)


def _width(data: LeastSquaresProblem) -> Array | float:
    if data.upper is None:
        return np.inf
    return _as_number(plus(plus(np.zeros_like(data.C), data.upper), -data.lower))


def _as_number(M: Array) -> Array | float:
    """β where M is βI."""
    return float(M[0, 0]) if largest(plus(M.copy(), -M[0, 0])) <= UNIFORM * abs(M[0, 0]) else M


def _evened_weights(
    data: LeastSquaresProblem, free: Mask | None, keep_identity: bool
) -> tuple[Array, Array | None, Array | None]:
    """A diagonal scaling d, and the squared entry weights or the matrix weight that remain after it."""
    n = len(data.C)
    if data.W is not None:
        d = 1 / np.sqrt(data.W.diagonal())
        return d, None, None if np.count_nonzero(data.W) == n else _scaled(data.W, d)
    if data.H is None or free is None:
        return np.ones(n), None, None
    # Least squares for log dᵢ + log dⱼ = −log |Hᵢⱼ|, by damped Jacobi sweeps.
    counted = (free & (data.H != 0)).astype(float)
    sums, counts = (np.log(_or_one(np.abs(data.H))) * counted).sum(axis=1), counted.sum(axis=1)
    logs = np.full(n, -sums.sum() / max(counts.sum(), 1) / 2)
    for _ in range(0 if keep_identity else 60):
        logs -= (sums + counts * logs + counted @ logs) / _or_one(counts) / 2
    d = np.exp(logs)
    squares = np.where(free, _scaled(data.H, d) ** 2, 1.0)
    return d, None if largest(squares - 1) <= UNIFORM else squares, None
