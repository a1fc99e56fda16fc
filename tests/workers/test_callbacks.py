"""Callbacks, to a receiver of the test's own, verified by the standardwebhooks package."""

import asyncio
import time
from datetime import datetime
from email.utils import formatdate
from itertools import pairwise

import farkas
import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from standardwebhooks import Webhook, WebhookVerificationError

from app.callbacks import PLACES, checked_callback, pause_after
from app.schemas import examples
from solvers import InputError
from tests.calls import LP, ended, look, metric, refused
from tests.receiver import Receiver
from tests.servers import PATIENCE, eventually
from tests.solvers.generators import quick


@pytest.fixture(scope="module")
def receivers():
    with Receiver() as first, Receiver() as second:
        yield first, second


@pytest.fixture
def receiver(receivers):
    return receivers[0]


@pytest.fixture(scope="module")
def start_api(shared_cluster, receivers):
    """Starts an API that makes callbacks, in place of the one before unless that has the same settings."""
    running = []

    def start_api(**settings):
        if not running or running[0] != settings:
            if running:
                running[1].close()
            listed = {"FARKAS_CALLBACK_ORIGINS": ",".join(each.url for each in receivers), "FARKAS_API_KEYS": "a,b"}
            running[:] = settings, shared_cluster.launch("api", **listed | settings)
            running[1].http.headers["Authorization"] = "Bearer a"
        return running[1].wait_until()

    yield start_api
    running[1].close()


@pytest.fixture
def calling(cluster, start_api):
    """`start_api`, and afterwards its jobs are deleted, which must take their callbacks along."""
    started = []
    yield lambda **settings: started.append(start_api(**settings)) or started[-1]
    for key in "ab":
        with caller(started[-1], key) as http:
            for job in http.get("/v1/jobs").json()["jobs"]:
                http.delete(f"/v1/jobs/{job['id']}")


@pytest.fixture
def api(calling):
    return calling(FARKAS_CALLBACK_SECONDS=2)


def caller(api, key):
    return httpx.Client(base_url=api.url, headers={"Authorization": f"Bearer {key}"}, timeout=PATIENCE, trust_env=False)


def submit(http, callback, **options):
    reply = http.post("/v1/jobs", json={"problem": LP, "options": options, "callback": callback})
    assert reply.status_code == 202, reply.text
    return reply.json()["id"]


def verified(http, call):
    return Webhook(http.get("/v1/callback-secret").json()["secret"]).verify(call.body, call.headers)


def delivery(http, job_id, **wanted):
    """The job's `callback`, once it has these values."""
    return eventually(lambda: wanted.items() <= (found := look(http, job_id)["callback"]).items() and found)


def test_every_ending_is_told_and_signed(api, receiver, gate):
    http, url = api.http, f"{receiver.url}/ended?token=private"
    upload = http.post("/v1/jobs/upload", params={"callback": url, "name": "é\n"}, content=examples.FILE).json()
    assert (upload["callback"]["url"], upload["callback"]["state"]) == (url, "waiting")
    cancelled = submit(http, url, method="gated", parameters={"gate": str(gate)})
    http.post(f"/v1/jobs/{cancelled}/cancel")
    states = {upload["id"]: "finished", submit(http, url, method="broken"): "failed", cancelled: "cancelled"}

    for job_id, state in states.items():
        shown = delivery(http, job_id, state="delivered")
        assert shown == {"url": url, "state": "delivered", "attempts": 1, "next_attempt_at": None, "error": None}
        (call,) = receiver.about(job_id)
        event, job = verified(http, call), look(http, job_id)
        assert (call.path, event["type"], event["timestamp"]) == ("/ended?token=private", "job.ended", job["ended_at"])
        assert (event["data"] | {"callback": shown}, job["state"]) == (job, state)
    with caller(api, "b") as other, pytest.raises(WebhookVerificationError):
        verified(other, call)
    assert "private" not in api.output and "whsec_" not in api.output


def test_both_clients_take_a_callback(api, receiver):
    async def with_asyncio():
        async with farkas.AsyncClient(api.url, "a") as client:
            return await client.callback_secret(), await client.submit(examples.FILE.encode(), callback=receiver.url)

    with farkas.Client(api.url, "a") as client:
        for secret, job in (
            (client.callback_secret(), client.submit(LP, callback=receiver.url)),
            asyncio.run(with_asyncio()),
        ):
            assert job.callback["url"] == receiver.url
            (call,) = eventually(lambda job=job: receiver.about(job.id))
            assert Webhook(secret).verify(call.body, call.headers)["data"]["status"] == "optimal"


