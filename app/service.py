"""What the routes share: the store, the news of jobs, the converter, and the limits that span requests."""

import asyncio
import gc
from collections.abc import Awaitable, Callable
from typing import Any, Self

from fastapi import Request

from app.bases import Bases
from app.callbacks import Courier
from app.converter import Converter
from app.feeds import Feeds
from app.rooms import Room
from app.settings import Settings
from workers.store.census import Abilities, reasons_to_wait
from workers.store.files import Files
from workers.store.job import Job
from workers.store.jobs import Jobs, Quota
from workers.store.news import News
from workers.store.outages import Outage, Refusals
from workers.store.scripts import StoreUnavailableError

SWEEPS_IN_A_LEASE = 5


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.news = News(settings.store_url)
        self.jobs = Jobs(settings.store_url, self.news.resubscribe, Files(settings.files) if settings.files else None)
        self.bases = Bases(self.jobs)
        self.feeds = Feeds(self.jobs)
        self.uploads = Room(settings.upload_room, "uploads")
        self.downloads = Room(settings.max_downloading, "downloads")
        self.converter = Converter(settings)
        self.quota = Quota(settings.retention_seconds, settings.max_queued_jobs, settings.max_stored)
        self.memory_allowance: int | None = settings.job_memory
        """What the workers allow a job, as far as is known here."""
        self._workers: list[Abilities] = []
        self.refusals = Refusals()

    async def __aenter__(self) -> Self:
        await self.converter.start()
        chores = map(self._repeat, (self._keep_house, self.jobs.clear_litter))
        self._tasks = [asyncio.create_task(each) for each in (self.news.listen(), *chores)]
        if self.settings.callback_origins:
            courier = Courier(self.settings, self.jobs.deliveries, self.news.callbacks)
            self._tasks.append(asyncio.create_task(courier.run()))
        gc.freeze()  # a full collection over the libraries' objects would stall a request
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks, timeout=1)
        self.converter.close()
        await self.jobs.close()

    def document(self, job: Job) -> dict[str, Any]:
        """The job as callers see it, with the reason if no worker can take it yet."""
        document = job.document()
        document["warnings"] += reasons_to_wait(job, self._workers)
        return document

    async def count_workers(self) -> int:
        self._workers = (await self.jobs.census()).workers
        allowances = (worker.memory_allowance for worker in self._workers)
        self.memory_allowance = max(allowances, default=self.memory_allowance)
        return len(self._workers)

    async def _keep_house(self) -> None:
        await self.count_workers()
        await self.jobs.sweep(self.settings.lease_seconds)
        await self.jobs.confirm_accepting()

    async def _repeat(self, chore: Callable[[], Awaitable[None]]) -> None:
        outage = Outage()
        while True:
            try:
                await chore()
                outage.end()
            except StoreUnavailableError as error:
                outage.note(error)
            await asyncio.sleep(self.settings.lease_seconds / SWEEPS_IN_A_LEASE)


def service_of(request: Request) -> Service:
    return request.app.state.service


def owner_of(request: Request) -> str:
    """Whose jobs the request may see, as `app.access` decided."""
    return request.scope["farkas.owner"]
