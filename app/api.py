"""Run the API as a process."""

import errno
import logging
import resource
import socket
from contextlib import suppress
from types import FrameType

import uvicorn
from fastapi import FastAPI

from app.main import create_app
from app.settings import Settings, is_loopback
from workers.logs import configure_logs

log = logging.getLogger(__name__)


class StartError(Exception):
    """With a message for the person who ran the command."""


def listen(settings: Settings) -> socket.socket:
    host, port = settings.host, settings.port
    if not (is_loopback(host) or settings.api_keys or settings.allow_anonymous):
        raise StartError(
            f"with no keys, anyone who reaches {host} could use this server and read its jobs; "
            "set FARKAS_API_KEYS, or FARKAS_ALLOW_ANONYMOUS=true if that is what you want"
        )
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise StartError(
                f"port {port} is already in use; stop what uses it, or choose another with --port or FARKAS_PORT"
            ) from None
        raise StartError(f"cannot listen on {host}:{port}: {error}; check FARKAS_HOST and FARKAS_PORT") from None


def run_api(settings: Settings, listener: socket.socket) -> None:
    """Runs until Ctrl-C or SIGTERM."""
    configure_logs(settings.log_level)
    _allow_many_files()
    _Server(create_app(settings), settings).run([listener])


def _allow_many_files() -> None:
    """Each caller that waits holds a connection, and systemd and most shells start a process with room for 1,024."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, settings: Settings) -> None:
        quiet = {"log_config": None, "access_log": False, "server_header": False}
        timeouts = {"timeout_keep_alive": 75, "timeout_graceful_shutdown": 5}
        super().__init__(uvicorn.Config(app, ws="none", lifespan="on", **quiet, **timeouts))  # type: ignore[arg-type]
        self._app = app
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self._url = f"http://{host}:{settings.port}"

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            log.info(f"listening on {self._url}")

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # One Ctrl-C arrives twice, from the terminal and from `serve`. Uvicorn would take that for impatience.
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.service.news.close()
        await super().shutdown(sockets)
