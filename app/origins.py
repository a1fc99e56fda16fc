"""The origins of URLs, in the one spelling in which they are compared."""

from contextlib import suppress

import httpx


def origin_of(url: str) -> str:
    """As a browser writes it. The URL is read by the library that will call it, so the two cannot disagree."""
    with suppress(httpx.InvalidURL, UnicodeError):
        parsed = httpx.URL(url)
        if parsed.userinfo:
            raise ValueError("may not hold a user name or password")
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port is None or 0 < parsed.port < 2**16):
            origin = f"{parsed.scheme}://{parsed.netloc.decode()}"
            return origin.removesuffix(":80" if parsed.scheme == "http" else ":443")
    raise ValueError("must be a URL that starts with http:// or https:// and a host")


def listed_origin(text: str) -> str:
    """An origin in a setting. A path or a pattern would seem to limit or allow something, and would not."""
    origin = origin_of(text)
    if httpx.URL(text).raw_path != b"/" or "*" in text:
        raise ValueError("must list exact origins with no path, such as https://app.example.com:8443")
    return origin
