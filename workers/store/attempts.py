"""The store as workers use it. Every write names its attempt, and is refused unless that is the current one."""

import logging
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import orjson

from solvers import Result
from workers import studies
from workers.records import sealed, store_result
from workers.settings import WorkerSettings
from workers.store.census import Abilities
from workers.store.connections import Link
from workers.store.files import LEAST_FILED, Files, Parcel, new_file_name, read_part, read_span, slices
from workers.store.job import Found, Job, Part
from workers.store.scripts import CHANGE, CHUNK, READ, StoreUnavailableError, part_key
from workers.versions import FIRST_FORMAT, FORMAT

log = logging.getLogger(__name__)


class Attempt(NamedTuple):
    job_id: str
    number: int

    @classmethod
    def current(cls, job: Job) -> "Attempt":
        return cls(job.id, job.fields["attempts"])

    @property
    def is_chunk(self) -> bool:
        """A chunk's ID is its study's, a point, and the index that it began at."""
        return "." in self.job_id


class Attempts:
    """A write returns false if its attempt no longer holds the job. Every call may raise `StoreUnavailableError`."""

    def __init__(self, settings: WorkerSettings) -> None:
        self._lease = settings.lease_seconds
        self._most_rows = settings.max_trace_rows
        self._link = Link(settings.store_url)
        self._files = Files(settings.files) if settings.files else None

    def reconnect(self) -> None:
        """The next call opens a new connection."""
        self._link.close()

    def claim(self, lane: str) -> Found | None:
        """Take the lane's next job, under a lease."""
        reply = self._run("claim", lane, self._lease)
        return reply and Found(Job.from_reply(reply[0]), *reply[1:])

    def part(self, found: Found, part: Part) -> bytearray | None:
        """None if the job has been deleted. May raise `MissingFileError`."""
        job, data, size = found.job, bytearray(), found.job.record_size(part)
        for chunk in read_part(self._files, job, part) if job.is_filed(part) else self._chunks(found, part):
            if chunk is None:
                return None
            data += chunk
            if len(data) >= size:
                del data[int(size) :]
                break
        return data

    def _chunks(self, found: Found, part: Part) -> Iterator[bytes | None]:
        yield found.first_chunk
        for index in range(1, found.chunks):
            yield self._link.command("LINDEX", part_key(part, found.job.id), index)

    def job(self, job_id: str) -> Job | None:
        reply = self._link.run(READ, "part", job_id, "")
        return reply and Job.from_reply(reply[0])

    def part_of(self, job_id: str, part: Part) -> bytearray | None:
        """As `part`, for any job. None if it has no such part."""
        reply = self._link.run(READ, "part", job_id, part)
        return self.part(Found(Job.from_reply(reply[0]), *reply[1:]), part) if reply and reply[1] else None

    def changes(self, study: Job, start: int, stop: int) -> list[bytes] | None:
        """Those of some of its scenarios, as they are stored. None if it has been deleted."""
        table = self._span(study, *studies.table_span(study.fields["study"]["changes_at"], start, stop))
        offsets = studies.offsets_in(table or b"")
        data = self._span(study, offsets[0], offsets[-1]) if offsets else None
        return None if data is None else studies.items_in(data, offsets)

    def _span(self, job: Job, start: int, stop: int) -> bytes | None:
        if job.is_filed("problem"):
            return read_span(self._files, job, start, stop)
        pieces = [self._link.run(READ, "slice", job.id, *each) for each in slices(start, stop)]
        return None if None in pieces else b"".join(pieces)

    def deliver(
        self, attempt: Attempt, first: int, ended: Sequence[studies.Ended], pace: float, is_leaving: bool
    ) -> bool:
        """The answers of a chunk's scenarios from `first` on, which took `pace` seconds each."""
        return bool(self._run("deliver", *attempt, first, pace, int(is_leaving), *chain.from_iterable(ended)))

    def report(self, attempt: Attempt, rows: Sequence[bytes] = ()) -> bool:
        """Renew the lease, and add rows to the trace."""
        return bool(self._run("report", *attempt, self._lease, *self._trace(rows)))

    def keep(self, attempt: Attempt, result: Result, job: Job) -> bool:
        """Store an answer that is the job's result if the job then fails or is cut off."""
        return bool(self._run("keep", *attempt, *_summary(result), *self._parcel(attempt, result, job)))

    def finish(self, attempt: Attempt, result: Result, rows: Sequence[bytes] = (), job: Job | None = None) -> bool:
        """The job says in which forms its API can read a result. Without it, the first format is used."""
        parcel = self._parcel(attempt, result, job)
        return bool(self._run("finish", *attempt, *self._trace(rows), *_summary(result), *parcel))

    def cut_off(self, attempt: Attempt, result: Result, cause: str) -> bool:
        """End the job with the answer that was kept, or else with `result`. For a chunk, end the scenario so."""
        if attempt.is_chunk:
            return bool(self._run("blame", *attempt, *studies.answered(result, None)))
        return bool(self._run("stand", *attempt, cause)) or self.finish(attempt, result)

    def fail(self, attempt: Attempt, fault: dict[str, Any], rows: Sequence[bytes] = ()) -> bool:
        return bool(self._run("fail", *attempt, *self._trace(rows), orjson.dumps(fault)))

    def release(self, attempt: Attempt, death: str | None = None) -> bool:
        """Put the job back in the queue. `death` tells how its process died; the third such fails the job."""
        return bool(self._run("release", *attempt, death or ""))

    def enlarge(self, attempt: Attempt, may_stay: bool) -> bool:
        """Move a small job that has overrun to the large lane. With `may_stay`, the attempt may be allowed to go on."""
        return bool(self._run("enlarge", *attempt, int(may_stay)))

    def enrol(self, worker: str, abilities: Abilities, seconds: float) -> None:
        """Count a worker as ready for this long."""
        self._run("enrol", worker, str(abilities), seconds)

    def sweep(self) -> list[str]:
        """Remove expired jobs, and take back those whose leases have run out. Returns the IDs of the latter."""
        lapsed, more = [], True
        while more:
            found, more = self._run("sweep", self._lease)
            lapsed += [job_id.decode() for job_id in found]
        return lapsed

    def _parcel(self, attempt: Attempt, result: Result, job: Job | None) -> Parcel:
        terms, data = job.fields if job else {}, store_result(result)
        is_readable = terms.get("result_format", FIRST_FORMAT) >= FORMAT
        view = memoryview(sealed(data).data if is_readable else data)
        chunks = [view[start : start + CHUNK] for start in range(0, len(view), CHUNK)]
        if self._files and terms.get("result_may_be_filed") and len(view) >= LEAST_FILED:
            self._run("draft", name := new_file_name(attempt.job_id))
            try:
                self._files.write(name, chunks, len(view))
                return Parcel(len(view), file=name)
            except StoreUnavailableError as error:
                about = {"job": attempt.job_id, "cause": str(error.__cause__ or "")}
                log.warning(f"{error}; a result goes to the store instead", extra=about)
                self._run("abandon_draft", name)
        for index, chunk in enumerate(chunks[:-1]):
            if not self._run("stage", *attempt, index, chunk):
                break
        return Parcel(len(view), len(chunks) - 1, chunks[-1])

    def _trace(self, rows: Sequence[bytes]) -> tuple[bytes, int]:
        return b"\n".join(rows), self._most_rows

    def _run(self, *args: Any) -> Any:
        return self._link.run(CHANGE, *args)


def _summary(result: Result) -> tuple[str, bytes, bytes]:
    objective = None if result.objective is None else float(result.objective)
    return result.status, orjson.dumps(objective), orjson.dumps(result.warnings)
