"""Who may call, and how often. This runs before any body is read."""

import asyncio
import hashlib
import hmac
import ipaddress
import math
import time
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import ApiError, refusal
from app.prefix import route_of
from app.settings import Settings, is_loopback

ANONYMOUS = "anonymous"
PROBES = ("/healthz", "/readyz")
LINGER_SECONDS = 5


class Keys:
    """Only digests are kept. They are of one length, and all are compared, so the time taken tells nothing."""

    def __init__(self, settings: Settings) -> None:
        self.digests = [hashlib.sha256(key.get_secret_value().encode()).digest() for key in settings.api_keys]

    def owner(self, authorization: str) -> str:
        if not self.digests:
            return ANONYMOUS
        scheme, _, key = authorization.partition(" ")
        digest = hashlib.sha256(key.strip().encode("latin-1")).digest()
        if not sum(hmac.compare_digest(digest, known) for known in self.digests) or scheme.lower() != "bearer":
            cause = "this API key is not known" if key else "this server needs an API key"
            raise refusal(401, f"{cause}; send `Authorization: Bearer KEY`", {"WWW-Authenticate": "Bearer"})
        return digest.hex()[:32]


class Rates:
    """A token bucket for each owner, which holds one second's requests."""

    def __init__(self, rate: float) -> None:
        self._rate, self._burst = rate, max(rate, 1)
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, owner: str) -> None:
        now = time.monotonic()
        tokens, then = self._buckets.get(owner, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self._rate)
        if tokens < 1:
            wait = {"Retry-After": str(math.ceil((1 - tokens) / self._rate))}
            raise refusal(429, f"past the limit of {self._rate:g} requests a second; slow down and try again", wait)
        self._buckets[owner] = tokens - 1, now


class Gate:
    """ASGI middleware. It notes the owner of each request under /v1 in the scope."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._keys = Keys(settings)
        self._rates = Rates(settings.max_rate)
        self._is_public = settings.allow_anonymous
        self._origins = set(settings.cors_origins)
        self._names = {name.lower() for name in (settings.host, *settings.allowed_hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or (route := route_of(scope)) in PROBES:
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        exchange = _Exchange(receive, send, has_body=scope["method"] == "POST")
        try:
            is_api = route.startswith("/v1/")
            if not self._keys.digests:
                self._check_host(headers.get("host", "localhost"))
                if is_api and self._origins.isdisjoint(("*", headers.get("origin"))):
                    _check_origin(headers)
            if is_api:
                scope["farkas.owner"] = owner = self._keys.owner(headers.get("authorization", ""))
                self._rates.take(owner)
        except ApiError as error:
            return await error.response()(scope, exchange.receive, exchange.send)
        return await self._app(scope, exchange.receive, exchange.send)

    def _check_host(self, host: str) -> None:
        """A page can point a name of its own at this machine, and would then count as the same origin."""
        name = ""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            if name in self._names or is_loopback(name) or (self._is_public and ipaddress.ip_address(name)):
                return
        raise refusal(403, f"the host name {name[:100]!r} is not this server's; add it to FARKAS_ALLOWED_HOSTS")


def _check_origin(headers: Headers) -> None:
    """With no key to ask for, nothing else stops a page in the user's browser from calling us."""
    origin = headers.get("origin")
    is_foreign = origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()
    is_link = headers.get("sec-fetch-mode") == "navigate" and headers.get("sec-fetch-dest") == "document"
    if is_foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link):
        raise refusal(403, "a page from another origin may not use this server, unless FARKAS_CORS_ORIGINS lists it")


class _Exchange:
    """Lets a caller finish sending a body that was refused unread. Many only look for the reply after that, and
    would see a broken pipe in its place if the connection were closed on them."""

    def __init__(self, receive: Receive, send: Send, has_body: bool) -> None:
        self._receive, self._send, self._is_unread = receive, send, has_body

    async def receive(self) -> Message:
        message = await self._receive()
        self._is_unread = message.get("more_body", False)
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
        elif self._is_unread and not message.get("more_body"):
            await self._send({**message, "more_body": True})
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_SECONDS):
                    while self._is_unread:
                        await self.receive()
            message = {"type": "http.response.body"}
        await self._send(message)
