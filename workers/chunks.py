"""Run one attempt at a chunk of a study's scenarios."""

import math
import time
from typing import Any

from solvers import Observer, Options, Result, solve
from solvers.problems.changing import changed
from workers import binary, studies
from workers.bases import Base
from workers.board import Board, Slot
from workers.faults import AbandonedError, PastAllowanceError, fault_of, readable_size
from workers.store.attempts import Attempt, Attempts
from workers.store.job import Job
from workers.store.outages import persist

DELIVERY_SECONDS = 0.05
DELIVERY_BYTES = 1_000_000
"""Answers wait no longer, and in no greater bulk, to share a round trip to the store."""
LONGEST_TURN = 1.0
"""Seconds. A chunk that proves slower than its study's pace promised goes back to the queue with what it has left."""


class Chunk(Observer):
    """Its scenarios have no trace. Each delivery of their answers tells whether to go on."""

    def __init__(self, store: Attempts, claimed: Job, slot: Slot, board: Board, allowance: int) -> None:
        self._store, self._slot, self._board, self._allowance = store, slot, board, allowance
        self._attempt, self._is_single = Attempt.current(claimed), claimed.fields.get("singly", False)
        self._first, self._stop = claimed.fields["first"], claimed.fields["stop"]
        self._waiting: list[studies.Ended] = []
        self._bytes, self._pace = 0, 0.0
        self._due = time.monotonic() + DELIVERY_SECONDS

    def run(self, study: Job, options: Options, base: Base | None) -> None:
        """Raises `AbandonedError` once the study has been cancelled, or the chunk given to another attempt."""
        stored = persist(self._store.changes, study, self._first, self._stop)
        if base is None or stored is None:
            raise AbandonedError
        began, self._slot.method = time.monotonic(), options.method.encode()[:63]
        for count, changes in enumerate(stored, 1):
            self._slot.began = time.monotonic()
            self._slot.deadline = self._slot.began + (options.time_limit or math.inf)
            outcome = self._solve(base, changes, options)
            ended = studies.answered(outcome, options.keep) if isinstance(outcome, Result) else studies.failed(outcome)
            self._waiting.append(ended)
            self._slot.deadline, self._bytes = math.inf, self._bytes + len(ended.stored)
            self._pace = (spent := time.monotonic() - began) / count
            if count == len(stored) or spent > LONGEST_TURN or self._slot.is_draining:
                self._deliver(is_leaving=True)
                return
            if self._is_single or self._bytes > DELIVERY_BYTES:
                self._deliver()
            self.checkpoint()

    def _solve(self, base: Base, changes: bytes, options: Options) -> Result | dict[str, Any]:
        try:
            return solve(changed(base.problem, binary.unpack(changes)), options, self, base.start)
        except Exception as error:
            return fault_of(error, self._allowance, {"job": self._attempt.job_id, "attempt": self._attempt.number})

    def checkpoint(self) -> None:
        if time.monotonic() >= self._due:
            self._deliver()

    def _deliver(self, is_leaving: bool = False) -> None:
        began, deadline, self._slot.deadline = time.monotonic(), self._slot.deadline, math.inf
        if not persist(self._store.deliver, self._attempt, self._first, self._waiting, self._pace, is_leaving):
            raise AbandonedError
        self._first, self._waiting, self._bytes = self._first + len(self._waiting), [], 0
        self._due = time.monotonic() + DELIVERY_SECONDS
        self._slot.deadline = deadline + (time.monotonic() - began)  # a store that is away is no fault of the step's

    def reserve(self, size: int) -> None:
        if size > self._allowance:
            raise PastAllowanceError(f"it needs at least {readable_size(size)}")

    def threads(self) -> int:
        return self._board.share_of_threads()
