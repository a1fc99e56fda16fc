"""A receiver of callbacks, on loopback."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Call(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def job(self):
        return json.loads(self.body)["data"]


class Receiver(ThreadingHTTPServer):
    """Answers 204, unless `replies` has a list for the path. Each item there serves once: a status with its headers,
    or a function that is given the connection to write to. The path /hang gets no answer until `release` is set."""

    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.calls, self.replies, self.release = [], {}, threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.release.set()
        self.shutdown()
        self.server_close()

    def about(self, job_id):
        return [call for call in self.calls if call.body and call.job["id"] == job_id]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.calls.append(Call(self.path, dict(self.headers), body))
        if self.path == "/hang":
            self.server.release.wait()
        reply = (self.server.replies.get(self.path) or [(204, {})]).pop(0)
        with suppress(OSError):
            if callable(reply):
                reply(self.wfile)
                return
            self.send_response(reply[0])
            for name, value in reply[1].items():
                self.send_header(name, value)
            self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass
