"""Routes for those who run the service. They tell nothing of any one job, and need no key."""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from app.errors import RETRY_AFTER, refusal
from app.metrics import exposition
from app.replies import json_reply
from app.schemas import openapi
from app.service import service_of
from workers.store.scripts import StoreUnavailableError

router = APIRouter()


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", **openapi.HEALTH)
async def check_health() -> Response:
    """The API is alive."""
    return json_reply({"status": "ok"})


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", **openapi.READY)
async def check_readiness(request: Request) -> Response:
    """The store takes new jobs, and a worker is ready."""
    service = service_of(request)
    await service.jobs.confirm_accepting()
    if not await service.count_workers():
        raise refusal(503, "no worker is ready; jobs are accepted, and wait for one", RETRY_AFTER)
    return json_reply({"status": "ok"})


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", **openapi.METRICS)
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics, for the whole service."""
    jobs, is_accepting = service_of(request).jobs, False
    census = await jobs.census()
    with suppress(StoreUnavailableError):
        await jobs.confirm_accepting()
        is_accepting = True
    return Response(exposition(census, is_accepting), media_type=CONTENT_TYPE_PLAIN_0_0_4)
