"""Be told when a job ends, instead of asking. Needs the package standardwebhooks.

Start the server with FARKAS_CALLBACK_ORIGINS=http://127.0.0.1:9000, or set RECEIVER_PORT to the port that it lists.
"""

import os
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer

import farkas
from standardwebhooks import Webhook, WebhookVerificationError

PORT = int(os.environ.get("RECEIVER_PORT", 9000))
LONGEST_BODY = 1_000_000

client = farkas.Client()
webhook = Webhook(client.callback_secret())
ended = {}


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        try:
            length = min(abs(int(self.headers.get("Content-Length", 0))), LONGEST_BODY)
            job = webhook.verify(self.rfile.read(length), dict(self.headers))["data"]
        except (WebhookVerificationError, ValueError):
            self.send_error(HTTPStatus.UNAUTHORIZED)
            return
        # A callback may come twice, so take note of it by its job's ID. Answer at once, and do slow work later.
        ended[job["id"]] = job
        self.send_response(HTTPStatus.NO_CONTENT)
        self.end_headers()


with client, HTTPServer(("127.0.0.1", PORT), Receiver) as receiver:
    plan = {"kind": "lp", "sense": "max", "c": [30, 20], "A": [[2, 1], [1, 2]], "row_upper": [100, 80]}
    job = client.submit(plan, callback=f"http://127.0.0.1:{PORT}/ended")
    while job.id not in ended:
        receiver.handle_request()

    print(f"{ended[job.id]['state']}: {ended[job.id]['status']}")
    print("x =", job.wait().solution["x"].round(3))  # the callback does not carry the result
