"""Compile the kernels behind a worker that has started without them."""

import logging
import os
import time
from multiprocessing.process import BaseProcess

from solvers.linalg.kernel_cache import writable_folder
from solvers.warm_up import warm_up
from workers.board import Board
from workers.kernels import compile_kernels
from workers.processes import describe_exit, start_child

NICENESS = 10

log = logging.getLogger(__name__)


class Compiler:
    """Runs at most once, when a solving process finds that the cache lacks a kernel."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._process: BaseProcess | None = None
        self._began = 0.0

    def tend(self) -> None:
        """It may fork."""
        if self._process is None:
            if any(slot.lacks_kernels for slot in self._board.slots):
                log.info("compiling the solvers' kernels, once; small jobs run meanwhile, and large ones wait")
                self._process, self._began = start_child("compiling", _compile), time.monotonic()
        elif not self._board.has_compiled.value and not self._process.is_alive():
            self._board.has_compiled.value = True
            if self._process.exitcode:
                log.warning(f"the compiler {describe_exit(self._process.exitcode)}; the solving processes take over")
            else:
                log.info("the solvers' kernels are compiled", extra={"seconds": round(time.monotonic() - self._began)})

    def stop(self) -> None:
        """What it has compiled so far stays in the cache."""
        if self._process is not None:
            self._process.kill()
            self._process.join()


def _compile() -> None:
    if not writable_folder():
        raise SystemExit("farkas-server: no folder can hold the compiled kernels; set NUMBA_CACHE_DIR to one")
    os.nice(NICENESS)
    compile_kernels(warm_up)
