"""Trace rows for streams and polls. An owner's calls share their reads, and a fixed part of the API's time."""

import asyncio
from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from workers.store.job import Job
from workers.store.jobs import Jobs

# For each owner. Either rate takes about a twentieth of the event loop's time.
UPDATES_A_SECOND = 500
BYTES_A_SECOND = 30e6


class Update(NamedTuple):
    job: Job
    rows: list[bytes]
    events: bytes
    """The same rows, as server-sent events."""
    last_iteration: int


class _Ask(NamedTuple):
    after: int
    answer: asyncio.Future[Update]


class Feeds:
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._asks: dict[str, dict[str, list[_Ask]]] = defaultdict(dict)
        """By owner, and then by job, in the order of their turns."""
        self._feeders: dict[str, asyncio.Task[None]] = {}

    async def update(self, job_id: str, owner: str, after: int) -> Update:
        """The job and its rows past an iteration, as they stood at one moment after this call."""
        ask = _Ask(after, asyncio.get_running_loop().create_future())
        self._asks[owner].setdefault(job_id, []).append(ask)
        if owner not in self._feeders or self._feeders[owner].done():
            self._feeders[owner] = asyncio.create_task(self._feed(owner))
        return await ask.answer

    async def _feed(self, owner: str) -> None:
        while waiting := self._asks[owner]:
            job_id = next(iter(waiting))
            asks = waiting.pop(job_id)
            try:
                await self._answer(job_id, owner, asks)
            except Exception as error:
                for ask in asks:
                    if not ask.answer.done():
                        ask.answer.set_exception(error)

    async def _answer(self, job_id: str, owner: str, asks: list[_Ask]) -> None:
        job, rows = await self._jobs.trace(job_id, owner, min(ask.after for ask in asks))
        iterations = [_iteration_of(row) for row in rows]
        events = [b"id: %d\nevent: iteration\ndata: %b\n\n" % each for each in zip(iterations, rows, strict=True)]
        for after, answer in asks:
            if answer.done():  # its caller has hung up
                continue
            first = bisect_right(iterations, after)
            unseen = b"".join(events[first:])
            answer.set_result(Update(job, rows[first:], unseen, iterations[-1] if unseen else after))
            await asyncio.sleep(1 / UPDATES_A_SECOND + len(unseen) / BYTES_A_SECOND)


def _iteration_of(row: bytes) -> int:
    """Every row starts with it, and parsing the rest would take ten times as long."""
    return int(row[len(b'{"iteration":') : row.index(b",")])
