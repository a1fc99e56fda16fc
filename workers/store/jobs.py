"""The store as the API uses it, from an event loop."""

import asyncio
import hashlib
import secrets
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import orjson

from workers import studies
from workers.lanes import Lane
from workers.store.census import Abilities, Census
from workers.store.connections import Pool
from workers.store.deliveries import Deliveries
from workers.store.files import (
    LEAST_FILED,
    Files,
    MissingFileError,
    Parcel,
    new_file_name,
    read_part,
    read_span,
    slices,
)
from workers.store.job import Found, Job, Part
from workers.store.scripts import ADMIT, CHANGE, CHUNK, READ, Script, StoreUnavailableError, part_key
from workers.versions import FIRST_FORMAT, FORMAT, format_of_options, queue_name

FILE_THREADS = 8
PAGE_BYTES = 4_000_000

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
    problem_format: int = FIRST_FORMAT
    problem_size: int = 0
    base: str | None = None
    """The job whose answer it may start from."""
    study: Sequence[int] | None = None
    """The fields of a `Study`."""


class Quota(NamedTuple):
    retention_seconds: float
    queued_jobs: int
    stored_bytes: int | None

    @property
    def limits(self) -> tuple[int, int | str]:
        return self.queued_jobs, int(self.stored_bytes or 0) or ""


def new_job_id() -> str:
    return secrets.token_hex(16)


