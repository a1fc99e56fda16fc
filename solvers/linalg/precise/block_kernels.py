"""Block-diagonal matrices in double-double: a row of highs and a row of lows, each block by rows."""

import numpy as np

from solvers.arrays import Array, Indices
from solvers.linalg.compiled import exact_kernel
from solvers.linalg.precise.arithmetic import add, add_multiple, multiply, negate, reciprocal, square_root


@exact_kernel
def triple_product(orders: Indices, U: Array, V: Array, W: Array) -> Array:
    """U V W. The zeros of V cost next to nothing."""
    result, row, start = np.zeros(U.shape), np.zeros((2, orders.max())), 0
    for n in orders:
        for a in range(n):
            is_empty = True
            for b in range(n):
                at = start + a * n + b
                if V[0, at] != 0:
                    add_multiple(row, 0, (V[0, at], V[1, at]), W, start + b * n, n)
                    is_empty = False
            if not is_empty:
                for i in range(n):
                    add_multiple(result, start + i * n, (U[0, start + i * n + a], U[1, start + i * n + a]), row, 0, n)
                row[:, :n] = 0.0
        start += n * n
    return result


@exact_kernel
def inverse_root(orders: Indices, blocks: Array) -> tuple[Array, bool]:
    """L⁻¹ for each block LLᵀ, by eliminating it beside the identity; and whether all were positive definite."""
    rest, result, pivot_rows, start = blocks.copy(), np.zeros(blocks.shape), np.empty((2, 2 * orders.max())), 0
    for n in orders:
        for k in range(n):
            top = start + k * n
            if not rest[0, top + k] > 0:
                return result, False
            result[0, top + k] = 1.0
            scale = reciprocal(square_root((rest[0, top + k], rest[1, top + k])))
            for j in range(n):
                pivot_rows[0, j], pivot_rows[1, j] = add(
                    multiply(scale, (rest[0, top + j], rest[1, top + j])), (0.0, 0.0)
                )
                pair = add(multiply(scale, (result[0, top + j], result[1, top + j])), (0.0, 0.0))
                result[0, top + j], result[1, top + j] = pivot_rows[0, n + j], pivot_rows[1, n + j] = pair
            for i in range(k + 1, n):
                factor = negate((pivot_rows[0, i], pivot_rows[1, i]))
                add_multiple(rest, start + i * n + i, factor, pivot_rows, i, n - i)
                add_multiple(result, start + i * n, factor, pivot_rows, n, k + 1)
        start += n * n
    return result, True
