import asyncio
import threading
import uuid

import farkas
import pytest

from tests.client.support import LP, closed_port, http_reply, relay


def solve_sync(url, **options):
    with farkas.Client(url) as client:
        return client.solve(LP, **options)


def solve_async(url, **options):
    async def use():
        async with farkas.AsyncClient(url) as client:
            return await client.solve(LP, **options)

    return asyncio.run(use())


def trace_sync(url, job_id):
    with farkas.Client(url, "secret") as client:
        return list(client.job(job_id).trace())


def trace_async(url, job_id):
    async def use():
        async with farkas.AsyncClient(url, "secret") as client:
            return [row async for row in (await client.job(job_id)).trace()]

    return asyncio.run(use())


@pytest.mark.parametrize("solve", [solve_sync, solve_async])
def test_lost_replies_and_passing_faults_make_one_job(server, client, solve):
    faults = [b"", http_reply(502, b"<html>"), http_reply(429, headers="Retry-After: 0\r\n")]
    name = uuid.uuid4().hex
    with relay(server, lambda piece: faults.pop(0) if faults else None) as url:
        result = solve(url, name=name)
    assert not faults
    assert [job.id for job in client.jobs() if job.name == name] == [result.job_id]


@pytest.mark.parametrize("trace", [trace_sync, trace_async])
def test_a_broken_stream_resumes_with_each_row_once(slow_server, slow_client, gate, gated, trace):
    job, cuts = slow_client.submit(LP, **gated), []

    def cut_within_a_row(piece):
        if len(cuts) == 3:
            gate.touch()
        elif b"event: iteration" in piece:
            cuts.append(piece)
            return piece[: piece.rindex(b'"gap"')]
        return None

    with relay(slow_server, cut_within_a_row) as url:
        rows = trace(url, job.id)
    assert [row["iteration"] for row in rows] == list(range(1, job.wait().iterations + 1))


def test_a_delete_whose_reply_was_lost_has_succeeded(server, client):
    with relay(server, lambda piece: b"" if piece.startswith(b"HTTP/1.1 204") else None) as url:
        with farkas.Client(url) as unlucky:
            job = unlucky.submit(LP)
            job.delete()
        assert job.id not in [each.id for each in client.jobs()]


def test_a_wait_outlasts_a_restart_of_the_server(start_server, gate, gated):
    server = start_server(module="tests.faulty")
    with farkas.Client(server.url, retry_seconds=180) as client:
        job = client.submit(LP, **gated)
        server.kill()
        gate.touch()
        server.start()
        assert job.wait().objective == pytest.approx(3)


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (http_reply(503), farkas.RequestError, "HTTP 503"),
        (http_reply(429, headers="Retry-After: 3600\r\n"), farkas.RequestError, "HTTP 429"),
        (http_reply(200, b"<html>"), farkas.UnreachableError, "no reply of a Farkas server's"),
        (http_reply(200, b"{}"), farkas.UnreachableError, "no reply of a Farkas server's"),
        (http_reply(301, headers="Location: /elsewhere\r\n"), farkas.UnreachableError, "/elsewhere"),
        (b"", farkas.UnreachableError, "no server answers"),
    ],
    ids=range(6),
)
def test_a_lasting_fault_is_raised(server, reply, error, cause):
    with relay(server, lambda piece: reply) as url, farkas.Client(url, retry_seconds=0.3) as client:
        with pytest.raises(error, match=cause) as caught:
            client.jobs()
        assert url in caught.value.detail


@pytest.mark.parametrize(
    ("asked", "seconds"),
    [
        ("7", 7),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 7),
        ("Sun Nov  6 08:49:37 1994", 7),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        ("soon", 0),
    ],
)
def test_retry_after_is_seconds_or_a_date_on_the_servers_clock(server, monkeypatch, asked, seconds):
    faults, pauses = [http_reply(503, headers=f"Date: Sun, 06 Nov 1994 08:49:30 GMT\r\nRetry-After: {asked}\r\n")], []
    monkeypatch.setattr("time.sleep", pauses.append)
    with relay(server, lambda piece: faults.pop() if faults else None) as url, farkas.Client(url) as client:
        client.jobs()
    assert pauses == [pytest.approx(seconds, abs=0.5)]


@pytest.mark.parametrize("solve", [solve_sync, solve_async])
def test_a_server_that_was_never_there_is_not_waited_for(solve, monkeypatch):
    monkeypatch.setattr("time.sleep", pytest.fail)
    monkeypatch.setattr("asyncio.sleep", lambda seconds, sleep=asyncio.sleep: pytest.fail() if seconds else sleep(0))
    with closed_port() as url, pytest.raises(farkas.UnreachableError, match=f"no server answers at {url} .*FARKAS_URL"):
        solve(url.replace("//", "//user:password@"))


def test_this_machine_is_not_reached_through_a_proxy(server, monkeypatch):
    with closed_port() as proxy:
        for name in ("http_proxy", "HTTP_PROXY"):
            monkeypatch.setenv(name, proxy)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert solve_sync(server.url).status == "optimal"


@pytest.mark.parametrize("url", ["ftp://localhost", "http://", "localhost:port", "localhost:99999"])
def test_a_malformed_address(url):
    with pytest.raises(ValueError, match="not a server's address"):
        farkas.Client(url)


def wait_sync(url, job_id, before):
    with farkas.Client(url, "secret") as client:
        job = client.job(job_id)
        before()
        job.wait(timeout=0.2)


def wait_async(url, job_id, before):
    async def use():
        async with farkas.AsyncClient(url, "secret") as client:
            job = await client.job(job_id)
            before()
            await job.wait(timeout=0.2)

    asyncio.run(use())


@pytest.mark.parametrize("wait", [wait_sync, wait_async])
def test_a_timeout_holds_while_the_api_is_frozen(slow_server, slow_client, gated, wait):
    job, api = slow_client.submit(LP, **gated), slow_server.member("farkas: api")
    thaw = threading.Timer(60, api.resume)  # a client that waited for this would be told that the job is running
    thaw.start()
    try:
        with pytest.raises(TimeoutError, match="no answer"):
            wait(slow_server.url, job.id, before=api.suspend)
    finally:
        thaw.cancel()
        api.resume()


def test_a_timeout_cuts_the_retries_short_but_not_a_finished_jobs_result(server):
    replies = []
    with relay(server, lambda piece: replies[0] if replies else None) as url, farkas.Client(url) as client:
        job = client.submit(LP)
        assert job.wait().objective == job.wait(timeout=0).objective == pytest.approx(3)
        replies.append(http_reply(503, headers="Retry-After: 50\r\n"))
        with pytest.raises(TimeoutError, match="503"):
            job.wait(timeout=0.2)
