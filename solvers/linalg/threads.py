"""Threads: those of BLAS, and our own for kernels that release the interpreter's lock.

NumPy and SciPy each bring an OpenBLAS, and two busy thread pools fight over the cores. So during a solve NumPy's
runs on one thread, and heavy work goes through SciPy's: `scipy.linalg`, `solvers.linalg.dense` or a kernel.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, Self, TypeVar, cast

import scipy.linalg  # noqa: F401 (loads the BLAS that is looked for below)
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from threadpoolctl import ThreadpoolController

from solvers.arrays import Indices

Value = TypeVar("Value")

MOST_THREADS = 256
"""They start only as needed. Some calls wait for each other, so none may be left in a queue."""

_allowed = ContextVar("allowed threads", default=1)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allowed_threads() -> int:
    """How many threads the solve in progress may use."""
    return _allowed.get()


@cache
def _libraries() -> list[tuple[Any, bool]]:
    """Each BLAS, and whether it is NumPy's own."""
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [(each, len(found) > 1 and "numpy" in os.path.join(*each.filepath.split(os.sep)[-3:])) for each in found]


class BlasThreads:
    """Within the `with` block, SciPy's BLAS has `count` threads and a separate one of NumPy's has one."""

    def __init__(self, count: int) -> None:
        self.count = count

    def __enter__(self) -> Self:
        self._before = self._given = [library.get_num_threads() for library, _ in _libraries()]
        self._allowed_before = _allowed.get()
        self._apply()
        return self

    def __exit__(self, *_: object) -> None:
        _allowed.set(self._allowed_before)
        self._give(self._before)

    def set(self, count: int) -> None:
        if count != self.count:
            self.count = count
            self._apply()

    def _apply(self) -> None:
        _allowed.set(max(self.count, 1))
        self._give([1 if is_numpys else max(self.count, 1) for _, is_numpys in _libraries()])

    def _give(self, counts: list[int]) -> None:
        for (library, _), count, given in zip(_libraries(), counts, self._given, strict=True):
            if count != given:
                library.set_num_threads(count)
        self._given = counts


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has its own."""
    return ThreadPoolExecutor(MOST_THREADS, "solver")


def on_threads(calls: Sequence[Callable[[], Value]]) -> list[Value]:
    """Make the first call on this thread, and the others on threads of their own."""
    others = [_pool(os.getpid()).submit(copy_context().run, call) for call in calls[1:]]
    try:
        own = calls[0]()
    finally:
        if others:
            wait(others)
    return [own, *(other.result() for other in others)]


def side_by_side(calls: Sequence[Callable[[], Value]]) -> list[Value]:
    """As `on_threads`, for calls that use BLAS. None of them gets further threads."""
    with BlasThreads(1):
        return on_threads(calls)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


def _count_up(_context: Any, counters: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", _address(context, builder, signature, values), one, "acq_rel")

    return types.int64(counters, types.int64), generate


def _wait_for(_context: Any, counters: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        give_way = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), "sched_yield")
        look, idle, go_on = (builder.append_basic_block(name) for name in ("look", "idle", "go_on"))
        builder.branch(look)
        builder.position_at_end(look)
        builder.cbranch(cgutils.is_null(builder, builder.load_atomic(address, "acquire", 8)), idle, go_on)
        builder.position_at_end(idle)
        builder.call(give_way, [])
        builder.branch(look)
        builder.position_at_end(go_on)
        return context.get_dummy_value()

    return types.none(counters, types.int64), generate


count_up: Callable[[Indices, int], int] = cast(Any, intrinsic(_count_up))
"""In a kernel: add 1 to a counter that threads share, and return what it was."""
wait_for: Callable[[Indices, int], None] = cast(Any, intrinsic(_wait_for))
"""In a kernel: wait until such a counter is not 0."""
