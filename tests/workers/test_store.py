"""The store's scripts, called in orders that real processes reach only by chance."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from solvers import Result
from tests.servers import Store, eventually
from workers.faults import fault
from workers.settings import WorkerSettings
from workers.store.attempts import Attempt, Attempts
from workers.store.jobs import Jobs, NewJob, Quota
from workers.store.scripts import StoreUnavailableError

JOB = NewJob(None, "lp", "large", {}, [], "")
ROW = [b'{"iteration":1}']
RESULT = Result("optimal", 0.0, "auto", 1, 0.1, {}, solution={"x": np.zeros(300_000)})


@pytest.fixture
def store(tmp_path):
    started = Store(tmp_path)
    yield started
    started.kill()


@pytest.fixture
def attempts(store):
    return Attempts(WorkerSettings(redis_url=store.url, lease_seconds=1))


def call(store, name, *args):
    async def once():
        jobs = Jobs(store.url)
        try:
            return await getattr(jobs, name)(*args)
        finally:
            await jobs.close()

    return asyncio.run(once())


def submit(store, job_id="job", owner="owner", chunks=(b"problem",)):
    return call(store, "submit", job_id, owner, JOB, chunks, None, Quota(60, 100, None))


def claim(attempts):
    return Attempt.current(attempts.claim("large").job)


def test_only_the_current_attempt_may_write(store, attempts):
    submit(store)
    stale = claim(attempts)
    attempts.release(stale)
    current = claim(attempts)
    before = call(store, "trace", "job", "owner", 0), store.job_keys()
    assert not attempts.report(stale, ROW)
    assert not attempts.finish(stale, RESULT, ROW)
    assert not attempts.fail(stale, fault(500, "late"), ROW)
    assert not attempts.release(stale, "late")
    assert (call(store, "trace", "job", "owner", 0), store.job_keys()) == before
    assert attempts.finish(current, RESULT, ROW)
    assert not attempts.finish(current, RESULT, ROW)
    assert call(store, "find", "job", "owner", "result").chunks == 3


def test_three_lapsed_leases_fail_a_job_but_orderly_stops_do_not_count(store, attempts):
    submit(store)
    for _ in range(3):
        attempts.release(claim(attempts))
        claim(attempts)
        assert eventually(attempts.sweep) == ["job"]
    job = call(store, "find", "job", "owner").job.document()
    assert (job["state"], job["attempts"]) == ("failed", 6)
    assert "stopped answering" in job["error"]["detail"]


def test_a_kept_answer_outlasts_its_attempt_and_stands_after_the_last_death(store, attempts):
    submit(store)
    job = attempts.claim("large").job
    assert attempts.keep(Attempt.current(job), RESULT, job) and attempts.keep(Attempt.current(job), RESULT, job)
    attempts.release(Attempt.current(job), "it died")
    for _ in range(2):
        attempts.release(claim(attempts), "it died")
    found = call(store, "find", "job", "owner", "result")
    assert (found.job.document()["status"], found.chunks) == ("optimal", 1)
    assert "it died" in found.job.document()["warnings"][-1]
    call(store, "delete", "job", "owner")
    attempts.sweep()
    assert not store.job_keys()


def test_a_write_that_is_sent_twice_makes_one_job(store, attempts):
    assert submit(store) == submit(store)
    assert attempts.part(attempts.claim("large"), "problem") == b"problem"
    assert attempts.claim("large") is None


def test_a_crash_while_storing_leaves_no_job_and_only_chunks_that_expire(store):
    def crashing():
        yield from (b"a", b"b", b"c")
        raise SystemError

    with pytest.raises(SystemError):
        submit(store, chunks=crashing())
    assert [store.client.ttl(key) > 0 for key in store.job_keys()] == [True]


def test_a_problem_that_fills_the_store_halfway_through_leaves_nothing(store):
    store.client.config_set("maxmemory", store.client.info()["used_memory"] + 4_000_000)
    job = replace(JOB, problem_size=10_000_000)
    with pytest.raises(StoreUnavailableError, match="full"):
        call(store, "submit", "job", "owner", job, [bytes(1_000_000)] * 10, None, Quota(60, 100, None))
    assert not store.job_keys()


def test_a_problem_that_lost_a_chunk_is_not_accepted(store):
    def losing():
        yield from (b"a", b"b")
        store.client.delete(*store.job_keys())
        yield b"c"

    with pytest.raises(StoreUnavailableError):
        submit(store, chunks=losing())
    assert not store.job_keys()


def test_an_owners_jobs_start_in_order_and_a_returned_one_first(store, attempts):
    submit(store, "z")
    first = claim(attempts)
    for job_id in "yx":
        submit(store, job_id)
    attempts.release(first)
    assert [claim(attempts).job_id for _ in range(3)] == ["z", "y", "x"]


def test_a_small_job_that_overruns_stays_only_where_it_passes_no_large_one(store, attempts):
    def overrun(job_id, may_stay):
        call(store, "submit", job_id, "owner", replace(JOB, lane="small"), [b"problem"], None, Quota(60, 100, None))
        attempt = Attempt.current(attempts.claim("small").job)
        stays = attempts.enlarge(attempt, may_stay)
        assert attempts.enlarge(attempt, may_stay) == attempts.report(attempt, ROW) == stays
        return stays

    assert [overrun("a", True), overrun("b", False), overrun("c", True)] == [True, False, False]
    assert [claim(attempts).job_id for _ in range(2)] == ["b", "c"]
    assert not attempts.finish(Attempt("b", 1), RESULT)
    for _ in range(2):  # it has all its three lives
        attempts.release(Attempt.current(call(store, "find", "b", "owner").job), "it died")
        assert claim(attempts).job_id == "b"


def test_rows_are_charged_once_and_refunded_with_their_attempt(store, attempts):
    def usage():
        return int(store.client.hget("farkas:usage", "owner"))

    submit(store)
    bare, attempt = usage(), claim(attempts)
    attempts.report(attempt, ROW)
    with_a_row = usage()
    attempts.report(attempt, ROW)
    assert usage() == with_a_row > bare + len(ROW[0])
    attempts.release(attempt)
    assert usage() == bare
