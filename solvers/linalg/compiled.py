"""Compiled kernels, and their way to call SciPy's BLAS and LAPACK.

numba cannot cache code that holds a function's address, so the routines are linked by name instead.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from solvers.linalg.kernel_cache import install_cache

install_cache()

Function = TypeVar("Function", bound=Callable[..., Any])

# BLAS's one-letter arguments. Passed as integers, they read as characters on a little-endian machine.
PLAIN, TRANSPOSED, LOWER, VECTORS, LEFT, RIGHT = (ord(letter) for letter in "NTLVLR")

_ROUTINES = {
    "scipy.linalg.cython_blas": ("dgemm", "dgemv", "dsymv", "dsyr2k", "dsyrk", "dtrmm", "dtrsm", "dtrsv"),
    "scipy.linalg.cython_lapack": ("dpotrf", "dpotri", "dstev", "dsyevd"),
}
for _module, _names in _ROUTINES.items():
    for _name in _names:
        llvmlite.binding.add_symbol(f"farkas_{_name}", get_cython_function_address(_module, _name))


def kernel(function: Function) -> Function:
    """Compile a function. It may reorder sums, which lets loops vectorise, but it honours NaN and infinity."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})(function))


def inner_kernel(function: Function) -> Function:
    """As `kernel`, for one that makes no array. It counts no references, over which threads would contend."""
    options: dict[str, Any] = {
        "cache": True,
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract"},
        "_nrt": False,
    }
    return cast(Function, njit(**options)(function))


def exact_kernel(function: Function) -> Function:
    """Compile a function with every operation rounded as written."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def _fortran(_context: Any, name: Any, arguments: Any) -> Any:
    """`fortran("dgemm", (...))` in a kernel: numbers go by reference, and arrays as their first element's address."""
    if not isinstance(name, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointers = []
        for kind, value in zip(arguments.types, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                target = types.float64 if isinstance(kind, types.Float) else types.int32
                pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, target))
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, shape, f"farkas_{name.literal_value}"), pointers)
        return context.get_dummy_value()

    return types.none(name, arguments), generate


fortran: Callable[[str, tuple[Any, ...]], None] = cast(Any, intrinsic(prefer_literal=True)(_fortran))

signed: Callable[[Any], int] = cast(Any, np.int64)
"""In a kernel: any integer as the usual one. Each other type, and each literal, would compile a callee again."""
