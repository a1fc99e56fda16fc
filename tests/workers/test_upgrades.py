"""APIs and workers of different releases on one store."""

import asyncio

import numpy as np
import pytest

from app.conversions import Caps, job_from_document
from app.readers import convert
from app.schemas import examples
from solvers import Result
from tests.calls import LP, ended, look, submit
from tests.servers import Store, eventually, installed_copy
from workers import binary
from workers.settings import WorkerSettings
from workers.store.attempts import Attempt, Attempts
from workers.store.jobs import Callback, Jobs, NewJob, Quota
from workers.versions import FORMAT, format_of_options, format_of_problem

CONIC = {"kind": "conic", "c": [1], "A": [[-1]] * 3, "b": [1] * 3, "cones": {"nonnegative": 3}}
TERMS = {"allowance": None, "most_seconds": 60, "needs_fingerprint": True}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    started = Store(tmp_path_factory.mktemp("store"))
    yield started
    started.kill()


def stored(store, problem, options=None, callback=None):
    """The queue that the job has gone to, and its problem's record."""
    body = binary.pack({"problem": problem, "options": options})
    summary, data = convert(job_from_document, body, Caps(10**6, 32, 10**6, 100, 10**6), TERMS)

    async def once():
        jobs, new = Jobs(store.url), NewJob(**summary | {"callback": callback})
        await jobs.submit("job", "owner", new, [data], None, Quota(60, 9, None))
        await jobs.close()

    store.client.flushdb()
    asyncio.run(once())
    (queue,) = store.client.keys("farkas:queue:*")
    return queue.removeprefix("farkas:queue:"), binary.unpack(data)


@pytest.mark.parametrize("kind", examples.JOBS)
def test_a_plain_job_stays_within_reach_of_the_first_release(store, kind):
    queue, record = stored(store, examples.JOBS[kind]["value"]["problem"], {"time_limit": 5})
    assert (queue, record["format"]) == ("small", 1) and "negated" not in record["fields"]


@pytest.mark.parametrize(
    "job",
    [
        {"problem": CONIC | {"sense": "max"}},
        {"problem": CONIC | {"cones": {"exponential": 1}}},
        {"problem": {"kind": "correlation", "C": [[4, 1], [1, 9]], "covariance": True}},
        {"problem": {"kind": "lp", "c": np.ones(5000)}},  # it is folded
        {"problem": LP, "options": {"vertex": True}},
        {"problem": CONIC, "options": {"method": "splitting"}},
        {"problem": LP, "callback": Callback("http://127.0.0.1/", "http://127.0.0.1")},
    ],
)
def test_what_an_older_worker_would_trip_on_goes_to_a_queue_that_it_does_not_know(store, job):
    assert stored(store, **job)[0].endswith(f":{FORMAT}")


def test_a_field_or_option_that_is_added_later_gets_the_newest_format():
    assert format_of_options({"tolerance": 0.1, "novel": {"rows": [1]}}) == FORMAT
    assert format_of_problem("conic", {"c": [], "novel": []}) == format_of_problem("novel", {"c": []}) == FORMAT


def test_an_older_api_gets_a_result_that_it_can_read(store):
    stored(store, LP)
    attempts = Attempts(WorkerSettings(redis_url=store.url))
    job = attempts.claim("small").job
    del job.fields["result_format"]
    attempts.finish(Attempt.current(job), Result("optimal", 0, "auto", 1, 1, {}, {"x": np.zeros(50_000)}), (), job)
    assert binary.unpack(store.client.execute_command("LINDEX", "farkas:result:job", 0, NEVER_DECODE=1))["format"] == 1


def test_a_job_of_a_later_release_waits_for_a_worker_of_that_release(cluster, tmp_path):
    installed_copy(tmp_path)
    source = tmp_path / "workers" / "versions.py"
    source.write_text(source.read_text().replace(f"FORMAT = 1, {FORMAT}", f"FORMAT = 1, {FORMAT + 1}"))
    api = cluster.launch("api", cwd=tmp_path).wait_until()
    later, cancelled = (submit(api.http, vertex=True) for _ in range(2))
    assert ended(api.http, submit(api.http))["status"] == "optimal"
    job = look(cluster.http, later)
    assert (job["state"], job["attempts"]) == ("queued", 0) and "upgraded" in job["warnings"][0]
    assert cluster.http.post(f"/v1/jobs/{cancelled}/cancel").json()["state"] == "cancelled"

    worker = cluster.launch("worker", cwd=tmp_path, FARKAS_WORKERS=1)
    assert "basis" in ended(api.http, later)["result"]["solution"]
    eventually(lambda: not cluster.store.client.keys("farkas:celery:*"))
    assert look(api.http, cancelled)["attempts"] == 0
    for each in (api, worker):
        each.process.terminate()
        each.process.wait()