def test_a_callback_is_refused_unless_its_origin_is_listed(cluster, api, receiver):
    assert "makes no callbacks" in refused(
        cluster.http.post("/v1/jobs", json={"problem": LP, "callback": receiver.url}), 422
    )
    with Receiver() as unlisted:
        for url in (
            unlisted.url,
            f"{receiver.url}@{unlisted.url[7:]}",
            receiver.url.replace("http", "https"),
            "",
            "/x",
        ):
            assert refused(api.http.post("/v1/jobs", json={"problem": LP, "callback": url}), 422).startswith("callback")
            reply = api.http.post("/v1/jobs/upload", params={"callback": url}, content=examples.FILE)
            assert refused(reply, 422).startswith("query.callback")
    assert api.http.get("/v1/jobs").json()["jobs"] == []


@quick(500)
@given(st.text("/\\@:#?.%\t\n 0a。é[]", max_size=8), st.text("/\\@:#?.a", max_size=4))
def test_an_accepted_url_leads_to_the_listed_origin(middle, end):
    try:
        callback = checked_callback(f"https://app.example{middle}other.example{end}", ["https://app.example"], "url")
    except InputError:
        return
    url = httpx.Request("POST", callback.url).url
    assert (url.scheme, url.host, url.port, url.userinfo) == ("https", "app.example", None, b"")


def test_a_repeat_with_another_callback_is_a_conflict(api, receiver):
    def send(**more):
        return api.http.post("/v1/jobs", json={"problem": LP, **more}, headers={"Idempotency-Key": "k"})

    assert send(callback=receiver.url).json()["id"] == send(callback=receiver.url).json()["id"]
    assert "callback" in refused(send(callback=f"{receiver.url}/other"), 409)
    refused(send(), 409)


def test_a_failure_is_tried_again_and_no_redirect_or_cookie_is_followed(api, receiver):
    receiver.replies["/shy"] = [(307, {"Location": "/elsewhere", "Set-Cookie": "a=b"}), (500, {})]
    job_id = submit(api.http, f"{receiver.url}/shy")
    assert delivery(api.http, job_id, state="delivered")["attempts"] == 3
    calls = receiver.about(job_id)
    assert [call.path for call in calls] == ["/shy"] * 3
    assert len({(call.headers["webhook-id"], call.body) for call in calls}) == 1
    assert all(verified(api.http, call) and "Cookie" not in call.headers for call in calls)
    assert api.logged("tried again", job=job_id, detail="the receiver answered 307, and redirects are not followed")


def test_the_pauses_grow_from_a_second_to_an_hour():
    pauses = [pause_after(tries) for tries in range(1, 13)]
    assert pauses[0] <= 1 and all(earlier < later for earlier, later in pairwise(pauses))
    assert 2700 <= pause_after(5000) <= 3600


def test_a_receiver_may_ask_for_a_pause_or_for_an_end(api, receiver):
    receiver.replies |= {"/busy": [(429, {"Retry-After": "9" * 400})], "/gone": [(410, {})]}
    busy, gone = submit(api.http, f"{receiver.url}/busy"), submit(api.http, f"{receiver.url}/gone")
    due = delivery(api.http, busy, error="the receiver answered 429")["next_attempt_at"]
    assert 3000 < datetime.fromisoformat(due).timestamp() - time.time() <= 3600
    assert delivery(api.http, gone, state="failed")["attempts"] == 1
    assert metric(api.http, "farkas_callbacks_pending") == 1


def test_retry_after_may_be_a_date(api, receiver):
    asked = int(time.time()) + 2000
    receiver.replies["/dated"] = [(503, {"Retry-After": formatdate(asked, usegmt=True)})]
    due = delivery(api.http, submit(api.http, f"{receiver.url}/dated"), error="the receiver answered 503")
    assert datetime.fromisoformat(due["next_attempt_at"]).timestamp() == pytest.approx(asked, abs=60)


