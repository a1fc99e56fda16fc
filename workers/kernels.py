"""Load the solvers' kernels, and compile those that the cache lacks on every core."""

import fcntl
import os
import pkgutil
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from solvers.linalg.interpreter import interpreted
from solvers.linalg.kernel_cache import writable_folder
from workers.machine import machine_cores, machine_memory
from workers.processes import CONTEXT, become_child

COMPILER_MEMORY = 500_000_000
"""Bytes that one compiling process may come to hold. Together they get half of the memory."""


class _NotCompiledError(BaseException):
    """No `except Exception` in a method may catch it."""


class _Refusal(event.Listener):
    """numba tells of a compilation only when the cache has no answer."""

    def on_start(self, _: Any) -> None:
        raise _NotCompiledError

    def on_end(self, _: Any) -> None:
        pass


def load_kernels(warm_up: Callable[[], None]) -> bool:
    """Load the kernels that `warm_up` calls. False as soon as one is not in the cache."""
    try:
        with event.install_listener("numba:compile", _Refusal()):
            warm_up()
    except _NotCompiledError:
        return False
    return True


def compile_kernels(warm_up: Callable[[], None]) -> None:
    """A run as plain Python shows which kernels `warm_up` calls, with which types, and each goes to a free process."""
    count = max(1, min(machine_cores(), machine_memory() // 2 // COMPILER_MEMORY))
    with _turn(), ProcessPoolExecutor(count, CONTEXT, become_child, ("compiler", os.getpid())) as compilers:
        compilers.submit(int)  # they are forked now, before a solve has started threads
        if load_kernels(warm_up):
            return
        asked = set()

        def ask(kernel: Any, arguments: tuple[Any, ...]) -> None:
            call = f"{kernel.__module__}:{kernel.__qualname__}", tuple(map(kernel.typeof_pyval, arguments))
            if call not in asked:
                asked.add(call)
                compilers.submit(_compile, *call)

        with suppress(Exception), interpreted(ask):
            warm_up()
    warm_up()  # compiles whatever went wrong above, or shows why it cannot be


def _compile(name: str, signature: tuple[Any, ...]) -> None:
    pkgutil.resolve_name(name).compile(signature)


@contextmanager
def _turn() -> Iterator[None]:
    """Of several workers that share an empty cache, one compiles, and the others then find its work."""
    with ExitStack() as held:
        if folder := writable_folder():
            with suppress(OSError):  # a file system with no locks only costs time
                fcntl.flock(held.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        yield
