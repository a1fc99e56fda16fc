"""A worker: it keeps its solving processes alive, renews their leases, and stops those that pass a limit."""

import ctypes
import logging
import math
import os
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait

import psutil

from solvers import Result
from workers.board import Board, Slot
from workers.compiler import Compiler
from workers.consumer import consume
from workers.errands import Errands
from workers.faults import memory_fault, readable_size
from workers.logs import configure_logs
from workers.machine import GrantedCores
from workers.processes import StopRequest, describe_exit, start_child
from workers.settings import WorkerSettings
from workers.store.attempts import Attempt, Attempts
from workers.store.census import Abilities
from workers.store.outages import Outage
from workers.store.requirements import check_store
from workers.store.scripts import StoreUnavailableError
from workers.versions import FORMAT

TICK_SECONDS = 0.1
BEATS_IN_A_LEASE = 10
RESTART_SECONDS = 1
ABANDONED_SECONDS = 3
"""How long a process may take to notice that its job has been cancelled or taken away."""
MOVED_SECONDS = 1
"""The same for a job that has moved to the large lane: small jobs may be waiting for its process."""
PARTING_SECONDS = 8
"""How long a worker that is stopping keeps trying to hand its jobs back."""

log = logging.getLogger(__name__)


class Solver:
    """A solving process, as its supervisor sees it."""

    def __init__(self, settings: WorkerSettings, board: Board, index: int) -> None:
        self.slot: Slot = board.slots[index]
        ctypes.memset(ctypes.byref(self.slot), 0, ctypes.sizeof(self.slot))
        title, lanes = ("solver", ("small", "large")) if index else ("solver for small jobs", ("small",))
        self.slot.takes_large_jobs = "large" in lanes
        self.process = start_child(title, consume, settings, board, index, lanes)
        self.started = time.monotonic()
        self.overrunning: Attempt | None = None
        self.abandoned: dict[Attempt, float] = {}
        """When to kill the process, once the store has said that its present attempt no longer holds the job."""
        self._usage = psutil.Process(self.process.pid)

    @property
    def memory(self) -> int:
        with suppress(psutil.Error):
            return int(self._usage.memory_info().rss)
        return 0

    @property
    def has_started(self) -> bool:
        return self.slot.is_ready or (self.slot.takes_large_jobs and self.slot.lacks_kernels)

    @property
    def is_frozen(self) -> bool:
        with suppress(psutil.Error):
            return self._usage.status() == psutil.STATUS_STOPPED
        return False

    def abandon(self, attempt: Attempt, seconds: float) -> None:
        self.abandoned = {attempt: self.abandoned.get(attempt, time.monotonic() + seconds)}

    def kill(self) -> Attempt | None:
        """Returns the attempt that it had in hand when it died."""
        self.process.kill()
        self.process.join()
        attempt = self.slot.attempt
        self.slot.is_ready = False
        self.slot.end()
        return attempt


