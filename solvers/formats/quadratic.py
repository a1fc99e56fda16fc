"""A model file's convex quadratic constraints, as the second-order cones of a `conic` problem."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from solvers.arrays import Array, Indices, Sparse
from solvers.errors import InputError
from solvers.limits import Limits
from solvers.problems.build import make_problem
from solvers.problems.kinds import LinearProblem, Problem
from solvers.problems.values import quoted

FLAT = 1e-9
"""With the diagonal scaled to 1, an eigenvalue no further below 0 is a rounded 0."""


class Products(NamedTuple):
    """Each adds factor·x[first]·x[second] to its row."""

    rows: Indices
    firsts: Indices
    seconds: Indices
    factors: Array


class _Rows(NamedTuple):
    """b − Ax, for one cone."""

    A: Sparse
    b: Array
    names: list[str]


def with_products(linear: LinearProblem, products: Products, line_of: Callable[[int], str], limits: Limits) -> Problem:
    """`line_of` places a product in the file. With no product that counts, the problem stays as it is."""
    counted = np.flatnonzero(products.factors)
    counted = counted[np.argsort(products.rows[counted], kind="stable")]
    if not len(counted):
        return linear
    curved, starts = np.unique(products.rows[counted], return_index=True)
    cones = []
    for row, terms in zip(curved.tolist(), np.split(counted, starts[1:]), strict=True):
        try:
            cones += _cone(linear, row, Products._make(each[terms] for each in products), limits)
        except InputError as error:
            name = quoted((linear.row_names or ())[row])
            raise type(error)(line_of(terms[0]), f"the quadratic constraint {name} {error.reason}") from None
    zero, nonnegative = _linear_rows(linear, curved)
    parts = [zero, nonnegative, *cones]
    fields = {
        "kind": "conic",
        "A": sp.vstack([part.A for part in parts], format="csr"),
        "b": np.concatenate([part.b for part in parts]),
        "cones": {"zero": len(zero.b), "nonnegative": len(nonnegative.b), "second_order": [len(c.b) for c in cones]},
        "row_names": [name for part in parts for name in part.names],
    }
    return make_problem(fields | {name: getattr(linear, name) for name in _KEPT}, limits)


_KEPT = ("c", "P", "offset", "sense", "column_names")


def _linear_rows(linear: LinearProblem, curved: Indices) -> tuple[_Rows, _Rows]:
    """The equations and the inequalities, of the rows and then of the variables' bounds."""
    m, n = linear.A.shape
    A, names = (
        sp.vstack([linear.A, sp.eye_array(n)], format="csr"),
        [*(linear.row_names or ()), *(linear.column_names or ())],
    )
    lower, upper = np.r_[linear.row_lower, linear.lower], np.r_[linear.row_upper, linear.upper]
    lower[curved], upper[curved] = -np.inf, np.inf
    equal = np.flatnonzero(lower == upper)
    places, sides = np.nonzero(np.isfinite([lower, upper]).T & (lower < upper)[:, None])
    signs, needs_side = 2.0 * sides - 1, np.isfinite(upper - lower) | (np.arange(m + n) >= m)
    sided = [
        f"{names[k]} ({('lower', 'upper')[side]})" if needs_side[k] else names[k]
        for k, side in zip(places.tolist(), sides.tolist(), strict=True)
    ]
    bounds = np.where(sides, upper[places], -lower[places]) + 0.0
    return _Rows(A[equal], upper[equal], [names[k] for k in equal]), _Rows(
        sp.diags_array(signs) @ A[places], bounds, sided
    )


