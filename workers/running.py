"""Run one attempt at a job, from its claim to its result."""

import gc
import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import orjson

from solvers import InputError, Observer, Options, Problem, Result, solve
from solvers.linalg.interpreter import interpreted
from solvers.memory import memory_needed
from solvers.result import TraceRow
from solvers.warm_up import warm_up
from workers.board import Board, Slot
from workers.faults import fault, input_fault, memory_fault, readable_size
from workers.lanes import SMALL_FACTOR
from workers.records import open_problem
from workers.settings import WorkerSettings
from workers.store.attempts import Attempt, Attempts
from workers.store.files import MissingFileError
from workers.store.job import Found, Job
from workers.store.outages import Outage
from workers.store.scripts import StoreUnavailableError
from workers.versions import UnknownFormatError, lane_of

REPORT_SECONDS = 0.04
"""Iterations quicker than this share one round trip to the store."""
RETRY_SECONDS = 0.5
PLAIN = "this is the plain answer: the extra work that the options ask for was stopped"

T = TypeVar("T")
log = logging.getLogger(__name__)


class AbandonedError(BaseException):
    """The job was cancelled, deleted or given to another attempt. No `except Exception` in a method may catch it."""


class PastAllowanceError(MemoryError):
    """A solver may catch it, and try a way that takes less."""


class Reporter(Observer):
    """Streams the trace to the store, and learns in the same call whether to go on."""

    def __init__(self, store: Attempts, job: Job, slot: Slot, board: Board, most_rows: int, allowance: int) -> None:
        self.rows: list[bytes] = []
        self._store, self._job, self._slot, self._board, self._most_rows = store, job, slot, board, most_rows
        self._attempt = Attempt.current(job)
        self._unkept: Result | None = None
        self._allowance = allowance
        self._due = time.monotonic() + REPORT_SECONDS

    def record(self, row: TraceRow) -> None:
        self.rows.append(orjson.dumps(row))
        self._slot.iterations += 1

    def keep(self, result: Result) -> None:
        self._unkept = replace(result, warnings=(*result.warnings, PLAIN))
        self._report()

    def checkpoint(self) -> None:
        if time.monotonic() >= self._due:
            self._report()

    def _report(self) -> None:
        """The solve does not wait for a store that is away. What could not be sent goes with a later report."""
        began = time.monotonic()
        try:
            if self._unkept:
                self._store.keep(self._attempt, self._unkept, self._job)
                self._unkept = None
            if not self._store.report(self._attempt, self.rows):
                raise AbandonedError
        except StoreUnavailableError:
            del self.rows[self._most_rows : -self._most_rows]
            self._due = time.monotonic() + RETRY_SECONDS + (time.monotonic() - began)
        else:
            self.rows.clear()
            self._due = time.monotonic() + REPORT_SECONDS

    def reserve(self, size: int) -> None:
        if size > self._allowance:
            raise PastAllowanceError(f"it needs at least {readable_size(size)}")
        if size > SMALL_FACTOR and not self._slot.is_large:
            if not _persist(self._store.enlarge, self._attempt, self._slot.takes_large_jobs):
                raise AbandonedError
            self._slot.is_large = True

    def threads(self) -> int:
        return self._board.share_of_threads() if self._slot.is_large else 1


