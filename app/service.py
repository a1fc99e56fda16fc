"""What the routes share: the store, the news of jobs, the converter, and the limits that span requests."""

import asyncio
import gc
from contextlib import suppress
from typing import Self

from fastapi import Request

from app.callbacks import Courier
from app.converter import Converter
from app.feeds import Feeds
from app.settings import Settings
from app.uploads import Uploads
from workers.kernels import compiling_is_logged
from workers.store.jobs import Jobs, Quota
from workers.store.news import News
from workers.store.scripts import StoreUnavailableError

SWEEPS_IN_A_LEASE = 5


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.news = News(settings.store_url)
        self.jobs = Jobs(settings.store_url, on_failover=self.news.resubscribe)
        self.feeds = Feeds(self.jobs)
        self.uploads = Uploads(settings.upload_room)
        self.converter = Converter(settings)
        self.quota = Quota(settings.retention_seconds, settings.max_queued_jobs, settings.max_stored)
        self.memory_allowance: int | None = settings.job_memory
        """What the workers allow a job, as far as is known here."""

    async def __aenter__(self) -> Self:
        with compiling_is_logged("the file readers' kernels"):
            await self.converter.start()
        self._tasks = [asyncio.create_task(self.news.listen()), asyncio.create_task(self._keep_house())]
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

    async def count_workers(self) -> int:
        census = await self.jobs.census()
        self.memory_allowance = census.memory_allowance or self.memory_allowance
        return census.workers

    async def _keep_house(self) -> None:
        while True:
            with suppress(StoreUnavailableError):
                await self.count_workers()
                await self.jobs.sweep(self.settings.lease_seconds)
            await asyncio.sleep(self.settings.lease_seconds / SWEEPS_IN_A_LEASE)


def service_of(request: Request) -> Service:
    return request.app.state.service


def owner_of(request: Request) -> str:
    """Whose jobs the request may see, as `app.access` decided."""
    return request.scope["farkas.owner"]
