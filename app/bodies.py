"""Receive a request's body, within the limit on its size."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing

from fastapi import Request

from app.errors import ApiError, refusal
from app.rooms import Room
from app.spool import Spool
from solvers import InputError
from solvers.problems.values import quoted
from workers.faults import readable_size

SILENT_SECONDS = 60


def too_large(limit: int, when: str = "") -> ApiError:
    detail = f"the body is past the limit of {readable_size(limit)}{when}"
    return refusal(413, f"{detail}; send sparse matrices or the binary form, or have FARKAS_MAX_BODY raised")


@asynccontextmanager
async def received(request: Request, limit: int, uploads: Room, owner: str) -> AsyncIterator[Spool]:
    """The body, which counts among its owner's uploads until the block ends."""
    with uploads.place(owner) as grow_to, closing(Spool()) as body:
        await _receive(request, body, limit, grow_to)
        yield body


async def _receive(request: Request, body: Spool, limit: int, grow_to: Callable[[int], None]) -> None:
    encoding = request.headers.get("content-encoding", "").lower()
    if encoding not in ("", "identity", "gzip", "x-gzip"):
        raise refusal(415, f"Content-Encoding {quoted(encoding)} is not supported; use gzip, or none")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large(limit)
    loop = asyncio.get_running_loop()
    try:
        async with asyncio.timeout(SILENT_SECONDS) as silence:
            async for piece in request.stream():
                if body.size + len(piece) > limit:
                    raise too_large(limit)
                grow_to(body.size + len(piece))
                if body.size and piece:
                    silence.reschedule(loop.time() + SILENT_SECONDS)
                body.write(piece)
    except TimeoutError:
        raise refusal(408, f"no part of the body came for {SILENT_SECONDS} s; send it again") from None
    if not body.size:
        raise InputError("body", "is empty; with curl, send a file by --data-binary @FILE")
