"""Build replies, in JSON or in the binary form."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, closing
from typing import Any

from fastapi import Request, Response

from app.conversions import Conversion, encode, result_reply
from app.downloads import Download, while_connected
from app.schemas.queries import WaitQuery
from app.service import owner_of, service_of
from app.spool import ALWAYS_IN_MEMORY, Spool
from workers import binary
from workers.store.job import Found, Part
from workers.store.news import Watch

JSON = "application/json"


def json_reply(document: dict[str, Any]) -> Response:
    return Response(encode(document, as_binary=False), media_type=JSON)


def wants_binary(request: Request) -> bool:
    offers = (offer.replace(" ", "").lower().split(";") for offer in request.headers.get("accept", "").split(","))
    return any(offer[0] == binary.MEDIA_TYPE and "q=0" not in offer for offer in offers)


async def stored_reply(
    request: Request, found: Found, part: Part, conversion: Conversion, **arguments: Any
) -> Response:
    """A job's problem or result, in the form that the caller accepts."""
    is_slight = len(found.first_chunk) <= ALWAYS_IN_MEMORY and not found.job.is_filed(part)
    return await converted_reply(
        request, service_of(request).jobs.chunks(found, part), is_slight, conversion, arguments
    )


async def converted_reply(
    request: Request, chunks: AsyncIterator[bytes], is_slight: bool, conversion: Conversion, arguments: dict[str, Any]
) -> Response:
    service, owner, as_binary = service_of(request), owner_of(request), wants_binary(request)

    async def converted(resize: Callable[[int], None]) -> Spool:
        with closing(Spool()) as stored:
            async for chunk in chunks:
                resize(stored.size + len(chunk))
                stored.write(chunk)
            return (await service.converter.run(owner, conversion, stored, as_binary=as_binary, **arguments))[1]

    with ExitStack() as held:
        resize = held.enter_context(service.downloads.place(owner))
        body = await (converted(resize) if is_slight else while_connected(request.receive, converted(resize)))
        held.callback(body.close)
        resize(body.size)
        if body.size <= ALWAYS_IN_MEMORY:
            return whole_reply(body.read(), as_binary)
        headers = {"Content-Length": str(body.size), "Vary": "Accept"}
        return Download(body, headers, binary.MEDIA_TYPE if as_binary else JSON, held.pop_all())


def whole_reply(body: bytes, as_binary: bool = False) -> Response:
    return Response(body, 200, {"Vary": "Accept"}, binary.MEDIA_TYPE if as_binary else JSON)


async def job_reply(request: Request, found: Found) -> Response:
    """The job, with its result if that was fetched."""
    document = service_of(request).document(found.job)
    if found.chunks:
        return await stored_reply(request, found, "result", result_reply, job=document)
    as_binary = wants_binary(request)
    return whole_reply(encode(document, as_binary), as_binary)


async def look_up(request: Request, job_id: str, query: WaitQuery) -> Found:
    return await service_of(request).jobs.find(job_id, owner_of(request), query.include)


async def wait_for_end(request: Request, found: Found, watch: Watch, query: WaitQuery) -> Found:
    """The job once it has ended, or as it stands when the time is up. `watch` must be older than `found`."""
    loop, news = asyncio.get_running_loop(), service_of(request).news
    deadline = loop.time() + query.wait
    while not found.job.has_ended and loop.time() < deadline and not news.closing:
        await watch.changed(deadline - loop.time())
        if watch.ending and not query.include:
            return Found(watch.ending.job)
        if watch.ending and watch.ending.chunks:
            return watch.ending
        found = await look_up(request, found.job.id, query)
    return found
