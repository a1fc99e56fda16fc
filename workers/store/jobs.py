"""The store as the API uses it, from an event loop."""

import hashlib
import secrets
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import orjson

from workers.lanes import Lane
from workers.records import FORMAT
from workers.store.connections import Pool
from workers.store.deliveries import Deliveries
from workers.store.job import Found, Job
from workers.store.scripts import ADMIT, CHANGE, READ, Script, StoreUnavailableError, part_key

Part: TypeAlias = Literal["problem", "result"]
Admission: TypeAlias = Literal["accepted", "repeated", "conflict", "too_many", "too_much"]


class NoSuchJobError(Exception):
    """It never was, has gone, or is another owner's."""


class Callback(NamedTuple):
    url: str
    origin: str


@dataclass(frozen=True)
class NewJob:
    """All that is stored of a new job but its problem."""

    name: str | None
    kind: str
    lane: Lane
    options: dict[str, Any]
    warnings: list[str]
    fingerprint: str
    """Equal for two requests that ask the same; only needed with an idempotency key."""
    callback: Callback | None = None


class Quota(NamedTuple):
    retention_seconds: float
    queued_jobs: int
    stored_bytes: int | None

    @property
    def limits(self) -> tuple[int, int | str]:
        return self.queued_jobs, int(self.stored_bytes or 0) or ""


@dataclass(frozen=True)
class Census:
    queued: dict[str, int]
    running: int
    workers: int
    callbacks: int
    """Owed, and not yet delivered."""
    memory_allowance: int
    """The largest among the ready workers."""
    buckets: list[float]
    counters: dict[str, int]


def new_job_id() -> str:
    return secrets.token_hex(16)


class Jobs:
    """Every call may raise `StoreUnavailableError`."""

    def __init__(self, url: str, on_failover: Callable[[], None] = lambda: None) -> None:
        self._pool = Pool(url, on_failover)
        self.deliveries = Deliveries(self._pool)

    async def close(self) -> None:
        await self._pool.close()

    async def confirm_written(self) -> None:
        """Raises unless every change that the store has acknowledged is in its file.

        The store writes before it replies. If the write fails it replies all the same, unless it syncs every write,
        but it then refuses PING until it has caught up.
        """
        await self._pool.command("PING")

    async def foresee(self, owner: str, quota: Quota) -> Admission:
        """What would become of the least of jobs now."""
        return (await self._pool.run(ADMIT, "foresee", owner, *quota.limits)).decode()

    async def submit(
        self, job_id: str, owner: str, job: NewJob, problem: Iterable[bytes], repeat_key: str | None, quota: Quota
    ) -> tuple[Admission, Job]:
        """Store a job and queue it, or do neither. `problem` gives the chunks."""
        fields = {
            "format": FORMAT,
            "id": job_id,
            "owner": owner,
            "kind": job.kind,
            "lane": job.lane,
            "retention": str(quota.retention_seconds),
            "repeat_key": hashlib.sha256(repeat_key.encode()).hexdigest() if repeat_key else "",
            "fingerprint": job.fingerprint,
            **{name: orjson.dumps(getattr(job, name)).decode() for name in ("name", "options", "warnings")},
        }
        if job.callback:
            fields |= {"callback": job.callback.url, "callback_origin": job.callback.origin}
        chunks = iter(problem)
        last = next(chunks)
        size, staged = len(last), 0
        try:
            for chunk in chunks:
                await self._pool.run(ADMIT, "stage", job_id, staged, last)
                last, size, staged = chunk, size + len(chunk), staged + 1
            verdict, stored = await self._pool.run(
                ADMIT, "submit", orjson.dumps(fields), size, staged, last, *quota.limits
            )
        except StoreUnavailableError:
            if staged:  # they would expire, but may be what has filled the store
                with suppress(StoreUnavailableError):
                    await self._pool.command("DEL", part_key("staged", job_id))
            raise
        if verdict == b"incomplete":
            raise StoreUnavailableError("the store was away while the problem was being written")
        return verdict.decode(), Job.from_reply(stored)

    async def find(self, job_id: str, owner: str, part: Part | None = None) -> Found:
        stored, chunks, first_chunk = await self._run_on_job(READ, "job", job_id, owner, part or "")
        return Found(Job.from_reply(stored), chunks, first_chunk)

    async def chunks(self, found: Found, part: Part) -> AsyncIterator[bytes]:
        for index in range(found.chunks):
            chunk = (
                await self._pool.command("LINDEX", part_key(part, found.job.id), index) if index else found.first_chunk
            )
            if chunk is None:
                raise NoSuchJobError
            yield chunk

    async def trace(self, job_id: str, owner: str, after: int) -> tuple[Job, list[bytes]]:
        """The job and its rows past an iteration, each as JSON, as they stood at one moment."""
        stored, rows = await self._run_on_job(READ, "trace", job_id, owner, after)
        return Job.from_reply(stored), rows

    async def newest(self, owner: str, state: str | None, cursor: str | None, limit: int) -> list[Job]:
        found = await self._pool.run(READ, "list", owner, state or "", cursor or "+inf", limit)
        return [Job.from_reply(stored) for stored in found]

    async def cancel(self, job_id: str, owner: str) -> Job:
        return Job.from_reply(await self._run_on_job(CHANGE, "cancel", job_id, owner))

    async def delete(self, job_id: str, owner: str) -> None:
        await self._run_on_job(CHANGE, "delete", job_id, owner)

    async def sweep(self, lease_seconds: float) -> None:
        """Workers sweep too. With this, jobs expire while there are none."""
        await self._pool.run(CHANGE, "sweep", lease_seconds)

    async def census(self) -> Census:
        census, flat = await self._pool.run(READ, "census")
        counters = {name.decode(): int(count) for name, count in zip(flat[::2], flat[1::2], strict=True)}
        return Census(**orjson.loads(census), counters=counters)

    async def _run_on_job(self, script: Script, *args: Any) -> Any:
        reply = await self._pool.run(script, *args)
        if reply is None:
            raise NoSuchJobError
        return reply
