"""The conversation with the server, free of input and output, so that the sync and the async client share it.

A flow is a generator. It yields a `Call` to be sent or a number of seconds to sleep, and is given the reply.
"""

import ipaddress
import json
import math
import os
import random
import ssl
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any, TypeAlias, TypeVar

import httpx

from farkas import _binary
from farkas._errors import FarkasError, RequestError, UnreachableError
from farkas._types import Document

DEFAULT_URL = "http://127.0.0.1:8000"
_TRANSIENT = (429, 502, 503, 504)
_CONNECT_SECONDS = 10
_LONGEST_PAUSE = 5
_TRAVEL_SECONDS = 1

T = TypeVar("T")


@dataclass(frozen=True)
class Call:
    """`timeout` is the longest silence, in seconds: the server may first have a large body to read."""

    method: str
    path: str
    query: Document = field(default_factory=dict)
    body: bytes | None = None
    headers: dict[str, str] = field(default_factory=dict)
    timeout: float = 600

    def request(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        query = {name: value for name, value in self.query.items() if value is not None}
        timeout = httpx.Timeout(self.timeout, connect=min(self.timeout, _CONNECT_SECONDS), pool=None)
        return http.build_request(
            self.method, self.path, params=query, content=self.body, headers=self.headers, timeout=timeout
        )


Outcome: TypeAlias = httpx.Response | httpx.RequestError
Flow: TypeAlias = Generator[Call | float, Any, T]


class Server:
    """Where the server is, and how long to keep trying it."""

    def __init__(self, url: str | None, api_key: str | None, retry_seconds: float) -> None:
        self._url = _address(url or os.environ.get("FARKAS_URL") or DEFAULT_URL)
        self._key = (os.environ.get("FARKAS_API_KEY", "") if api_key is None else api_key).strip()
        if not (self._key.isascii() and self._key.isprintable()):
            raise ValueError("the API key has a character that is not printable ASCII")
        self.url = str(self._url.copy_with(userinfo=b"")).rstrip("/")
        self.retry_seconds = retry_seconds
        self.has_answered = False

    def http_settings(self) -> Document:
        headers = {"Accept": f"{_binary.MEDIA_TYPE}, application/json"}
        if self._key:
            headers["Authorization"] = f"Bearer {self._key}"
        return {
            "base_url": self._url,
            "headers": headers,
            "limits": httpx.Limits(max_connections=None, max_keepalive_connections=20),  # each wait holds one
            "trust_env": not _is_loopback(self._url.host) or self._url.scheme == "https",  # no proxy for this machine
            # Loading the trusted certificates takes longer than a small solve, and plain HTTP needs none.
            "verify": self._url.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        }

    def ask(self, call: Call, expected: str = "id", deadline: float = math.inf) -> Flow[Document]:
        """The reply's document, which has the `expected` field.

        Every call is safe to repeat, since submissions carry an Idempotency-Key. Raises `TimeoutError` if there is no
        such reply by the `deadline`, on the monotonic clock, and a moment more for the reply to travel.
        """
        retries = Retries(self)
        while True:
            seconds = max(deadline - time.monotonic(), 0) + _TRAVEL_SECONDS
            outcome: Outcome = yield replace(call, timeout=seconds) if seconds < call.timeout else call
            if isinstance(outcome, httpx.Response):
                self.has_answered = True
                if outcome.is_success:
                    return self._document(outcome, expected)
                if call.method == "DELETE" and outcome.status_code == 404 and retries.count:
                    return {}  # the attempt whose reply was lost did it
            is_silent = isinstance(outcome, httpx.TimeoutException)
            pause = 0 if is_silent and time.monotonic() >= deadline else retries.pause_after(outcome)
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError(f"no answer in the time allowed: {self.failure(outcome)}")
            yield min(pause, left)

    def _document(self, reply: httpx.Response, expected: str) -> Document:
        if reply.status_code == 204:
            return {}
        with suppress(ValueError):
            is_binary = reply.headers.get("Content-Type") == _binary.MEDIA_TYPE
            document = (_binary.unpack if is_binary else json.loads)(reply.content)
            if isinstance(document, dict) and expected in document:
                return document
        raise self.failure(reply)

    def failure(self, outcome: Outcome) -> FarkasError:
        if isinstance(outcome, httpx.RequestError):
            cause = str(outcome).rstrip(".") or type(outcome).__name__
            if self.has_answered:
                return UnreachableError(f"lost the server at {self.url} ({cause}); accepted jobs are kept")
            return UnreachableError(
                f"no server answers at {self.url} ({cause}); start one with `farkas-server serve`, or set FARKAS_URL"
            )
        status = outcome.status_code
        if "problem+json" in outcome.headers.get("Content-Type", ""):
            with suppress(ValueError, LookupError, TypeError):
                fault = outcome.json()
                hint = "; the client takes it from FARKAS_API_KEY" if status == 401 else ""
                return RequestError(fault["detail"] + hint, fault.get("errors", ()), status)
        moved = f", which points to {outcome.headers['Location']}" if outcome.has_redirect_location else ""
        detail = f"{self.url} gave HTTP {status} {outcome.reason_phrase}{moved}, and no reply of a Farkas server's"
        return RequestError(detail, (), status) if outcome.is_error else UnreachableError(detail)


class Retries:
    """One run of failures: the pauses grow, until `retry_seconds` have passed since the first."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._deadline = 0.0
        self.count = 0

    def pause_after(self, outcome: Outcome) -> float:
        """Seconds until the next attempt. Raises the failure if there is to be none."""
        if not self.count:
            self._deadline = time.monotonic() + self._server.retry_seconds
        pause = min(0.1 * 2 ** min(self.count, 10), _LONGEST_PAUSE) * random.uniform(0.5, 1)
        if isinstance(outcome, httpx.Response):
            may_pass = outcome.status_code in _TRANSIENT
            pause += _seconds_asked(outcome.headers)
        else:
            # A server that was never there is most likely a wrong address, which should be said at once.
            never_there = not (self._server.has_answered or self.count)
            may_pass = not (never_there and isinstance(outcome, httpx.ConnectError | httpx.ConnectTimeout))
        self.count += 1
        if not may_pass or time.monotonic() + pause > self._deadline:
            raise self._server.failure(outcome) from (outcome if isinstance(outcome, Exception) else None)
        return pause


def _seconds_asked(headers: httpx.Headers) -> float:
    """Retry-After is a number of seconds or a date. A date counts from the reply's own, since clocks differ."""
    if (asked := headers.get("Retry-After", "").strip()).isdecimal():
        return float(asked)
    until = _moment(asked)
    return max(until - (_moment(headers.get("Date", "")) or time.time()), 0) if until else 0


def _moment(text: str) -> float | None:
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(text)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    return None


def _address(text: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        url = httpx.URL(text.strip() if "://" in text else f"http://{text.strip()}")
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            return url
    raise ValueError(f"{text!r} is not a server's address, such as {DEFAULT_URL}")


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
