"""Run one attempt at a job, from its claim to its result."""

import gc
import logging
import math
import time
from dataclasses import replace
from typing import Any

import orjson

from solvers import InputError, Observer, Options, Problem, Result, solve
from solvers.linalg.interpreter import interpreted
from solvers.memory import memory_needed
from solvers.result import TraceRow
from solvers.warm_up import warm_up
from workers.bases import Bases
from workers.board import Board, Slot
from workers.chunks import Chunk
from workers.faults import AbandonedError, PastAllowanceError, fault_of, memory_fault, readable_size
from workers.lanes import SMALL_FACTOR
from workers.records import open_problem
from workers.settings import WorkerSettings
from workers.store.attempts import Attempt, Attempts
from workers.store.job import Found, Job
from workers.store.outages import RETRY_SECONDS, persist
from workers.store.scripts import StoreUnavailableError
from workers.versions import lane_of

REPORT_SECONDS = 0.04
"""Iterations quicker than this share one round trip to the store."""
BASE_SHARE = 0.02
"""A problem whose record takes more of a job's memory starts afresh: its base and basis could crowd it out."""
PLAIN = "this is the plain answer: the extra work that the options ask for was stopped"

log = logging.getLogger(__name__)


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
            if not persist(self._store.enlarge, self._attempt, self._slot.takes_large_jobs):
                raise AbandonedError
            self._slot.is_large = True

    def threads(self) -> int:
        return self._board.share_of_threads() if self._slot.is_large else 1


class Runner:
    """Runs jobs in one solving process, one after another."""

    def __init__(self, settings: WorkerSettings, store: Attempts, board: Board, slot: Slot) -> None:
        self._settings, self._store, self._board, self._slot = settings, store, board, slot
        self._allowance = settings.memory_allowance
        self._bases = Bases(store)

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
                self._bases.forget(unless=claim.job.fields.get("of") or claim.job.fields.get("base"))
                (self._run_chunk if "of" in claim.job.fields else self._run)(claim)
        except StoreUnavailableError:
            pass  # the sweep rings again for a job that is still queued
        finally:
            was_large = self._slot.is_large
            self._slot.end()
        if was_large:
            gc.collect()  # arrays left in a cycle would count against the next job's memory

    def _run_chunk(self, claim: Found) -> None:
        attempt = Attempt.current(claim.job)
        try:
            if (study := persist(self._store.job, claim.job.fields["of"])) is None:
                raise AbandonedError
            options, chunk = (
                self._options(study),
                Chunk(self._store, claim.job, self._slot, self._board, self._allowance),
            )
            chunk.run(study, options, self._bases.of(study.id))
        except AbandonedError:
            persist(self._store.release, attempt)  # it may be all that is left of a study that has gone
        except Exception as error:
            about = {"job": attempt.job_id, "attempt": attempt.number}
            persist(self._store.fail, attempt, fault_of(error, self._allowance, about))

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
                is_held = persist(self._store.finish, attempt, outcome, reporter.rows, claim.job)
                message, about = "job finished", about | {"status": outcome.status, "seconds": outcome.seconds}
            else:
                is_held = persist(self._store.fail, attempt, outcome, reporter.rows)
                message, about = "job failed", about | {"detail": outcome["detail"]}
        except AbandonedError:
            is_held = False
        except Exception as error:
            is_held = persist(self._store.fail, attempt, fault_of(error, self._allowance, about), reporter.rows)
            message = "job failed"
        log.info(message if is_held else "attempt abandoned", extra=about)

    def _solve(self, claim: Found, reporter: Reporter) -> Result | dict[str, Any]:
        """The result, or why the job cannot have one."""
        try:
            data = persist(self._store.part, claim, "problem")
            if data is None:
                raise AbandonedError
            problem, options = open_problem(data), self._options(claim.job)
            if self._slot.is_large and (needed := memory_needed(problem, options)) > self._allowance:
                return memory_fault(f"it needs at least {readable_size(needed)}", self._allowance)
            self._slot.method = options.method.encode()[:63]
            self._slot.deadline = time.monotonic() + (options.time_limit or math.inf)
            if self._slot.lacks_kernels:
                return self._interpret(problem, options, reporter, Attempt.current(claim.job))
            base = claim.job.fields.get("base") if len(data) < BASE_SHARE * self._allowance else None
            return solve(problem, options, reporter, base and self._bases.start_from(base, problem, options))
        except Exception as error:
            return fault_of(error, self._allowance, {"job": claim.job.id, "attempt": claim.job.fields["attempts"]})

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
        persist(self._store.enlarge, attempt, False)
        raise AbandonedError

    def _options(self, job: Job) -> Options:
        given = job.parsed("options")
        time_limit = min(given.get("time_limit") or math.inf, self._settings.max_solve_seconds)
        return Options.model_validate(given | {"time_limit": time_limit})
