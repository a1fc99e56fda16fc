"""Memory that a worker's processes share: what each solving process is doing.

A solver may hold the GIL for minutes in one call, so no thread of its own could keep its lease or stop it.
The supervisor does both, from what it reads here.
"""

import ctypes
import math
import time

from workers.processes import CONTEXT
from workers.store.attempts import Attempt


class Slot(ctypes.Structure):
    """One solving process's entry."""

    _fields_ = (
        ("takes_large_jobs", ctypes.c_bool),  # written before the process starts
        ("is_ready", ctypes.c_bool),
        ("lacks_kernels", ctypes.c_bool),  # until they have been compiled, and it has loaded them
        ("is_draining", ctypes.c_bool),  # written by the supervisor
        ("is_busy", ctypes.c_bool),  # set before a job is claimed
        ("is_large", ctypes.c_bool),  # the supervisor sets it too, for a small job that has overrun
        ("deadline", ctypes.c_double),  # of the time limit, on the monotonic clock
        ("began", ctypes.c_double),
        ("iterations", ctypes.c_int64),
        ("method", ctypes.c_char * 64),
        ("job_id", ctypes.c_char * 64),
        ("number", ctypes.c_int64),  # of the attempt; written last, and 0 while there is none
    )

    @property
    def attempt(self) -> Attempt | None:
        number, job_id = self.number, self.job_id
        return Attempt(job_id.decode(), number) if number and job_id == self.job_id else None

    @property
    def is_solving(self) -> bool:
        """As against fetching the problem or delivering the result, which may have to wait for the store."""
        return self.deadline < math.inf

    def begin(self, attempt: Attempt, is_large: bool) -> None:
        self.is_large, self.began, self.deadline, self.iterations = is_large, time.monotonic(), math.inf, 0
        self.job_id = attempt.job_id.encode()
        self.number = attempt.number

    def end(self) -> None:
        self.number = 0
        self.is_large = self.is_busy = False


class Board:
    def __init__(self, size: int) -> None:
        self.slots = CONTEXT.RawArray(Slot, size)
        self.has_compiled = CONTEXT.RawValue(ctypes.c_bool)
        """Set by the supervisor when its compiler has ended, however it fared."""
        self.threads = CONTEXT.RawValue(ctypes.c_int)
        """All that the worker may use. The supervisor keeps it up to date."""

    def share_of_threads(self) -> int:
        """For each of the large jobs that are running now."""
        return max(1, self.threads.value // max(1, sum(slot.is_large for slot in self.slots)))