def test_a_replaced_secret_signs_beside_the_new_one_for_a_day(cluster, api, receiver):
    def next_call():
        job_id = submit(api.http, receiver.url)
        return eventually(lambda: receiver.about(job_id))[0]

    old = api.http.get("/v1/callback-secret").json()["secret"]
    *_, new = (api.http.post("/v1/callback-secret/rotate").json()["secret"] for _ in range(8))
    assert old != new == api.http.get("/v1/callback-secret").json()["secret"]
    assert "still sign" in refused(api.http.post("/v1/callback-secret/rotate"), 409)
    call = next_call()
    assert Webhook(old).verify(call.body, call.headers) == Webhook(new).verify(call.body, call.headers)

    store = cluster.store.client
    (retired,) = store.keys("farkas:retired:*")
    assert store.zscore(retired, old) == pytest.approx(time.time() + 24 * 3600, abs=PATIENCE)
    store.zadd(retired, dict.fromkeys(store.zrange(retired, 0, -1), 1))  # the day has passed
    call = next_call()
    assert Webhook(new).verify(call.body, call.headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(old).verify(call.body, call.headers)


def test_a_reply_without_end_is_cut_off(api, receiver):
    def endless(start, piece, pause=0):
        def reply(connection):
            connection.write(b"HTTP/1.1 200 OK\r\n" + start)
            for _ in range(2000):
                connection.write(piece)
                time.sleep(pause)
            finished.append(start)

        return [reply]

    finished, much = [], b"x" * 1_000_000
    receiver.replies |= {
        "/body": endless(b"\r\n", much),
        "/header": endless(b"A: ", much),
        "/drip": endless(b"B: ", b"x", pause=0.1),
    }
    body, header, drip = (submit(api.http, receiver.url + path) for path in ("/body", "/header", "/drip"))
    assert delivery(api.http, body, state="delivered")["attempts"] == 1
    assert "usual size" in eventually(lambda: api.logged("tried again", job=header))[0]["detail"]
    assert "within 2 s" in eventually(lambda: api.logged("tried again", job=drip))[0]["detail"]
    assert not finished


def test_it_is_given_up_after_a_day(cluster, api, receiver):
    def age(seconds):
        script = "local d = cjson.decode(redis.call('GET', KEYS[1])) d.since = tostring(d.since - ARGV[1]) "
        cluster.store.client.eval(script + "redis.call('SET', KEYS[1], cjson.encode(d))", 1, key, seconds)

    receiver.replies["/down"] = [(503, {})] * 20
    job_id = submit(api.http, f"{receiver.url}/down")
    key = f"farkas:delivery:{ended(api.http, job_id)['id']}"
    age(23 * 3600)
    tries = len(api.logged("tried again", job=job_id))
    eventually(lambda: len(api.logged("tried again", job=job_id)) > tries + 1)
    age(3600)
    assert delivery(api.http, job_id, state="failed")["error"] == "the receiver answered 503"
    assert not cluster.store.client.exists(key)


def test_it_survives_the_kill_of_the_api_and_the_store(cluster, api, receivers, gate):
    hanging = receivers[1]
    under_way = submit(api.http, f"{hanging.url}/hang")
    unseen = submit(api.http, hanging.url, method="gated", parameters={"gate": str(gate)})
    secret = api.http.get("/v1/callback-secret").json()["secret"]
    eventually(lambda: hanging.about(under_way))
    api.kill()
    gate.touch()
    eventually(lambda: cluster.worker.logged("job finished", job=unseen))
    cluster.store.kill()
    hanging.calls.clear()
    hanging.release.set()
    cluster.store.start()
    api.start()
    api.wait_until()
    for job_id in (under_way, unseen):
        delivery(api.http, job_id, state="delivered")
        call = hanging.about(job_id)[-1]
        assert Webhook(secret).verify(call.body, call.headers)["data"]["status"] == "optimal"


def test_a_slow_receiver_delays_no_job_and_no_other_line(calling, receivers):
    api, (slow, other) = calling(FARKAS_CALLBACK_SECONDS=300), receivers
    stuck = [submit(api.http, f"{slow.url}/hang") for _ in range(PLACES + 4)]
    assert {ended(api.http, job_id)["status"] for job_id in stuck} == {"optimal"}
    eventually(lambda: sum(call.path == "/hang" for call in slow.calls) == PLACES)
    with caller(api, "b") as neighbour:
        delivery(neighbour, submit(neighbour, slow.url), state="delivered")
    delivery(api.http, submit(api.http, other.url), state="delivered")
    assert sum(call.path == "/hang" for call in slow.calls) == PLACES
    slow.release.set()
    assert [delivery(api.http, job_id, state="delivered")["attempts"] for job_id in stuck] == [1] * len(stuck)


def test_it_outlasts_its_jobs_expiry(calling, receiver):
    api = calling(FARKAS_RETENTION_SECONDS=0.1)
    receiver.replies["/late"] = [(503, {})] * 20
    job_id = submit(api.http, f"{receiver.url}/late")
    eventually(lambda: api.http.get(f"/v1/jobs/{job_id}").status_code == 404)
    receiver.replies["/late"].clear()
    eventually(lambda: api.logged("callback delivered", job=job_id))
    assert receiver.about(job_id)[-1].job["status"] == "optimal"
