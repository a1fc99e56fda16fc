"""Load the solvers' compiled kernels."""

import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

import solvers
from solvers.warm_up import warm_up

log = logging.getLogger(__name__)


class _Notice(event.Listener):
    """Says once that the start will be slow. numba tells of a compilation only when its cache has no answer."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._is_given = False

    def on_start(self, _: Any) -> None:
        if not self._is_given:
            log.info(f"compiling {self._what}, which can take a few minutes; later starts reuse the result")
        self._is_given = True

    def on_end(self, _: Any) -> None:
        pass


class _TakeTurns(event.Listener):
    """Of several processes that find the cache empty, one compiles, and the others wait and then read its work."""

    def __init__(self, lock: int) -> None:
        self._lock = lock

    def on_start(self, _: Any) -> None:
        with suppress(OSError):  # a file system with no locks only costs time
            fcntl.flock(self._lock, fcntl.LOCK_EX)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compiling_is_logged(what: str) -> Iterator[None]:
    with event.install_listener("numba:compile", _Notice(what)):
        yield


def load_kernels() -> None:
    lock = os.open(solvers.__path__[0], os.O_RDONLY)
    try:
        with event.install_listener("numba:compile", _TakeTurns(lock)):
            warm_up()
    finally:
        os.close(lock)
