"""A receiver of callbacks on loopback, which verifies each and refuses some, so that they must come again."""

import random
import threading
from collections import defaultdict
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from standardwebhooks import Webhook, WebhookVerificationError

REFUSED_SHARE = 0.02


class Receiver(ThreadingHTTPServer):
    request_queue_size = 256
    webhook: Webhook
    """To be set before any job is sent."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.accepted: dict[str, list[dict[str, Any]]] = defaultdict(list)
        """The jobs that the callbacks carried, by their IDs."""
        self.badly_signed: list[bytes] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: Receiver

    def handle(self) -> None:
        with suppress(OSError):  # the sender was killed
            super().handle()

    def do_POST(self) -> None:
        length = int(self.headers.get("Content-Length", -1))
        body = self.rfile.read(length)
        if len(body) == length:
            self.send_response(self._take(body))
            self.end_headers()

    def _take(self, body: bytes) -> HTTPStatus:
        try:
            job = self.server.webhook.verify(body, dict(self.headers))["data"]
        except WebhookVerificationError:
            self.server.badly_signed.append(body)
            return HTTPStatus.UNAUTHORIZED
        if random.random() < REFUSED_SHARE:
            return HTTPStatus.SERVICE_UNAVAILABLE
        self.server.accepted[job["id"]].append(job)
        return HTTPStatus.NO_CONTENT

    def log_message(self, *_: Any) -> None:
        pass
