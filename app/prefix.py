"""Serve under a path prefix, behind a proxy."""

import re

from starlette.datastructures import Headers
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

PREFIX = re.compile(r"(/[\w~-][\w.~-]*)*", re.ASCII)
"""Nothing that could mean another host or folder, or needs escaping in a page or a header."""


class Prefix:
    """ASGI middleware. It leaves the prefix in `root_path`, and at the start of `path`, as ASGI has it.

    The prefix is the configured one, which the proxy may or may not have taken off. Failing that, it is the one that
    the proxy says it took off; a caller that forges this changes only the links in its own reply.
    """

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (prefix := self._prefix or _forwarded(scope)):
            if scope["path"] == self._prefix:  # the page's links are relative, and need the slash
                return await RedirectResponse(f"{prefix}/")(scope, receive, send)
            if not (self._prefix and scope["path"].startswith(f"{prefix}/")):
                scope["path"] = prefix + scope["path"]
            scope["root_path"] = prefix
        return await self._app(scope, receive, send)


def _forwarded(scope: Scope) -> str:
    prefix = Headers(scope=scope).get("x-forwarded-prefix", "").removesuffix("/")
    return prefix if PREFIX.fullmatch(prefix) else ""


def prefix_of(scope: Scope) -> str:
    return scope.get("app_root_path", scope.get("root_path", ""))


def route_of(scope: Scope) -> str:
    """The path without the prefix."""
    return scope["path"].removeprefix(prefix_of(scope))
