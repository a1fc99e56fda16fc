"""Tell other services that their jobs have ended, as the Standard Webhooks specification says."""

import asyncio
import logging
import random
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import httpx
import orjson
from standardwebhooks import Webhook

from app.origins import origin_of
from app.settings import Settings
from solvers import InputError
from solvers.problems.values import quoted
from workers.store.deliveries import Deliveries, Delivery, Verdict
from workers.store.jobs import Callback
from workers.store.news import Watch
from workers.store.scripts import StoreUnavailableError

PLACES = 16
"""Calls at once from one API process, for each owner and origin."""
LOOK_SECONDS = 1
SETTLING_SECONDS = 5
LONGEST_PAUSE = 3600

log = logging.getLogger(__name__)


def checked_callback(url: str, origins: Collection[str], where: str) -> Callback:
    if not origins:
        raise InputError(where, "this server makes no callbacks; have your origin listed in FARKAS_CALLBACK_ORIGINS")
    try:
        origin = origin_of(url)
    except ValueError as error:
        raise InputError(where, str(error)) from None
    if origin not in origins:
        raise InputError(
            where, f"the origin {quoted(origin)} is not allowed; have it listed in FARKAS_CALLBACK_ORIGINS"
        )
    return Callback(url, origin)


def pause_after(tries: int) -> float:
    """It doubles from a second to an hour. Chance spreads the calls to a receiver that has been away."""
    return min(2 ** min(tries - 1, 20), LONGEST_PAUSE) * random.uniform(0.75, 1)


class Outcome(NamedTuple):
    verdict: Verdict
    error: str = ""
    least_pause: float = 0


class Courier:
    """Delivers the callbacks that the store says are due. Any number of API processes may do so at once."""

    def __init__(self, settings: Settings, deliveries: Deliveries, news: Watch) -> None:
        self._deliveries, self._news = deliveries, news
        self._origins, self._seconds = settings.callback_origins, settings.callback_seconds
        self._taken: Counter[str] = Counter()
        # A bare transport follows no redirect, uses no proxy, and keeps no cookie for the next owner's call.
        self._transport = httpx.AsyncHTTPTransport(limits=httpx.Limits(max_connections=None))

    async def run(self) -> None:
        """Runs until it is cancelled."""
        async with self._transport, asyncio.TaskGroup() as calls:
            while True:
                for delivery in await self._due():
                    self._taken[delivery.line] += 1
                    calls.create_task(self._deliver(delivery))
                await self._news.changed(LOOK_SECONDS)

    async def _due(self) -> list[Delivery]:
        try:
            with suppress(StoreUnavailableError):
                return await self._deliveries.take(PLACES, self._taken, self._seconds + SETTLING_SECONDS)
        except Exception:
            log.exception("looking for callbacks met an error")
        return []

    async def _deliver(self, delivery: Delivery) -> None:
        """Whatever goes wrong here, the delivery stays in the store and comes due again."""
        about = {"job": delivery.job.id, "origin": delivery.job.fields["callback_origin"], "try": delivery.number}
        try:
            with suppress(StoreUnavailableError):
                outcome = await self._call(delivery)
                pause = max(pause_after(delivery.number), min(outcome.least_pause, LONGEST_PAUSE))
                verdict = await self._deliveries.settle(delivery, outcome.verdict, outcome.error, pause)
                if verdict == "failed":
                    log.warning("callback given up", extra=about | {"detail": outcome.error})
                elif verdict == "again":
                    log.info("callback will be tried again", extra=about | {"detail": outcome.error})
                elif verdict == "delivered":
                    log.info("callback delivered", extra=about)
        except Exception:
            log.exception("a callback met an error of the server's own", extra=about)
        finally:
            if self._taken[delivery.line] == PLACES:
                self._news.event.set()  # others may be waiting for this place
            self._taken[delivery.line] -= 1

    async def _call(self, delivery: Delivery) -> Outcome:
        if delivery.job.fields["callback_origin"] not in self._origins:
            return Outcome("again", "the origin is no longer listed in FARKAS_CALLBACK_ORIGINS")
        request = _signed(delivery, await self._deliveries.secrets(delivery.job.fields["owner"]))
        try:
            async with asyncio.timeout(self._seconds):
                reply = await self._transport.handle_async_request(request)
                await reply.aclose()  # the body is never read, and the library limits the headers' size
        except TimeoutError:
            return Outcome("again", f"the receiver did not answer within {self._seconds:g} s")
        except httpx.ConnectError as error:
            return Outcome("again", f"the receiver could not be reached: {str(error)[:200]}")
        except (httpx.TransportError, OSError):  # their text may quote the reply
            return Outcome("again", "the receiver hung up, or its reply was not HTTP of a usual size")
        return _judged(reply)


def _signed(delivery: Delivery, secrets: list[str]) -> httpx.Request:
    """Each try has the same ID and body, and a time and signatures of its own."""
    job, now = delivery.job.document(), datetime.now(UTC)
    message_id = f"msg_{job['id']}"
    body = orjson.dumps({"type": "job.ended", "timestamp": job["ended_at"], "data": job})
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Farkas",
        "Connection": "close",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(Webhook(secret).sign(message_id, now, body.decode()) for secret in secrets),
    }
    return httpx.Request("POST", job["callback"]["url"], headers=headers, content=body)


def _judged(reply: httpx.Response) -> Outcome:
    if reply.is_success:
        return Outcome("delivered")
    error = f"the receiver answered {reply.status_code}"
    if reply.status_code == httpx.codes.GONE:
        return Outcome("failed", error)
    if reply.is_redirect:
        return Outcome("again", f"{error}, and redirects are not followed")
    return Outcome("again", error, _seconds_in(reply.headers.get("retry-after", "")))


def _seconds_in(retry_after: str) -> float:
    """It is a count of seconds, or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
        return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0
