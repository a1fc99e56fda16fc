"""Child processes that do not outlive their parent."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from typing import Any

import setproctitle

# A fork shares the imports' time and memory. No parent uses BLAS or has a thread of its own when it forks.
CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_IS_UNDER_NOHUP = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, *([] if _IS_UNDER_NOHUP else [signal.SIGHUP]))
PR_SET_PDEATHSIG = 1


def start_child(title: str, target: Callable[..., None], *args: Any) -> BaseProcess:
    """Run `target` in a process that `ps` shows as `farkas: <title>`."""
    child = CONTEXT.Process(target=_child_main, args=(title, os.getpid(), target, *args), name=title)
    child.start()
    return child


def _child_main(title: str, parent: int, target: Callable[..., None], *args: Any) -> None:
    become_child(title, parent)
    target(*args)


def become_child(title: str, parent: int) -> None:
    """The first thing that a new process does."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    set_title(title)
    if not signal_on_parents_death(signal.SIGKILL):
        threading.Thread(target=_watch_parent, args=(parent,), daemon=True).start()
    if os.getppid() != parent:
        os._exit(1)


def set_title(title: str) -> None:
    os.environ.setdefault("SPT_NOENV", "1")  # keeps the environment readable from outside
    setproctitle.setproctitle(f"farkas: {title}")


def signal_on_parents_death(number: int) -> bool:
    """False where the system has no such thing."""
    return sys.platform == "linux" and ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(number)) == 0


def _watch_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


class StopRequest:
    """Takes note of Ctrl-C or SIGTERM, for a loop to act on when it is ready to."""

    def __init__(self) -> None:
        self.made = False
        for number in STOP_SIGNALS:
            signal.signal(number, self._note)

    def _note(self, *_: object) -> None:
        self.made = True


def describe_exit(code: int | None) -> str:
    if code is not None and code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code}"
