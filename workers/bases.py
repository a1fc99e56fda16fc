"""What a solving process keeps between jobs: the last problem that others were changed from, with its warm start."""

from contextlib import suppress
from typing import NamedTuple

from solvers import Options, Problem
from solvers.methods.warm import WarmStart, can_start_warm
from workers.records import open_problem, open_result
from workers.store.attempts import Attempts
from workers.store.files import MissingFileError
from workers.store.outages import persist
from workers.versions import UnknownFormatError


class Base(NamedTuple):
    job_id: str
    problem: Problem
    start: WarmStart | None


class Bases:
    def __init__(self, store: Attempts) -> None:
        self._store = store
        self._kept: Base | None = None

    def forget(self, unless: str | None = None) -> None:
        """Before another job, against whose memory it would count."""
        if self._kept and self._kept.job_id != unless:
            self._kept = None

    def of(self, job_id: str) -> Base | None:
        """None if the job has gone, or has no result yet. May raise what opening a record does."""
        if self._kept is None or self._kept.job_id != job_id:
            self._kept = None
            stored = persist(self._store.part_of, job_id, "result")
            if not (data := stored and persist(self._store.part_of, job_id, "problem")):
                return None
            problem, start = open_problem(data), None
            if stored and can_start_warm(problem, Options()):
                result = open_result(stored)
                start = WarmStart(problem, result["solution"] if result["status"] == "optimal" else None)
            self._kept = Base(job_id, problem, start)
        return self._kept

    def start_from(self, job_id: str, problem: Problem, options: Options) -> WarmStart | None:
        """For a job that outlives its base, and so does without it if it must."""
        with suppress(MissingFileError, UnknownFormatError):
            if can_start_warm(problem, options) and (base := self.of(job_id)):
                return base.start
        return None