class Runner:
    """Runs jobs in one solving process, one after another."""

    def __init__(self, settings: WorkerSettings, store: Attempts, board: Board, slot: Slot) -> None:
        self._settings, self._store, self._board, self._slot = settings, store, board, slot
        self._allowance = settings.memory_allowance

    def load_late_kernels(self) -> None:
        """Those that were missing at the start, once the compiler has ended. What it failed to make is made here."""
        if self._slot.lacks_kernels and self._board.has_compiled.value:
            warm_up()
            self._slot.lacks_kernels = False

    def run_next(self, queue: str) -> None:
        self.load_late_kernels()
        self._slot.is_busy, lane = True, lane_of(queue)
        try:
            claim = None if self._slot.is_draining else self._store.claim(lane)
            if claim:
                self._slot.begin(Attempt.current(claim.job), is_large=lane == "large")
                self._run(claim)
        except StoreUnavailableError:
            pass  # the sweep rings again for a job that is still queued
        finally:
            was_large = self._slot.is_large
            self._slot.end()
        if was_large:
            gc.collect()  # arrays left in a cycle would count against the next job's memory

    def _run(self, claim: Found) -> None:
        attempt = Attempt.current(claim.job)
        about = {"job": attempt.job_id, "attempt": attempt.number}
        log.log(logging.INFO if self._slot.is_large else logging.DEBUG, "job started", extra=about)
        reporter = Reporter(
            self._store, claim.job, self._slot, self._board, self._settings.max_trace_rows, self._allowance
        )
        try:
            outcome = self._solve(claim, reporter)
            self._slot.deadline = math.inf
            if isinstance(outcome, Result):
                is_held = _persist(self._store.finish, attempt, outcome, reporter.rows, claim.job)
                message, about = "job finished", about | {"status": outcome.status, "seconds": outcome.seconds}
            else:
                is_held = _persist(self._store.fail, attempt, outcome, reporter.rows)
                message, about = "job failed", about | {"detail": outcome["detail"]}
        except AbandonedError:
            is_held = False
        except Exception as error:
            log.exception("the solver raised an exception", extra=about)
            detail = f"the solver failed with {type(error).__name__}; the server's log has more, under this job's ID"
            is_held = _persist(self._store.fail, attempt, fault(500, detail), reporter.rows)
            message = "job failed"
        log.info(message if is_held else "attempt abandoned", extra=about)

    def _solve(self, claim: Found, reporter: Reporter) -> Result | dict[str, Any]:
        """The result, or why the job cannot have one."""
        try:
            data = _persist(self._store.problem, claim)
            if data is None:
                raise AbandonedError
            problem, options = open_problem(data), self._options(claim)
            if self._slot.is_large and (needed := memory_needed(problem, options)) > self._allowance:
                return memory_fault(f"it needs at least {readable_size(needed)}", self._allowance)
            self._slot.method = options.method.encode()[:63]
            self._slot.deadline = time.monotonic() + (options.time_limit or math.inf)
            if self._slot.lacks_kernels:
                return self._interpret(problem, options, reporter, Attempt.current(claim.job))
            return solve(problem, options, reporter)
        except InputError as error:
            return input_fault([error])
        except PastAllowanceError as error:
            return memory_fault(str(error), self._allowance)
        except MemoryError as error:
            return memory_fault(f"it ran out of memory ({str(error) or 'an allocation failed'})", self._allowance)
        except UnknownFormatError as error:
            return fault(500, f"{error}; upgrade the workers and send it again")
        except MissingFileError as error:
            return fault(500, str(error))

    def _interpret(self, problem: Problem, options: Options, reporter: Reporter, attempt: Attempt) -> Result:
        """A job is never the worse for it: one that fails or runs out of time waits for the compiled kernels."""
        try:
            with interpreted():
                result = solve(problem, options, reporter)
            if time.monotonic() < self._slot.deadline:
                return result
        except InputError:
            raise
        except Exception:
            log.debug("the kernels' plain Python failed", exc_info=True, extra={"job": attempt.job_id})
        _persist(self._store.enlarge, attempt, False)
        raise AbandonedError

    def _options(self, claim: Found) -> Options:
        given = claim.job.parsed("options")
        time_limit = min(given.get("time_limit") or math.inf, self._settings.max_solve_seconds)
        return Options.model_validate(given | {"time_limit": time_limit})


def _persist(call: Callable[..., T], *args: Any) -> T:
    """Wait for the store for as long as it takes: work already done is not thrown away."""
    outage = Outage()
    while True:
        try:
            return call(*args)
        except StoreUnavailableError as error:
            outage.note(error)
            time.sleep(RETRY_SECONDS)
