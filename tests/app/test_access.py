"""Keys, and the limits on each, on one server whose limits are low."""

import gzip
import json
import urllib.error
import urllib.request

import httpx
import pytest

from app.access import Rates
from app.errors import ApiError
from app.settings import Settings
from tests.calls import LP, ended, look, refused, solving, submit, submit_gated
from tests.servers import Server, is_gone

KEYS = ("first-secret", "second-secret", "third-secret")


@pytest.fixture(scope="module")
def guarded(kernels, tmp_path_factory):
    limits = {"MAX_BODY": "60MB", "MAX_QUEUED_JOBS": 3, "MAX_STORED": "2MB", "MAX_ORDER": 4000, "JOB_MEMORY": "1GB"}
    settings = {f"FARKAS_{name}": value for name, value in (limits | {"MAX_READING_MEMORY": "700MB"}).items()}
    server = Server(tmp_path_factory.mktemp("keys"), module="tests.faulty", FARKAS_API_KEYS=", ".join(KEYS), **settings)
    yield server.wait_until()
    server.close()


@pytest.fixture
def callers(guarded):
    headers = ({"Authorization": f"Bearer {key}"} for key in KEYS)
    clients = [httpx.Client(base_url=guarded.url, headers=each, timeout=180, trust_env=False) for each in headers]
    yield clients
    for client in clients:
        for job in client.get("/v1/jobs").json()["jobs"]:
            client.delete(f"/v1/jobs/{job['id']}")
        client.close()


def sparse_identity(order):
    return {"shape": [order, order], "rows": [0], "cols": [0], "values": [1]}


@pytest.mark.parametrize("given", ["", "Bearer", "Bearer first-secre", "Basic first-secret", "first-secret"])
def test_every_route_needs_a_key(guarded, given):
    for path, operations in guarded.http.get("/openapi.json").json()["paths"].items():
        for verb in operations if path.startswith("/v1") else ():
            reply = guarded.http.request(verb, path, headers={"Authorization": given})
            assert "Bearer" in refused(reply, 401)
            assert reply.headers["www-authenticate"] == "Bearer"


def test_a_key_sees_only_its_own_jobs(guarded, callers):
    mine, theirs, _ = callers
    repeat = {"Idempotency-Key": "shared"}
    job_id = ended(mine, submit(mine, headers=repeat))["id"]
    paths = guarded.http.get("/openapi.json").json()["paths"]
    calls = [(verb, path.format(id=job_id)) for path in paths if "{id}" in path for verb in paths[path]]
    assert len(calls) == 8
    for verb, url in calls:
        refused(theirs.request(verb, url), 404)
    assert theirs.get("/v1/jobs").json() == {"jobs": [], "next_cursor": None}
    assert submit(theirs, headers=repeat) != job_id
    assert look(mine, job_id)["state"] == "finished"
    assert "secret" not in guarded.output


def test_no_key_is_stored(guarded, callers):
    submit(callers[0])
    stored = b"".join(path.read_bytes() for path in guarded.settings["FARKAS_DATA_DIR"].rglob("*.aof"))
    assert b"farkas:job" in stored and b"secret" not in stored


def test_a_full_queue_stops_its_own_key_alone_and_keys_take_turns(callers, tmp_path):
    greedy, modest, _ = callers
    solving(greedy, submit_gated(greedy, tmp_path / "go"))
    backlog = [submit_gated(greedy, tmp_path / "go") for _ in range(3)]
    for body in (json.dumps({"problem": LP}), " " * 2_000_000):
        reply = greedy.post("/v1/jobs", content=body)
        assert "3 queued jobs" in refused(reply, 429) and "retry-after" in reply.headers
    late = submit_gated(modest, tmp_path / "go")
    (tmp_path / "go").touch()
    assert ended(modest, late)["started_at"] < ended(greedy, backlog[-1])["started_at"]


def test_deleting_makes_room_within_the_limit_on_stored_bytes(callers):
    problem = {"kind": "lp", "c": [1, 2] * 22_500, "lower": [1, 2] * 22_500}
    first = ended(callers[0], submit(callers[0], problem))["id"]
    assert "delete some" in refused(callers[0].post("/v1/jobs", json={"problem": problem}), 429)
    submit(callers[1], problem)
    callers[0].delete(f"/v1/jobs/{first}")
    submit(callers[0], problem)


def test_a_body_past_the_limit_is_refused_however_it_comes(guarded, callers):
    api = guarded.member("farkas: api")
    before, piece = api.memory_info().rss, b" " * 1_000_000
    assert "60.0 MB" in refused(callers[0].post("/v1/jobs", content=(piece for _ in range(61))), 413)
    bomb = gzip.compress(piece) * 20_000 + gzip.compress(b"")
    assert "decompressed" in refused(callers[0].post("/v1/jobs/upload", content=bomb), 413)
    assert "decompressed" in refused(callers[0].post("/v1/jobs/upload", content=gzip.compress(bomb, 1)), 413)
    assert api.memory_info().rss < before + 60_000_000


def test_a_caller_that_sends_before_it_listens_still_gets_the_refusal(guarded):
    request = urllib.request.Request(f"{guarded.url}/v1/jobs", bytes(20_000_000))
    with pytest.raises(urllib.error.HTTPError) as raised:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    assert raised.value.code == 401


def test_sizes_are_refused_before_anything_is_allocated(callers):
    past_order = {"problem": {"kind": "correlation", "C": sparse_identity(4001)}}
    assert "limit of 4,000" in refused(callers[0].post("/v1/jobs", json=past_order), 422)
    past_memory = {"problem": {"kind": "qsdp", "C": sparse_identity(4000), "P": [sparse_identity(4000)]}}
    detail = refused(callers[0].post("/v1/jobs", json=past_memory), 422)
    assert "needs at least" in detail and "limited to 1.0 GB" in detail


def test_a_body_that_takes_too_much_memory_to_read_costs_only_its_reader(guarded, callers):
    reader = guarded.member("farkas: reader")
    swelling = b'{"problem": [' + b"[]," * 12_000_000 + b"[]]}"
    assert "700.0 MB" in refused(callers[0].post("/v1/jobs", content=swelling), 413)
    padded = json.dumps({"problem": LP}) + " " * 9_000_000
    assert callers[1].post("/v1/jobs", content=padded).status_code == 202
    assert is_gone(reader)


def test_the_rate_is_limited_for_each_owner(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("app.access.time.monotonic", lambda: clock[0])
    rates = Rates(2)
    for owner in "aab":
        rates.take(owner)
    with pytest.raises(ApiError) as raised:
        rates.take("a")
    assert (raised.value.document["status"], raised.value.headers) == (429, {"Retry-After": "1"})
    clock[0] += 0.5
    rates.take("a")


def test_keys_stay_out_of_the_settings_text():
    assert "secret" not in repr(Settings(api_keys="secret", redis_url="redis://:secret@localhost"))


def test_another_keys_job_is_no_base_and_its_scenarios_are_not_shown(callers):
    first, second, _ = callers
    job_id = first.post("/v1/jobs", json={"problem": LP, "scenarios": [{}]}).json()["id"]
    assert refused(second.post("/v1/jobs", json={"base": job_id}), 422).startswith("base: there is no such job")
    refused(second.get(f"/v1/jobs/{job_id}/scenarios"), 404)
