"""A job's trace as server-sent events."""

from collections.abc import AsyncIterator
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Header, Request, Response
from fastapi.responses import StreamingResponse

from app.schemas import openapi
from app.schemas.queries import LAST_ITERATION, JobId, TraceQuery
from app.service import Service, owner_of, service_of
from workers.store.jobs import NoSuchJobError
from workers.store.scripts import StoreUnavailableError

router = APIRouter(prefix="/v1/jobs")

LastSeen = Annotated[
    int | None, Header(alias="Last-Event-ID", ge=0, le=LAST_ITERATION, description="Resume past this iteration.")
]
KEEP_ALIVE = b": waiting\n\n"


@router.get("/{id}/events", **openapi.EVENTS)
async def stream_events(request: Request, id: JobId, last_seen: LastSeen = None) -> Response:
    """An `iteration` event for each trace row, whose ID is the iteration, and then one `end`, which holds the job."""
    query, service, owner = TraceQuery.of(request), service_of(request), owner_of(request)
    job = (await service.jobs.find(id, owner)).job.document()
    events = _events(service, owner, job, query.after if last_seen is None else last_seen)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(events, headers=headers, media_type="text/event-stream")


async def _events(service: Service, owner: str, document: dict[str, Any], after: int) -> AsyncIterator[bytes]:
    with service.news.watch(document["id"], rows=True) as watch:
        while not service.news.closing:
            try:
                job, _, events, after = await service.feeds.update(document["id"], owner, after)
            except StoreUnavailableError:
                yield KEEP_ALIVE
            except NoSuchJobError:
                yield _end(document | {"state": "cancelled"})
                return
            else:
                document = job.document()
                yield events or KEEP_ALIVE
                if job.has_ended:
                    yield _end(document)
                    return
            await watch.changed()


def _end(job: dict[str, Any]) -> bytes:
    return b"event: end\ndata: %b\n\n" % orjson.dumps(job)
