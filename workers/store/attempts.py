"""The store as workers use it. Every write names its attempt, and is refused unless that is the current one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from solvers import Result
from workers.records import store_result
from workers.settings import WorkerSettings
from workers.store.connections import Link
from workers.store.job import Found, Job
from workers.store.scripts import CHANGE, CHUNK, part_key


class Attempt(NamedTuple):
    job_id: str
    number: int

    @classmethod
    def current(cls, job: Job) -> "Attempt":
        return cls(job.id, job.fields["attempts"])


class Attempts:
    """A write returns false if its attempt no longer holds the job. Every call may raise `StoreUnavailableError`."""

    def __init__(self, settings: WorkerSettings) -> None:
        self._lease = settings.lease_seconds
        self._most_rows = settings.max_trace_rows
        self._link = Link(settings.store_url)

    def claim(self, lane: str) -> Found | None:
        """Take the lane's next job, under a lease."""
        reply = self._run("claim", lane, self._lease)
        return reply and Found(Job.from_reply(reply[0]), *reply[1:])

    def problem(self, claim: Found) -> bytearray | None:
        """None if the job has been deleted."""
        data = bytearray(claim.first_chunk)
        for index in range(1, claim.chunks):
            chunk = self._link.command("LINDEX", part_key("problem", claim.job.id), index)
            if chunk is None:
                return None
            data += chunk
        return data

    def report(self, attempt: Attempt, rows: Sequence[bytes] = ()) -> bool:
        """Renew the lease, and add rows to the trace."""
        return bool(self._run("report", *attempt, self._lease, *self._trace(rows)))

    def finish(self, attempt: Attempt, result: Result, rows: Sequence[bytes] = ()) -> bool:
        data = memoryview(store_result(result))
        *staged, last = (data[start : start + CHUNK] for start in range(0, len(data), CHUNK))
        for index, chunk in enumerate(staged):
            if not self._run("stage", *attempt, index, chunk):
                break
        objective = None if result.objective is None else float(result.objective)
        summary = result.status, orjson.dumps(objective), orjson.dumps(result.warnings)
        return bool(self._run("finish", *attempt, *self._trace(rows), *summary, len(data), len(staged), last))

    def fail(self, attempt: Attempt, fault: dict[str, Any], rows: Sequence[bytes] = ()) -> bool:
        return bool(self._run("fail", *attempt, *self._trace(rows), orjson.dumps(fault)))

    def release(self, attempt: Attempt, death: str | None = None) -> bool:
        """Put the job back in the queue. `death` tells how its process died; the third such fails the job."""
        return bool(self._run("release", *attempt, death or ""))

    def enlarge(self, attempt: Attempt, may_stay: bool) -> bool:
        """Move a small job that has overrun to the large lane. With `may_stay`, the attempt may be allowed to go on."""
        return bool(self._run("enlarge", *attempt, int(may_stay)))

    def enrol(self, worker: str, memory_allowance: int, seconds: float) -> None:
        """Count a worker as ready for this long."""
        self._run("enrol", f"{worker} {int(memory_allowance)}", seconds)

    def sweep(self) -> list[str]:
        """Remove expired jobs, and take back those whose leases have run out. Returns the IDs of the latter."""
        lapsed, more = [], True
        while more:
            found, more = self._run("sweep", self._lease)
            lapsed += [job_id.decode() for job_id in found]
        return lapsed

    def _trace(self, rows: Sequence[bytes]) -> tuple[bytes, int]:
        return b"\n".join(rows), self._most_rows

    def _run(self, *args: Any) -> Any:
        return self._link.run(CHANGE, *args)
