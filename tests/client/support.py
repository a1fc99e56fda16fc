"""A small problem, and an unreliable network between a client and a test's own server."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

PROBLEMS = Path(__file__).parents[2] / "examples" / "problems"
LP = {"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": [3]}


def http_reply(status, body=b"", headers=""):
    return f"HTTP/1.1 {status} X\r\n{headers}Connection: close\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body


@contextmanager
def relay(server, tamper):
    """Yields its URL. `tamper` sees each piece of a reply, and may give bytes to send instead before hanging up."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", server.settings["FARKAS_PORT"])) as far, suppress(OSError):
                while True:
                    source = select.select([self.request, far], [], [])[0][0]
                    if not (piece := source.recv(1 << 16)):
                        return
                    if source is far and (instead := tamper(piece)) is not None:
                        self.request.sendall(instead)
                        return
                    (self.request if source is far else far).sendall(piece)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever, args=[0.02]).start()
        try:
            yield f"http://127.0.0.1:{listener.server_address[1]}"
        finally:
            listener.shutdown()


@contextmanager
def closed_port():
    """The URL of a port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


def words(output):
    return [line.split() for line in output.splitlines()]
