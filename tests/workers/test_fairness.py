"""What one key does must not hold up another's jobs, or use up their room."""

import asyncio
import json
import socket
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest

from app.errors import ApiError
from app.feeds import Feeds
from app.rooms import Room
from tests.calls import LP, LP_OPTIMUM, ended, events, look, metric, refused, solving, submit, submit_gated, trace
from tests.servers import PATIENCE, eventually
from workers.store.jobs import Jobs

MOST_STORED, DOWNLOAD_ROOM = 100_000, 40_000_000


@pytest.fixture(scope="module")
def api(shared_cluster):
    limits = {"FARKAS_MAX_STORED": MOST_STORED, "FARKAS_MAX_BODY": "10MB", "FARKAS_MAX_UPLOADING": "400MB"}
    started = shared_cluster.launch("api", FARKAS_API_KEYS="a,b", FARKAS_MAX_DOWNLOADING=DOWNLOAD_ROOM, **limits)
    yield started.wait_until()
    started.close()


@pytest.fixture
def callers(cluster, api):
    headers = ({"Authorization": f"Bearer {key}"} for key in "ab")
    clients = [httpx.Client(base_url=api.url, headers=each, timeout=PATIENCE, trust_env=False) for each in headers]
    yield clients
    for client in clients:
        for job in client.get("/v1/jobs").json()["jobs"]:
            client.delete(f"/v1/jobs/{job['id']}")
        client.close()


def submit_slow_but_small(http, gate):
    return submit(http, method="gated", parameters={"gate": str(gate), "pause": 0.2}, iteration_limit=1000)


def test_small_jobs_that_overrun_make_way_at_no_cost_to_their_attempts(cluster, callers, gate):
    greedy, modest = callers
    overruns, retries = (metric(greedy, name) for name in ("farkas_overruns_total", "farkas_retries_total"))
    slow = [submit_slow_but_small(greedy, gate) for _ in range(4)]
    eventually(lambda: metric(greedy, "farkas_jobs_running") == 3)
    assert ended(modest, submit(modest))["status"] == "optimal"
    eventually(lambda: metric(greedy, "farkas_overruns_total") >= overruns + 4)
    assert not any(look(greedy, job_id)["ended_at"] for job_id in slow)
    gate.touch()
    for job_id in slow:
        job, rows = ended(greedy, job_id), trace(greedy, job_id)
        assert (job["attempts"], job["objective"]) == (1, pytest.approx(LP_OPTIMUM))
        assert [row["iteration"] for row in rows] == list(range(1, job["result"]["iterations"] + 1))
    assert metric(greedy, "farkas_retries_total") == retries


def test_a_small_job_that_is_stuck_in_one_step_makes_way_too(http, gate):
    for job_id in [submit_gated(http, gate) for _ in range(2)]:
        solving(http, job_id)
    stuck = submit(http, method="stuck", iteration_limit=10)
    eventually(lambda: metric(http, 'farkas_queue_depth{lane="large"}') == 1)
    assert ended(http, submit(http))["status"] == "optimal"
    assert (look(http, stuck)["state"], look(http, stuck)["attempts"]) == ("queued", 0)


def test_a_small_job_with_a_large_factor_moves_before_it_allocates(http, gate):
    for job_id in [submit_gated(http, gate) for _ in range(2)]:
        solving(http, job_id)
    heavy = submit(http, method="factoring", parameters={"factor": 300_000_000}, iteration_limit=100)
    eventually(lambda: metric(http, 'farkas_queue_depth{lane="large"}') == 1)
    gate.touch()
    assert (ended(http, heavy)["status"], look(http, heavy)["attempts"]) == ("optimal", 1)


def test_a_trace_is_charged_and_stops_growing_at_its_owners_limit(cluster, callers, gate):
    greedy, modest = callers
    job_id = submit(greedy, method="gated", parameters={"gate": str(gate), "pause": 0})
    eventually(lambda: solving(greedy, job_id)["iteration"] > 1500)
    assert "stored" in refused(greedy.post("/v1/jobs", json={"problem": LP}), 429)
    gate.touch()
    job, rows = ended(greedy, job_id), trace(greedy, job_id)
    assert (job["status"], rows[0]["iteration"], rows[-1]) == ("optimal", 1, job["progress"])
    assert "middle of the trace" in job["warnings"][0]

    store = cluster.store.client
    (charged,) = map(int, store.hvals("farkas:usage"))
    held = sum(store.memory_usage(key, samples=0) for key in store.keys(f"*{job_id}"))
    assert 0.9 * MOST_STORED < charged < 1.1 * MOST_STORED and held < 1.5 * charged
    assert ended(modest, submit(modest))["warnings"] == []