def _cone(linear: LinearProblem, row: int, products: Products, limits: Limits) -> list[_Rows]:
    """xᵀQx + aᵀx ≤ b as ‖Fx‖² ≤ u·v, where FᵀF is Q's convex part, and u and v are affine and nonnegative."""
    lower, upper, n = linear.row_lower[row], linear.row_upper[row], len(linear.c)
    if np.isinf(lower) and np.isinf(upper):
        return []
    if np.isfinite(lower) and np.isfinite(upper):
        raise InputError("", "has two sides, so it is not convex; keep only one of them")
    sign, b = (1.0, upper) if np.isfinite(upper) else (-1.0, -lower)
    a = sign * linear.A[[row]]
    used, places = np.unique(np.r_[products.firsts, products.seconds], return_inverse=True)
    half = sp.csr_array((sign * products.factors / 2, np.split(places, 2)), shape=(len(used),) * 2)
    Q = (half + half.T).tocsr()
    Q.eliminate_zeros()
    spread = sp.csr_array((np.ones(len(used)), (np.arange(len(used)), used)), shape=(len(used), n))

    is_convex_part = Q.diagonal() > 0
    rest = Q[~is_convex_part].tocoo()
    if rest.nnz:  # as ‖x‖² ≤ t² or ‖x‖² ≤ 2uv, with nonnegative t, u and v
        pair = np.flatnonzero(~is_convex_part)[rest.row][[0, -1]]
        is_product = rest.nnz <= 2 and rest.col[[-1, 0]].tolist() == pair.tolist() and rest.data.max() < 0
        if not is_product or b or a.count_nonzero() or linear.lower[used[pair]].min() < 0:
            raise InputError("", _NOT_CONVEX)
        u, v = (np.sqrt(-rest.data.sum()) * spread[[k]] for k in pair)
        u0 = v0 = 0.0
    else:  # v is about as large as ‖Fx‖ can be, so that neither side of the cone is lost in the other's rounding
        reach = (a[:, used].toarray()[0][is_convex_part] ** 2 / Q.diagonal()[is_convex_part]).sum() / 4
        v0 = float(np.sqrt(abs(b) + reach)) or 1.0
        u, u0, v = -a / v0, b / v0, 0 * a
    F = _factor(Q[is_convex_part][:, is_convex_part], limits) @ spread[is_convex_part]
    name = (linear.row_names or ())[row]
    A = -sp.vstack([(u + v) / 2, (u - v) / 2, F], format="csr")
    names = [name, *(f"{name} ({k})" for k in range(1, A.shape[0]))]
    return [_Rows(A, np.r_[(u0 + v0) / 2, (u0 - v0) / 2, np.zeros(F.shape[0])], names)]


_NOT_CONVEX = "is not convex: its products must be positive semidefinite under <=, and negative semidefinite under >="


def _factor(Q: Sparse, limits: Limits) -> Sparse:
    """F with FᵀF = Q, whose diagonal is positive. It is as sparse as a Cholesky factor where Q is definite."""
    roots = np.sqrt(Q.diagonal())
    if Q.nnz == len(roots):
        return sp.diags_array(roots, format="csr", shape=Q.shape)
    unit = (sp.diags_array(1 / roots) @ Q @ sp.diags_array(1 / roots)).tocsc()
    try:
        lu = splu(unit, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        if (pivots := lu.U.diagonal()).min() > FLAT and np.array_equal(lu.perm_r, lu.perm_c):
            return (sp.diags_array(pivots**-0.5) @ lu.U)[:, lu.perm_c] @ sp.diags_array(roots)
    except RuntimeError:  # it is singular
        pass
    groups = connected_components(unit, directed=False)[1]
    order, blocks = np.argsort(groups, kind="stable"), []
    for group in np.split(order, np.cumsum(np.bincount(groups))[:-1]):
        limits.check_order(len(group), "")
        values, vectors = scipy.linalg.eigh(unit[group][:, group].toarray())
        if values[0] < -FLAT * len(group):
            raise InputError("", _NOT_CONVEX)
        kept = values > np.finfo(float).eps * len(group) * values[-1]
        blocks.append(sp.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T))
    return sp.block_diag(blocks, format="csr")[:, np.argsort(order)] @ sp.diags_array(roots)
