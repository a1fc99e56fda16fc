"""Run each conversion in the cheapest place where it holds up no other request.

Tiny ones run on the event loop, middling ones on a thread, and the rest in a reader process. A few bytes may
declare a vast problem, so the first two places have caps of their own, past which the work moves on to the next.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import astuple
from typing import Any

from app.conversions import READS_A_BODY, Caps, Conversion, Fields, verdict_on
from app.readers import Readers, convert
from app.settings import Settings
from app.shares import Shares
from app.spool import MOST_IN_MEMORY, Spool
from app.unpacking import InflatedTooFarError, declared_size
from solvers import TooLargeError, formats

ON_THE_LOOP = Caps(body=64_000, nesting=1000, dimension=2000, order=200, containers=2000)
ON_A_THREAD = Caps(body=MOST_IN_MEMORY, nesting=1000, dimension=1_000_000, order=1500, containers=50_000)
THREADS = READERS = 3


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
        await asyncio.gather(self._readers.start(), asyncio.wrap_future(self._threads.submit(formats.warm_up)))

    def close(self) -> None:
        self._readers.close()
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def run(self, owner: str, conversion: Conversion, source: Spool, **arguments: Any) -> tuple[Fields, Spool]:
        # Judging an answer factorises matrices, which a small body says little about.
        if source.size <= ON_A_THREAD.body and conversion is not verdict_on:
            data = source.read()
            size = declared_size(data) if conversion in READS_A_BODY else len(data)
            with suppress(TooLargeError, InflatedTooFarError):
                if size <= ON_THE_LOOP.body:
                    summary, output = convert(conversion, data, self._loop_caps, arguments)
                    return summary, Spool(output)
            with suppress(TooLargeError, InflatedTooFarError):
                if size <= ON_A_THREAD.body:
                    del data  # while it waits for a place, a body stays in its spool alone
                    async with self._thread_shares.place(owner):
                        work = self._threads.submit(convert, conversion, source.read(), self._thread_caps, arguments)
                        summary, output = await asyncio.wrap_future(work)
                    return summary, Spool(output)
        async with self._reader_shares.place(owner):
            return await self._readers.run(conversion, source, self._caps, arguments)
