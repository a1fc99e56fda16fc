"""Double-double numbers for kernels: a value is the unevaluated sum of a high and a low double (Dekker, 1971).

Sums are accurate relative to their terms, as in ordinary floating point, and not to a result that cancels.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import uint64

from solvers.arrays import Array
from solvers.linalg.compiled import exact_kernel

Pair: TypeAlias = tuple[float, float]


def _fused(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    return types.float64(*[types.float64] * 3), lambda _context, builder, _signature, values: builder.fma(*values)


fused: Callable[[float, float, float], float] = cast(Any, intrinsic(_fused))
"""a·b + c, rounded once."""


@exact_kernel
def add(a: Pair, b: Pair) -> Pair:
    high = a[0] + b[0]
    part = high - a[0]
    low = ((a[0] - (high - part)) + (b[0] - part)) + (a[1] + b[1])
    total = high + low
    return total, low - (total - high)


@exact_kernel
def multiply(a: Pair, b: Pair) -> Pair:
    """The low part may be slightly larger than `add` leaves it."""
    high = a[0] * b[0]
    return high, fused(a[1], b[0], fused(a[0], b[1], fused(a[0], b[0], -high)))


@exact_kernel
def negate(a: Pair) -> Pair:
    return -a[0], -a[1]


@exact_kernel
def reciprocal(a: Pair) -> Pair:
    guess = 1 / a[0]
    return add((guess, 0.0), (add((1.0, 0.0), multiply(a, (-guess, 0.0)))[0] * guess, 0.0))


@exact_kernel
def square_root(a: Pair) -> Pair:
    guess = np.sqrt(a[0])
    return add((guess, 0.0), (add(a, multiply((guess, 0.0), (-guess, 0.0)))[0] / (2 * guess), 0.0))


@exact_kernel
def add_multiple(out: Array, to: int, factor: Pair, source: Array, start: int, count: int) -> None:
    """out[to:] += factor · source[start:], over `count` entries. Each array is a row of highs and a row of lows."""
    for i in range(count):
        j, k = uint64(to + i), uint64(start + i)
        out[0, j], out[1, j] = add((out[0, j], out[1, j]), multiply(factor, (source[0, k], source[1, k])))
