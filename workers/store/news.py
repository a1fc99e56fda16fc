"""Wake the requests that wait on a job. One subscription serves them all, so a waiter costs only an event."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from workers.store.address import CONNECTION_OPTIONS
from workers.store.job import Found, Job
from workers.store.outages import Outage
from workers.store.scripts import NEWS_CHANNEL, StoreUnavailableError, translated_errors

RECONNECT_SECONDS = 0.25
QUIET_SECONDS = 30
LONGEST_SLEEP = 5
"""News is not kept for a subscriber that is away, so a waiter looks for itself this often."""


class Watch:
    def __init__(self, wants_rows: bool) -> None:
        self.wants_rows = wants_rows
        self.event = asyncio.Event()
        self.ending: Found | None = None
        """The job as it ended, with its result if that is small."""

    async def changed(self, seconds: float = LONGEST_SLEEP) -> None:
        """Returns when the job may have changed since the last call, and after `seconds` at the latest."""
        timer = asyncio.get_running_loop().call_later(min(seconds, LONGEST_SLEEP), self.event.set)
        try:
            await self.event.wait()
        finally:
            timer.cancel()
        self.event.clear()


class News:
    def __init__(self, url: str) -> None:
        self._url = url
        self._watches: dict[str, set[Watch]] = {}
        self._subscriber: asyncio.Task[None] | None = None
        self._outage = Outage()
        self.callbacks = Watch(wants_rows=False)
        """Wakes when a callback has become due."""
        self.closing = False
        """Once it is set, waiters answer with what they have."""

    @contextmanager
    def watch(self, job_id: str, *, rows: bool = False) -> Iterator[Watch]:
        """Enter this before reading the job, so that no change falls between the two."""
        watch = Watch(rows)
        watches = self._watches.setdefault(job_id, set())
        watches.add(watch)
        try:
            yield watch
        finally:
            watches.remove(watch)
            if not watches:
                del self._watches[job_id]

    def close(self) -> None:
        self.closing = True
        self._wake_all()

    def resubscribe(self) -> None:
        """After a failover: the demoted primary may go on answering, with no news."""
        if self._subscriber:
            self._subscriber.cancel()

    async def listen(self) -> None:
        """Runs until it is cancelled."""
        while True:
            self._subscriber = asyncio.create_task(self._listen_until_trouble())
            try:
                await asyncio.wait([self._subscriber])
            finally:
                self._subscriber.cancel()
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _listen_until_trouble(self) -> None:
        try:
            with translated_errors():
                await self._listen_while_connected()
        except StoreUnavailableError as error:
            self._outage.note(error)

    async def _listen_while_connected(self) -> None:
        client = redis.asyncio.Redis.from_url(self._url, retry=Retry(NoBackoff(), 0), **CONNECTION_OPTIONS)
        async with client, client.pubsub() as subscription:
            await subscription.subscribe(NEWS_CHANNEL)
            awaits_pong = False
            while (message := await subscription.get_message(timeout=QUIET_SECONDS)) or not awaits_pong:
                awaits_pong = message is None
                if message is None:
                    await subscription.ping()
                elif message["type"] == "subscribe":
                    self._outage.end()
                    self._wake_all()
                elif message["type"] == "message":
                    self._deliver(message["data"])

    def _deliver(self, message: bytes) -> None:
        job_id, news, job, result = message.split(b"\n", 3)
        if news == b"callback":
            self.callbacks.event.set()
            return
        for watch in self._watches.get(job_id.decode(), ()):
            if news == b"ended":
                watch.ending = Found(Job.from_reply(job), 1 if result else 0, result)
            if news != b"rows" or watch.wants_rows:
                watch.event.set()

    def _wake_all(self) -> None:
        for watches in self._watches.values():
            for watch in watches:
                watch.event.set()