def test_stalled_uploads_are_limited_and_leave_room_for_others(api, callers):
    greedy, modest = callers
    process, padded = api.family()[0], json.dumps({"problem": LP}) + " " * 7_000_000
    before = process.memory_info().rss
    head = b"POST /v1/jobs HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer a\r\nContent-Length: 9000000\r\n\r\n"
    with ExitStack() as stalled:
        for _ in range(40):
            connection = stalled.enter_context(socket.create_connection(("127.0.0.1", api.settings["FARKAS_PORT"])))
            with suppress(OSError):
                connection.sendall(head + padded.encode())
        reply = eventually(lambda: (reply := greedy.post("/v1/jobs", content=padded)).is_error and reply)
        assert "unfinished uploads" in refused(reply, 429) and "retry-after" in reply.headers
        assert process.memory_info().rss < before + 100_000_000
        assert modest.post("/v1/jobs", content=padded).status_code == 202
        submit(greedy)
    eventually(lambda: greedy.post("/v1/jobs", content=padded).status_code == 202)


def test_unread_downloads_are_limited_and_freed_when_their_callers_hang_up(api, callers):
    greedy, modest = callers
    process, problem = api.family()[0], {"kind": "lp", "c": [1] * 340_000, "upper": 0.123456789012345}
    job_ids = [submit(http, problem, iteration_limit=0) for http in callers]
    request = f"GET /v1/jobs/{job_ids[0]}/problem HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer a\r\n\r\n"

    def in_temporary_files():
        sizes = 0
        for link in Path(f"/proc/{process.pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                sizes += link.stat().st_size if str(link.readlink()).endswith("(deleted)") else 0
        return sizes

    with ExitStack() as unread:
        statuses = []
        for _ in range(4):
            connection = unread.enter_context(socket.socket())
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            connection.connect(("127.0.0.1", api.settings["FARKAS_PORT"]))
            connection.sendall(request.encode())
            statuses.append(int(connection.recv(12, socket.MSG_WAITALL)[-3:]))
        assert statuses == [200, 200, 429, 429]
        eventually(lambda: 0 < in_temporary_files() <= DOWNLOAD_ROOM / 2)
        assert len(modest.get(f"/v1/jobs/{job_ids[1]}/problem").json()["c"]) == 340_000
    eventually(lambda: not in_temporary_files(), 30)
    assert greedy.get(f"/v1/jobs/{job_ids[0]}/problem").status_code == 200


def test_a_download_too_large_for_any_share_goes_alone():
    room = Room(8_000_000, "downloads")
    with room.place("a") as resize:
        resize(20_000_000)
        for owner in "ab":
            with room.place(owner) as other, pytest.raises(ApiError):
                other(20_000_000)


def test_each_owner_leaves_half_of_the_room_for_uploads():
    uploads = Room(8_000_000, "uploads")
    with ExitStack() as held:
        for owner, share in ("a", 4_000_000), ("b", 2_000_000), ("c", 1_000_000):
            grow_to = held.enter_context(uploads.place(owner))
            grow_to(share)
            with uploads.place(owner) as another, pytest.raises(ApiError):
                another(100_000)
    with uploads.place("c") as grow_to:
        grow_to(4_000_000)


def test_many_streams_each_get_every_row_once(cluster, http, gate):
    job_id = submit_gated(http, gate)
    with ExitStack() as streams, httpx.Client(timeout=PATIENCE, limits=httpx.Limits(), trust_env=False) as many:
        url = f"{cluster.api.url}/v1/jobs/{job_id}/events"
        replies = [streams.enter_context(many.stream("GET", url, params={"after": k % 3})) for k in range(150)]
        assert ended(http, submit(http))["status"] == "optimal"
        gate.touch()
        seen = [[data for _, _, data in events(reply)] for reply in replies]
    expected = [*trace(http, job_id), look(http, job_id)]
    assert seen == [expected[k % 3 :] for k in range(150)]


def test_streams_that_ask_together_share_one_read(cluster, http):
    job_id, store = ended(http, submit(http))["id"], cluster.store.client

    async def ask():
        jobs = Jobs(cluster.store.url)
        reads, read = [], jobs.trace
        jobs.trace = lambda *args: reads.append(args) or read(*args)
        feeds = Feeds(jobs)
        updates = await asyncio.gather(*(feeds.update(job_id, "anonymous", k % 2) for k in range(150)))
        await jobs.close()
        return len(reads), {update.events.count(b"event: iteration") for update in updates}

    rows = store.zcard(f"farkas:trace:{job_id}")
    assert asyncio.run(ask()) == (1, {rows, rows - 1})
