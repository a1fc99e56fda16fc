"""Receive and decompress a request's body, within the limit on its size."""

import asyncio
import gzip
import io
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing

from fastapi import Request

from app.errors import ApiError, refusal
from app.spool import Spool
from app.uploads import Uploads
from solvers import InputError
from solvers.problems.values import quoted
from workers.faults import readable_size

GZIP_MAGIC = b"\x1f\x8b"
SILENT_SECONDS = 60
PIECE = 1 << 20


class InflatedTooFarError(Exception):
    pass


def too_large(limit: int, when: str = "") -> ApiError:
    detail = f"the body is past the limit of {readable_size(limit)}{when}"
    return refusal(413, f"{detail}; send sparse matrices or the binary form, or have FARKAS_MAX_BODY raised")


@asynccontextmanager
async def received(request: Request, limit: int, uploads: Uploads, owner: str) -> AsyncIterator[Spool]:
    """The body, which counts among its owner's uploads until the block ends."""
    with uploads.room(owner) as grow_to, closing(Spool()) as body:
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
    if "multipart/form-data" in request.headers.get("content-type", "") and next(body.chunks()).startswith(b"--"):
        raise refusal(415, "send the file itself as the body, not a form; with curl, use --data-binary @FILE, not -F")


def declared_size(data: bytes) -> int:
    """The size after decompression, by gzip's own word, which may be too low."""
    return max(len(data), int.from_bytes(data[-4:], "little")) if data.startswith(GZIP_MAGIC) else len(data)


def inflate(data: bytes, limit: int) -> bytes:
    """Undo gzip, twice if a compressed file was sent compressed. Stops as soon as the limit is passed."""
    for _ in range(2):
        if not data.startswith(GZIP_MAGIC):
            break
        inflated = io.BytesIO()
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                while piece := file.read(min(PIECE, limit + 1)):
                    if inflated.tell() + len(piece) > limit:
                        raise InflatedTooFarError
                    inflated.write(piece)
        except (OSError, EOFError, zlib.error) as error:
            reason = f"is damaged or cut short as gzip ({error}); with curl, use --data-binary and not -d"
            raise InputError("body", reason) from None
        data = inflated.getvalue()
    return data
