"""Replies that hold room and a temporary file, and give up both the moment that their caller has gone."""

import asyncio
from collections.abc import Coroutine
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from fastapi import Response
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from app.bodies import SILENT_SECONDS
from app.spool import Spool

T = TypeVar("T")


async def while_connected(receive: Receive, work: Coroutine[Any, Any, T]) -> T:
    """Raises `ClientDisconnect`, with the work stopped, if the caller hangs up first."""

    async def hang_up() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    working, watching = asyncio.create_task(work), asyncio.create_task(hang_up())
    try:
        await asyncio.wait([working, watching], return_when=asyncio.FIRST_COMPLETED)
    finally:
        watching.cancel()
        working.cancel()
        await asyncio.wait([working])
    if working.cancelled():
        raise ClientDisconnect
    return working.result()


class Download(Response):
    """Closes `held` when the body has been sent, the caller has hung up, or it has taken nothing for a while."""

    def __init__(self, body: Spool, headers: dict[str, str], media_type: str, held: ExitStack) -> None:
        super().__init__(None, 200, headers, media_type)
        self._spool, self._held = body, held

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._held, suppress(ClientDisconnect, TimeoutError):
            await while_connected(receive, self._send(send))

    async def _send(self, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        for chunk in self._spool.chunks():
            async with asyncio.timeout(SILENT_SECONDS):
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
            await asyncio.sleep(0)  # a quick receiver must not keep the loop to itself
        await send({"type": "http.response.body"})
