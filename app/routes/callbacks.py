"""What a receiver of callbacks needs."""

from fastapi import APIRouter, Request, Response

from app.errors import refusal
from app.replies import json_reply
from app.schemas import openapi
from app.schemas.queries import NoQuery
from app.service import owner_of, service_of

router = APIRouter(prefix="/v1")


@router.get("/callback-secret", **openapi.CALLBACK_SECRET)
async def get_callback_secret(request: Request) -> Response:
    """The secret with which your jobs' callbacks are signed, for any Standard Webhooks library to verify them."""
    NoQuery.of(request)
    secret, *_retired = await service_of(request).jobs.deliveries.secrets(owner_of(request))
    return await _secret_reply(request, secret)


@router.post("/callback-secret/rotate", **openapi.ROTATE_SECRET)
async def rotate_callback_secret(request: Request) -> Response:
    """Replace your secret. For a day, callbacks carry a signature by the old one too."""
    NoQuery.of(request)
    secret = await service_of(request).jobs.deliveries.rotate(owner_of(request))
    if secret is None:
        raise refusal(409, "too many of your earlier secrets still sign; each stops a day after it was replaced")
    return await _secret_reply(request, secret)


async def _secret_reply(request: Request, secret: str) -> Response:
    await service_of(request).jobs.confirm_written()
    reply = json_reply({"secret": secret})
    reply.headers["Cache-Control"] = "no-store"
    return reply
