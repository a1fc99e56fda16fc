"""The store's URL. No message quotes any of it, since a badly escaped password may have ended up in any part."""

import re
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qs, urlsplit

import redis
import redis.asyncio
from redis.connection import parse_url

SILENT_SECONDS = 5
CONNECTION_OPTIONS: dict[str, Any] = {"protocol": 2, "socket_timeout": SILENT_SECONDS, "socket_connect_timeout": 2}
_ESCAPING = "in a password, write / ? # [ ] % as %2F %3F %23 %5B %5D %25"


def check_url(url: str) -> None:
    """Raises `ValueError` unless a connection can be made from it."""
    if not url.startswith(("redis://", "rediss://", "unix://")):
        raise ValueError("must start with redis://, rediss:// or unix://")
    if not _is_well_formed(url):
        raise ValueError(
            f"must be like redis://USER:PASSWORD@HOST:PORT/0 or unix:///PATH?password=PASSWORD; {_ESCAPING}"
        )
    try:
        redis.ConnectionPool.from_url(url).make_connection()
        redis.asyncio.ConnectionPool.from_url(url).make_connection()
    except (TypeError, ValueError, redis.RedisError):
        raise ValueError(f"has an option after the ? that is unknown or has a bad value; {_ESCAPING}") from None


def _is_well_formed(url: str) -> bool:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.fragment or any("@" in name for name in parse_qs(parts.query, keep_blank_values=True)):
            return False
        if parts.scheme == "unix":
            return bool(parts.path)
        return parts.port != 0 and re.fullmatch(r"/?\d*/?", parts.path) is not None
    return False


def connection_arguments(url: str) -> dict[str, Any]:
    """For a blocking `redis.ConnectionPool`. Celery gets the same, so that it cannot read the URL in another way."""
    return {"connection_class": redis.Connection, "db": 0} | CONNECTION_OPTIONS | parse_url(url)