class Supervisor:
    def __init__(self, settings: WorkerSettings) -> None:
        self._settings = settings
        self._allowance = settings.memory_allowance
        self._name = secrets.token_hex(8)
        self._store = Attempts(settings)
        self._board = Board(settings.workers + 1)
        self._solvers = [Solver(settings, self._board, index) for index in range(settings.workers + 1)]
        self._errands, self._compiler, self._cores = Errands(), Compiler(self._board), GrantedCores()
        self._next_beat = 0.0
        self._has_been_ready = self._is_draining = False

    def run(self, stop: StopRequest) -> None:
        try:
            while not stop.made:
                self._tick()
            self._drain()
        finally:
            self._compiler.stop()
            for solver in self._solvers:
                if attempt := solver.kill():
                    self._errands.add(partial(self._store.release, attempt))
                    log.info("job returned to the queue", extra=_about(attempt))
            self._errands.add(self._beat)
            self._errands.finish(PARTING_SECONDS)

    def _drain(self) -> None:
        """Take no more jobs, and give those that are running a while to finish."""
        self._is_draining, self._next_beat = True, 0
        for solver in self._solvers:
            solver.slot.is_draining = True
        deadline = time.monotonic() + self._settings.drain_seconds
        while time.monotonic() < deadline and any(solver.slot.is_busy for solver in self._solvers):
            for solver in self._solvers:
                if not solver.slot.is_busy:
                    solver.kill()
            self._tick()

    def _tick(self) -> None:
        wait([solver.process.sentinel for solver in self._solvers if solver.process.is_alive()], TICK_SECONDS)
        self._board.threads.value = self._settings.threads or self._cores.count()
        for solver in self._solvers:
            if attempt := solver.slot.attempt:
                self._watch(solver, attempt)
        if not self._has_been_ready and all(solver.has_started for solver in self._solvers):
            self._has_been_ready, self._next_beat = True, 0
            log.info("worker ready", extra={"workers": self._settings.workers, "job_memory": self._allowance})
        if not self._errands.are_under_way:
            if not self._is_draining:
                self._replace_the_dead()
                self._compiler.tend()
            if time.monotonic() >= self._next_beat and self._beat not in self._errands:
                self._next_beat = time.monotonic() + self._settings.lease_seconds / BEATS_IN_A_LEASE
                self._errands.add(self._beat)
            self._errands.start()

    def _watch(self, solver: Solver, attempt: Attempt) -> None:
        now, slot, grace = time.monotonic(), solver.slot, self._settings.hard_stop_seconds
        if not solver.process.is_alive():
            death = f"the solving process {describe_exit(solver.process.exitcode)}"
            self._stop(solver, attempt, death, partial(self._store.release, attempt, death))
        elif (memory := solver.memory) > self._allowance:
            fault = memory_fault(f"it needed more than {readable_size(memory)}", self._allowance)
            self._stop(solver, attempt, "out of memory", partial(self._store.fail, attempt, fault))
        elif now > slot.deadline + grace:
            cause = f"one step was still running {grace:g} s past the time limit"
            warnings, seconds = (f"{cause}, and was cut off with no point",), now - slot.began
            result = Result("time_limit", None, slot.method.decode(), slot.iterations, seconds, {}, warnings=warnings)
            self._stop(solver, attempt, "past its time limit", partial(self._store.cut_off, attempt, result, cause))
        elif now > solver.abandoned.get(attempt, math.inf):
            self._stop(solver, attempt, "cancelled or taken away", lambda: None)
        elif self._overruns(slot) and solver.overrunning != attempt:
            solver.overrunning = attempt
            self._errands.add(partial(self._enlarge, solver, attempt))

    def _overruns(self, slot: Slot) -> bool:
        is_late = time.monotonic() > slot.began + self._settings.small_job_seconds
        return is_late and slot.is_solving and not slot.is_large

    def _stop(self, solver: Solver, attempt: Attempt, reason: str, outcome: Callable[[], object]) -> None:
        interrupted = solver.kill()
        if interrupted == attempt:
            log.warning("attempt stopped", extra=_about(attempt) | {"reason": reason})
            self._errands.add(outcome)
        elif interrupted:  # the process had just gone on to another job, which is not to blame
            self._errands.add(partial(self._store.release, interrupted))

    def _replace_the_dead(self) -> None:
        for index, solver in enumerate(self._solvers):
            if solver.process.is_alive() or solver.slot.attempt or time.monotonic() < solver.started + RESTART_SECONDS:
                continue
            code = solver.process.exitcode or 0
            if code == os.EX_CONFIG or (code > 0 and not self._has_been_ready):
                sys.exit("farkas-server: a solving process could not start, for the reason above")
            log.warning(f"a solving process {describe_exit(code)}; starting another")
            solver.process.close()
            self._solvers[index] = Solver(self._settings, self._board, index)

    # These two are errands, and run on the errands' thread.

    def _enlarge(self, solver: Solver, attempt: Attempt) -> None:
        if solver.slot.attempt != attempt or not solver.slot.is_solving:
            return
        if not self._store.enlarge(attempt, may_stay=solver.slot.takes_large_jobs):
            solver.abandon(attempt, MOVED_SECONDS)
        elif solver.slot.attempt == attempt:
            solver.slot.is_large = True
        log.info("small job overran, and is now a large one", extra=_about(attempt))

    def _beat(self) -> None:
        for solver in self._solvers:
            attempt = solver.slot.attempt
            if attempt and not solver.is_frozen and not self._store.report(attempt):
                solver.abandon(attempt, min(ABANDONED_SECONDS, self._settings.hard_stop_seconds))
        is_ready = self._has_been_ready and not self._is_draining and any(each.slot.is_ready for each in self._solvers)
        is_compiling = all(each.slot.lacks_kernels for each in self._solvers if each.slot.takes_large_jobs)
        abilities = Abilities(self._allowance, FORMAT, is_compiling)
        self._store.enrol(self._name, abilities, self._settings.lease_seconds / 2 if is_ready else 0)
        if is_ready and self._settings.ready_file:
            with suppress(OSError):
                self._settings.ready_file.touch()
        for job_id in self._store.sweep():
            log.warning("lease ran out", extra={"job": job_id})


def run_worker(settings: WorkerSettings) -> None:
    """Runs until Ctrl-C or SIGTERM. Raises `StoreStartError` if the store will not do."""
    configure_logs(settings.log_level)
    stop = StopRequest()
    _wait_for_store(settings.store_url, stop)
    if not stop.made:
        Supervisor(settings).run(stop)


def _wait_for_store(url: str, stop: StopRequest) -> None:
    outage = Outage()
    while not stop.made:
        try:
            check_store(url)
        except StoreUnavailableError as error:
            outage.note(error)
            time.sleep(RESTART_SECONDS)
        else:
            outage.end()
            return


def _about(attempt: Attempt) -> dict[str, object]:
    return {"job": attempt.job_id, "attempt": attempt.number}
