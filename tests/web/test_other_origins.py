"""A page of someone else's, in a real browser."""

import json

from tests.calls import LP
from tests.receiver import Receiver

SOLVE = """async ([url, body]) => {
  const init = { method: "POST", body, headers: { "Content-Type": "application/json", "Idempotency-Key": origin } };
  const reply = await fetch(`${url}/v1/jobs?wait=60`, init).catch(() => null);
  return reply && [(await reply.json()).status, reply.headers.has("Location")];
}"""


def test_a_listed_origin_may_use_a_server_with_no_keys_and_no_other_may(browser, start_server):
    with Receiver() as listed, Receiver() as unlisted, browser.new_context() as context:
        server, page = start_server(FARKAS_CORS_ORIGINS=listed.url), context.new_page()
        for site, expected in (listed, ["optimal", True]), (unlisted, None):
            site.replies["/"] = [(200, {"Content-Type": "text/html"})]
            page.goto(site.url)
            assert page.evaluate(SOLVE, [server.url, json.dumps({"problem": LP})]) == expected
    assert len(server.http.get("/v1/jobs").json()["jobs"]) == 1
