"""Large problems and results, kept outside the store in a folder or a bucket."""

import asyncio
import shutil
from dataclasses import replace

import numpy as np
import pytest
import s3fs
from moto.server import ThreadedMotoServer

from solvers import Result
from tests.calls import ended, metric, refused
from tests.servers import Store, eventually, free_port
from workers import binary
from workers.records import open_result
from workers.settings import WorkerSettings
from workers.store.attempts import Attempt, Attempts
from workers.store.files import Files, MissingFileError
from workers.store.jobs import Jobs, NewJob, Quota
from workers.store.scripts import StoreUnavailableError

NUMBERS = np.random.default_rng(0).uniform(1, 2, 150_000)
JOB = NewJob(None, "lp", "large", {}, [], "", problem_size=NUMBERS.nbytes)
RESULT = Result("optimal", 0.0, "auto", 1, 0.1, {}, solution={"x": NUMBERS})


def solve_and_delete(http, names):
    """`names` lists the files."""
    request = binary.pack({"problem": {"kind": "lp", "c": NUMBERS, "lower": NUMBERS}})
    first, repeat = (http.post("/v1/jobs", content=request, headers={"Idempotency-Key": "k"}) for _ in range(2))
    job = ended(http, first.json()["id"])
    assert repeat.json()["id"] == job["id"] and job["result"]["solution"]["x"] == pytest.approx(NUMBERS)
    assert http.get(f"/v1/jobs/{job['id']}/problem").json()["c"] == NUMBERS.tolist()
    eventually(lambda: len(names()) == 2)
    assert metric(http, 'farkas_stored_bytes{place="files"}') > 4 * NUMBERS.nbytes
    assert metric(http, 'farkas_stored_bytes{place="store"}') < NUMBERS.nbytes / 10
    http.delete(f"/v1/jobs/{job['id']}")
    assert not names() and metric(http, 'farkas_stored_bytes{place="files"}') == 0


def test_the_embedded_store_keeps_them_in_its_data_folder(start_server):
    server = start_server()
    folder = server.settings["FARKAS_DATA_DIR"] / "store" / "files"
    solve_and_delete(server.http, lambda: list(folder.iterdir()))

    request = binary.pack({"problem": {"kind": "lp", "c": NUMBERS}})
    job_id = ended(server.http, server.http.post("/v1/jobs", content=request).json()["id"])["id"]
    shutil.rmtree(folder)
    assert "FARKAS_FILES" in refused(server.http.get(f"/v1/jobs/{job_id}/problem"), 500)
    assert "folder" in refused(server.http.post("/v1/jobs", content=request), 503)


def test_a_bucket_serves_as_well(start_server, monkeypatch, tmp_path):
    port = free_port()
    account = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    for name, value in account.items():
        monkeypatch.setenv(name, value)
    mock = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    mock.start()
    try:
        bucket = s3fs.S3FileSystem(endpoint_url=account["AWS_ENDPOINT_URL"], use_listings_cache=False)
        bucket.mkdir("jobs")
        solve_and_delete(start_server(FARKAS_FILES="s3://jobs/farkas").http, lambda: bucket.find("jobs"))
    finally:
        mock.stop()


class Parts:
    """The store and its files as an API and a worker use them, in orders that real processes reach only by chance."""

    def __init__(self, folder):
        self.store, self.folder = Store(folder), folder / "files"
        self.folder.mkdir()
        self.attempts = Attempts(WorkerSettings(redis_url=self.store.url, files=str(self.folder)))

    def call(self, name, *args):
        async def once():
            jobs = Jobs(self.store.url, files=Files(str(self.folder)))
            try:
                return await getattr(jobs, name)(*args)
            finally:
                await jobs.close()

        return asyncio.run(once())

    def submit(self, chunks=None, job=JOB, retention=60):
        self.call("submit", "job", "owner", job, chunks or [NUMBERS.tobytes()], None, Quota(retention, 9, None))

    def let_an_hour_pass(self):
        for name in self.store.client.zrange("farkas:drafts", 0, -1):
            self.store.client.zadd("farkas:drafts", {name: 0})

    def files_after_a_sweep(self):
        self.attempts.sweep()
        self.call("clear_litter")
        return list(self.folder.iterdir())


@pytest.fixture
def parts(tmp_path):
    started = Parts(tmp_path)
    yield started
    started.store.kill()


def test_a_file_whose_writer_died_goes_but_not_while_it_may_be_at_work(parts):
    def crashing():
        yield b"half"
        raise SystemExit

    with pytest.raises(SystemExit):
        parts.submit(crashing())
    assert len(parts.files_after_a_sweep()) == 1
    parts.let_an_hour_pass()
    assert not parts.files_after_a_sweep() and not parts.store.job_keys()


def test_a_file_that_was_cleared_away_during_its_writing_makes_no_job(parts):
    def slow():
        yield NUMBERS.tobytes()
        parts.let_an_hour_pass()
        parts.attempts.sweep()

    with pytest.raises(StoreUnavailableError):
        parts.submit(slow())
    assert not parts.files_after_a_sweep() and not parts.store.job_keys()


def test_only_the_current_attempts_file_stays_and_it_goes_when_the_job_expires(parts):
    parts.submit(retention=0.001)
    stale = parts.attempts.claim("large").job
    assert parts.attempts.keep(Attempt.current(stale), RESULT, stale)
    parts.attempts.release(Attempt.current(stale))
    claim = parts.attempts.claim("large")
    assert parts.attempts.part(claim, "problem") == NUMBERS.tobytes()
    assert not parts.attempts.finish(Attempt.current(stale), replace(RESULT, method="stale"), (), stale)
    assert parts.attempts.finish(Attempt.current(claim.job), replace(RESULT, method="current"), (), claim.job)
    parts.call("clear_litter")
    _problem, result = sorted(parts.folder.iterdir(), key=lambda path: path.stat().st_size)
    assert open_result(result.read_bytes())["method"] == "current"
    eventually(lambda: not parts.files_after_a_sweep())
    assert not parts.store.job_keys()


def test_a_result_that_cannot_be_filed_goes_to_the_store(parts):
    parts.submit()
    claim = parts.attempts.claim("large")
    shutil.rmtree(parts.folder)
    with pytest.raises(MissingFileError):
        parts.attempts.part(claim, "problem")
    assert parts.attempts.finish(Attempt.current(claim.job), RESULT, (), claim.job)
    assert parts.call("find", "job", "owner", "result").chunks == 2


def test_with_no_place_for_files_they_go_through_the_store_in_chunks(start_server, parts):
    http = start_server(FARKAS_REDIS_URL=parts.store.url, FARKAS_WORKERS=1).http
    request = binary.pack({"problem": {"kind": "lp", "c": NUMBERS, "lower": NUMBERS}})
    job = ended(http, http.post("/v1/jobs", content=request).json()["id"])
    assert job["result"]["solution"]["x"] == pytest.approx(NUMBERS)
    assert min(parts.store.client.llen(f"farkas:{part}:{job['id']}") for part in ("problem", "result")) > 1


def test_files_leave_room_on_the_disk_for_the_journal(parts):
    with pytest.raises(StoreUnavailableError, match="full"):
        parts.submit(job=replace(JOB, problem_size=shutil.disk_usage(parts.folder).free - 1_000_000))
    assert not parts.files_after_a_sweep() and not parts.store.job_keys()
