"""What a receiver of callbacks needs."""

from fastapi import APIRouter, Request, Response

from app.replies import json_reply
from app.schemas import openapi
from app.schemas.queries import NoQuery
from app.service import owner_of, service_of

router = APIRouter(prefix="/v1")


@router.get("/callback-secret", **openapi.CALLBACK_SECRET)
async def get_callback_secret(request: Request) -> Response:
    """The secret with which your jobs' callbacks are signed, for any Standard Webhooks library to verify them."""
    NoQuery.of(request)
    jobs = service_of(request).jobs
    reply = json_reply({"secret": await jobs.deliveries.secret(owner_of(request))})
    await jobs.confirm_written()
    reply.headers["Cache-Control"] = "no-store"
    return reply
