"""What a solving process keeps between jobs: the last problem that others were changed from, with its warm start."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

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

    def of(self, job_id: str, options: Options) -> Base | None:
        """None if the job has gone. May raise what opening a problem does."""
        if self._kept is None or self._kept.job_id != job_id:
            self._kept = None
            if (data := persist(self._store.part_of, job_id, "problem")) is None:
                return None
            problem = open_problem(data)
            is_warm = can_start_warm(problem, options)
            self._kept = Base(job_id, problem, WarmStart(problem, self._solution(job_id)) if is_warm else None)
        return self._kept

    def start_from(self, job_id: str, problem: Problem, options: Options) -> WarmStart | None:
        """For a job that outlives its base, and so does without it if it must."""
        with suppress(MissingFileError, UnknownFormatError):
            if can_start_warm(problem, options) and (base := self.of(job_id, options)):
                return base.start
        return None

    def _solution(self, job_id: str) -> dict[str, np.ndarray] | None:
        with suppress(MissingFileError, UnknownFormatError):
            data = persist(self._store.part_of, job_id, "result")
            if data and (result := open_result(data))["status"] == "optimal":
                return result["solution"]
        return None
