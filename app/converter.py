"""Run each conversion in the cheapest place where it holds up no other request.

Tiny ones run on the event loop, middling ones on a thread, and the rest in a reader process. A few bytes may
declare a vast problem, so the first two places have caps of their own, past which the work moves on to the next.

On a first start, a reader process compiles the file readers' kernels. Until it has, tiny files are read by those
kernels' plain Python, and larger ones wait.
"""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import astuple
from typing import Any

from app.conversions import READS_A_BODY, Caps, Conversion, Converted, Fields, job_from_file, verdict_on
from app.errors import ApiError
from app.readers import Readers, convert
from app.settings import Settings
from app.shares import Shares
from app.spool import MOST_IN_MEMORY, Spool
from app.unpacking import InflatedTooFarError, declared_size
from solvers import InputError, TooLargeError
from solvers.linalg.interpreter import interpreted
from solvers.warm_up import warm_up_readers
from workers.kernels import load_kernels

ON_THE_LOOP = Caps(body=64_000, nesting=1000, dimension=2000, order=200, containers=2000)
ON_A_THREAD = Caps(body=MOST_IN_MEMORY, nesting=1000, dimension=1_000_000, order=1500, containers=50_000)
THREADS = READERS = 3

log = logging.getLogger(__name__)


class Converter:
    def __init__(self, settings: Settings) -> None:
        body = int(settings.max_body)
        self._caps = Caps(
            body, settings.max_nesting, settings.max_dimension, settings.max_order, containers=body, is_isolated=True
        )
        self._loop_caps, self._thread_caps = (
            Caps(*map(min, astuple(self._caps), astuple(place))) for place in (ON_THE_LOOP, ON_A_THREAD)
        )
        self._threads = ThreadPoolExecutor(THREADS, "converter")
        self._readers = Readers(settings)
        self._thread_shares, self._reader_shares = Shares(THREADS), Shares(READERS)

    async def start(self) -> None:
        reader = asyncio.create_task(self._readers.start())
        self._starting = asyncio.create_task(self._load_after(reader))
        if await asyncio.wrap_future(self._threads.submit(load_kernels, warm_up_readers)):
            await self._starting
        else:
            log.info("compiling the file readers' kernels, once; small files are read meanwhile, and large ones wait")

    async def _load_after(self, reader: asyncio.Task[None]) -> None:
        with suppress(ApiError):  # it died, and the next is started when it is needed
            await reader
        await asyncio.wrap_future(self._threads.submit(warm_up_readers))

    def close(self) -> None:
        self._starting.cancel()
        self._readers.close()
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def run(self, owner: str, conversion: Conversion, source: Spool, **arguments: Any) -> tuple[Fields, Spool]:
        if conversion is job_from_file and not self._starting.done():
            if source.size <= ON_THE_LOOP.body and (
                found := await self._on_thread(owner, _interpret, conversion, source, self._loop_caps, arguments)
            ):
                return found.summary, Spool(found.data)
            await asyncio.shield(self._starting)
        # Judging an answer factorises matrices, which a small body says little about.
        if source.size <= ON_A_THREAD.body and conversion is not verdict_on:
            data = source.read()
            size = declared_size(data) if conversion in READS_A_BODY else len(data)
            with suppress(TooLargeError, InflatedTooFarError):
                if size <= ON_THE_LOOP.body:
                    summary, output = convert(conversion, data, self._loop_caps, arguments)
                    return summary, Spool(output)
            del data  # while it waits for a place, a body stays in its spool alone
            with suppress(TooLargeError, InflatedTooFarError):
                if size <= ON_A_THREAD.body:
                    found = await self._on_thread(owner, convert, conversion, source, self._thread_caps, arguments)
                    return found.summary, Spool(found.data)
        await asyncio.shield(self._starting)
        async with self._reader_shares.place(owner):
            return await self._readers.run(conversion, source, self._caps, arguments)

    async def _on_thread(
        self, owner: str, work: Callable[..., Any], conversion: Conversion, source: Spool, *others: Any
    ) -> Any:
        async with self._thread_shares.place(owner):
            return await asyncio.wrap_future(self._threads.submit(work, conversion, source.read(), *others))


def _interpret(conversion: Conversion, data: bytes, caps: Caps, arguments: Fields) -> Converted | None:
    """None if it must wait for the compiled kernels."""
    try:
        with interpreted():
            return convert(conversion, data, caps, arguments)
    except Exception as error:
        if isinstance(error, InputError | ApiError) and not isinstance(error, TooLargeError):
            raise
        return None