class Jobs:
    """Every call may raise `StoreUnavailableError`."""

    def __init__(self, url: str, on_failover: Callable[[], None] = lambda: None, files: Files | None = None) -> None:
        self._pool = Pool(url, on_failover)
        self._files, self._file_threads = files, ThreadPoolExecutor(FILE_THREADS, "files")
        self.deliveries = Deliveries(self._pool)

    async def close(self) -> None:
        self._file_threads.shutdown(wait=False, cancel_futures=True)
        await self._pool.close()

    async def confirm_accepting(self) -> None:
        """Raises unless the store takes new jobs: it is the primary, and neither its memory nor its disk is full."""
        await self._pool.run(ADMIT, "probe")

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
        file = new_file_name(job_id) if self._files and job.problem_size >= LEAST_FILED else ""
        # A worker of the first release knows no files, callbacks, bases or studies.
        is_new = file or job.callback or job.base or job.study
        version = FORMAT if is_new else max(job.problem_format, format_of_options(job.options))
        fields: dict[str, Any] = {
            "format": version,
            "result_format": FORMAT,
            "result_may_be_filed": self._files is not None,
            "id": job_id,
            "owner": owner,
            "kind": job.kind,
            "lane": queue_name(job.lane, version),
            "retention": str(quota.retention_seconds),
            "repeat_key": hashlib.sha256(repeat_key.encode()).hexdigest() if repeat_key else "",
            "fingerprint": job.fingerprint,
            **{name: orjson.dumps(getattr(job, name)).decode() for name in ("name", "options", "warnings")},
        }
        if job.callback:
            fields |= {"callback": job.callback.url, "callback_origin": job.callback.origin}
        if job.base:
            fields["base"] = job.base
        if job.study:
            fields["study"] = studies.Study(*job.study)._asdict() | {"ended": 0, "statuses": {}}
        try:
            parcel = await (self._file(file, problem, job.problem_size) if file else self._stage(job_id, iter(problem)))
            verdict, stored = await self._pool.run(ADMIT, "submit", orjson.dumps(fields), *quota.limits, *parcel)
        except StoreUnavailableError:
            if job.problem_size > CHUNK:
                with suppress(StoreUnavailableError):
                    await self._pool.run(CHANGE, "abandon", job_id, file)
            raise
        if verdict == b"incomplete":
            raise StoreUnavailableError("the store was away while the problem was being written")
        return verdict.decode(), Job.from_reply(stored)

    async def _stage(self, job_id: str, chunks: Iterator[bytes]) -> Parcel:
        last = next(chunks)
        size, staged = len(last), 0
        for chunk in chunks:
            await self._pool.run(ADMIT, "stage", job_id, staged, last)
            last, size, staged = chunk, size + len(chunk), staged + 1
        return Parcel(size, staged, last)

    async def _file(self, name: str, chunks: Iterable[bytes], size: int) -> Parcel:
        assert self._files is not None
        await self._pool.run(ADMIT, "draft", name)
        await self._on_thread(self._files.write, name, chunks, size)
        return Parcel(size, file=name)

    async def find(self, job_id: str, owner: str, part: Part | None = None) -> Found:
        stored, chunks, first_chunk = await self._run_on_job(READ, "job", job_id, owner, part or "")
        return Found(Job.from_reply(stored), chunks, first_chunk)

    async def chunks(self, found: Found, part: Part) -> AsyncIterator[bytes]:
        """May raise `MissingFileError`."""
        job, left = found.job, found.job.record_size(part)
        async for chunk in self._filed_chunks(job, part) if job.is_filed(part) else self._stored_chunks(found, part):
            yield chunk if len(chunk) <= left else chunk[: int(left)]
            if (left := left - len(chunk)) <= 0:
                return

    async def scenarios(self, job_id: str, owner: str, start: int, limit: int) -> tuple[list[bytes], list[bytes]]:
        """Their names and their answers, as they are stored. May raise `MissingFileError`."""
        stored, answers = await self._run_on_job(READ, "answers", job_id, owner, start, limit, PAGE_BYTES)
        if not answers:
            return [], []
        job = Job.from_reply(stored)
        table = studies.table_span(job.fields["study"]["names_at"], start, start + len(answers))
        offsets = studies.offsets_in(await self._span(job, *table))
        return studies.items_in(await self._span(job, offsets[0], offsets[-1]), offsets), answers

    async def _span(self, job: Job, start: int, stop: int) -> bytes:
        if job.is_filed("problem"):
            return await self._on_thread(read_span, self._files, job, start, stop)
        return b"".join([await self._run_on_job(READ, "slice", job.id, *each) for each in slices(start, stop)])

    async def _filed_chunks(self, job: Job, part: Part) -> AsyncIterator[bytes]:
        chunks = read_part(self._files, job, part)
        try:
            while chunk := await self._on_thread(next, chunks, b""):
                yield chunk
        except MissingFileError:
            await self.find(job.id, job.fields["owner"])  # it may just have been deleted
            raise

    async def _stored_chunks(self, found: Found, part: Part) -> AsyncIterator[bytes]:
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
        if await self._run_on_job(CHANGE, "delete", job_id, owner) == b"filed":
            with suppress(StoreUnavailableError):  # they stay on the list, and go later
                await self.clear_litter()

    async def sweep(self, lease_seconds: float) -> None:
        """Workers sweep too. With this, jobs expire while there are none."""
        await self._pool.run(CHANGE, "sweep", lease_seconds)

    async def clear_litter(self) -> None:
        """Delete the files that belong to no job any more."""
        deleted: list[bytes] = []
        while self._files and (deleted := await self._pool.run(CHANGE, "litter", *deleted)):
            await self._on_thread(self._files.remove, [name.decode() for name in deleted])

    async def census(self) -> Census:
        census, workers, flat = await self._pool.run(READ, "census")
        counters = {name.decode(): int(count) for name, count in zip(flat[::2], flat[1::2], strict=True)}
        return Census(**orjson.loads(census), workers=list(map(Abilities.of_entry, workers)), counters=counters)

    async def _on_thread(self, call: Callable[..., Any], *args: Any) -> Any:
        return await asyncio.wrap_future(self._file_threads.submit(call, *args))

    async def _run_on_job(self, script: Script, *args: Any) -> Any:
        reply = await self._pool.run(script, *args)
        if reply is None:
            raise NoSuchJobError
        return reply
