"""An address on loopback that leads to a test's own store, as a managed store's address does."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    """New connections go to the port `target`, and open ones stay as they are. With `tls`, it speaks TLS to callers."""

    daemon_threads = True

    def __init__(self, target, tls=None):
        super().__init__(("127.0.0.1", 0), _Copier)
        self.target, self.tls, self.port = target, tls, self.server_address[1]
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Copier(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.target)) as far:
            tls = self.server.tls
            with tls.wrap_socket(self.request, server_side=True) if tls else self.request as near:
                while True:
                    source = select.select([near, far], [], [])[0][0]
                    if not (piece := source.recv(1 << 16)):
                        return
                    (near if source is far else far).sendall(piece)
