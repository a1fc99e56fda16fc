"""What-ifs and studies, and a job's promises for them."""

import asyncio
import os
import signal

import numpy as np
import pytest

from app.conversions import Caps, job_from_document
from app.readers import convert
from solvers import Result
from tests.calls import LP, LP_OPTIMUM, ended, look, refused, submit
from tests.servers import Store, eventually
from workers import binary, studies
from workers.settings import WorkerSettings
from workers.store.attempts import Attempt, Attempts
from workers.store.jobs import Callback, Jobs, NewJob, Quota
from workers.versions import FORMAT

PLAN = LP | {"row_names": ["timber", "labour"], "column_names": ["chairs", "tables"]}


def post(http, **request):
    return http.post("/v1/jobs", content=binary.pack(request))


def accepted(http, **request):
    reply = post(http, **request)
    assert reply.status_code == 202, reply.text
    return reply.json()["id"]


def scenarios(http, job_id, **query):
    return http.get(f"/v1/jobs/{job_id}/scenarios", params=query).json()["scenarios"]


def offsets(count):
    return [{"offset": k} for k in range(count)]


def test_a_what_if_starts_warm_and_outlives_its_base(http):
    base = ended(http, submit(http, PLAN))["id"]
    job = ended(http, accepted(http, base=base, changes={"row_upper": {"timber": 130}}))
    assert (job["objective"], job["result"]["method"]) == (2000, "simplex") and "scenarios" not in job
    http.delete(f"/v1/jobs/{base}")
    assert http.get(f"/v1/jobs/{job['id']}/problem").json()["row_upper"] == [130, 80]
    assert refused(post(http, base=base), 422).startswith("base: there is no such job")


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"changes": {"c": {"chair": 1}}}, "changes.c.chair: there is no such variable"),
        ({"changes": {"upper": -1}}, "changes: the changed problem is not valid: lower[0]"),
        ({"scenarios": [{}, {"row_upper": {"oak": 1}}]}, "scenarios[1].row_upper.oak: there is no such row"),
        ({"scenarios": [{"name": 5}]}, "scenarios[0].name"),
        ({"scenarios": []}, "scenarios: must list"),
        ({"scenarios": [{}] * 100_001}, "scenarios: there are 100,001, past the limit"),
        ({"scenarios": [{}], "options": {"keep": ["X"]}}, "options.keep[0]: a solution has no field 'X'"),
        ({"base": "0"}, "base: give a `problem` or a `base`"),
        ({"problem": {"kind": "lp", "c": np.ones(100_000)}, "scenarios": [{}] * 40_000}, "the results would take"),
    ],
)
def test_refusals_come_before_anything_is_queued(cluster, http, request_, words):
    assert refused(post(http, **{"problem": PLAN} | request_), 422).startswith(words)
    assert not cluster.store.job_keys()


def test_a_study_has_its_own_result_and_one_for_each_scenario(http):
    given = [{"name": "dear", "c": {"tables": 90}}, {"upper": -1}, {"row_upper": {"timber": -1}}, *offsets(300)]
    job = ended(http, accepted(http, problem=PLAN, changes={"offset": 1}, scenarios=given, options={"keep": ["x"]}))
    assert job["objective"] == LP_OPTIMUM + 1 and job["result"]["solution"]["y"]
    statuses = {"failed": 1, "optimal": 301, "primal_infeasible": 1}
    assert job["scenarios"] == {"count": 303, "ended": 303, "statuses": statuses}
    dear, crossed, infeasible, *others = scenarios(http, job["id"])
    assert (dear["name"], dear["result"]["solution"], dear["result"]["objective"]) == ("dear", {"x": [0, 40]}, 3601)
    assert crossed["result"] is None and "is above the upper one" in crossed["error"]["detail"]
    assert infeasible["result"]["certificate"]["y"][0] < 0
    assert [each["result"]["objective"] - LP_OPTIMUM for each in others] == list(range(300))
    assert [each["index"] for each in scenarios(http, job["id"], start=301, limit=5)] == [301, 302]
    assert "solution" not in scenarios(http, job["id"], brief=True)[0]["result"]


def test_a_study_that_is_kept_in_a_file_can_be_a_base(cluster, http):
    costs = -np.random.default_rng(0).random((40, 4000))
    given = [{"name": str(k), "c": c} for k, c in enumerate(costs)]
    job = ended(http, accepted(http, problem={"kind": "lp", "c": costs[0], "upper": 1}, scenarios=given))
    assert any(cluster.files.iterdir())
    found = [(each["name"], each["result"]["objective"]) for each in scenarios(http, job["id"], brief=True)]
    assert found == [(str(k), pytest.approx(c.sum())) for k, c in enumerate(costs)]
    assert ended(http, accepted(http, base=job["id"], changes={"upper": 2}))["objective"] == pytest.approx(
        2 * found[0][1]
    )


def held_study(http, gate, count=40):
    """Its scenarios from the tenth on wait until the file `gate` exists."""
    options = {"method": "by_offset", "parameters": {"gate": str(gate), "extra": "gated"}}
    job_id = accepted(http, problem=LP, scenarios=[{"offset": k * (k >= 10)} for k in range(count)], options=options)
    eventually(lambda: look(http, job_id)["scenarios"]["ended"] >= 1)
    return job_id


def test_a_killed_process_costs_only_its_chunk_and_a_tiny_job_does_not_wait(cluster, http, gate):
    job_id = held_study(http, gate)
    eventually(lambda: cluster.store.client.zcard("farkas:leases") == 2)
    job = look(http, job_id, include="result")
    assert (job["state"], job["status"]) == ("running", None) and "result" not in job
    assert scenarios(http, job_id, start=39) == [{"index": 39, "name": None, "result": None, "error": None}]
    assert [each["id"] for each in http.get("/v1/jobs?state=running").json()["jobs"]] == [job_id]
    assert set(cluster.store.client.keys("farkas:queue:*")) <= {f"farkas:queue:large:{FORMAT}"}
    assert ended(http, submit(http))["status"] == "optimal"
    first = scenarios(http, job_id, limit=1)
    solver = next(each for each in cluster.worker.family() if "".join(each.cmdline()).strip().endswith("solver"))
    os.kill(solver.pid, signal.SIGKILL)
    gate.touch()
    job = ended(http, job_id)
    assert job["scenarios"] == {"count": 40, "ended": 40, "statuses": {"optimal": 40}} and job["attempts"] == 1
    found = scenarios(http, job_id)
    assert found[:1] == first and [each["result"]["objective"] - LP_OPTIMUM for each in found[10:]] == [*range(10, 40)]


def test_cancelling_stops_every_chunk_and_keeps_what_has_ended(cluster, http, gate):
    job_id = held_study(http, gate)
    job = http.post(f"/v1/jobs/{job_id}/cancel").json()
    assert job["state"] == "cancelled" and not cluster.store.client.keys(f"farkas:job:{job_id}.*")
    gate.touch()
    ended(http, submit(http))
    assert sum(bool(each["result"]) for each in scenarios(http, job_id)) == job["scenarios"]["ended"] > 0


def test_a_scenario_that_kills_its_process_fails_alone(http):
    options = {"method": "by_offset", "parameters": {"extra": "deadly"}}
    job = ended(http, accepted(http, problem=LP, scenarios=[{}] * 5 + [{"offset": 1}] + [{}] * 30, options=options))
    assert job["scenarios"]["statuses"] == {"failed": 1, "optimal": 35}
    assert "lost its worker 3 times" in scenarios(http, job["id"])[5]["error"]["detail"]


@pytest.fixture
def bare(tmp_path):
    """A store with no worker, a way to submit a study of eight to it, and the workers' side of it."""
    store = Store(tmp_path)

    def admit(job_id, most_stored=None, callback=None):
        body = binary.pack({"problem": LP, "scenarios": offsets(8)})
        terms = {"allowance": None, "most_seconds": 60, "needs_fingerprint": False, "study_limits": (8, 10**6)}
        summary, data = convert(job_from_document, body, Caps(10**6, 32, 10**6, 100, 10**6), terms)

        async def once():
            jobs, new = Jobs(store.url), NewJob(**summary | {"callback": callback})
            verdict, _ = await jobs.submit(job_id, "owner", new, [data], None, Quota(60, 9, most_stored))
            await jobs.close()
            return verdict

        return asyncio.run(once())

    yield store, admit, Attempts(WorkerSettings(redis_url=store.url))
    store.kill()


def test_room_for_the_results_counts_against_the_limit_on_stored_bytes(bare):
    _, admit, _ = bare
    assert admit("job", most_stored=8 * studies.ANSWER_OVERHEAD) == "too_much"
    assert admit("job", most_stored=16 * studies.ANSWER_OVERHEAD) == "accepted"


def test_no_scenario_is_answered_twice_and_there_is_one_callback(bare):
    store, admit, attempts = bare
    admit("job", callback=Callback("http://127.0.0.1/", "http://127.0.0.1"))
    result = Result("optimal", 0.0, "auto", 1, 1, {})
    attempts.finish(own := Attempt.current(attempts.claim("small").job), result)
    assert not attempts.release(own)
    answer, lost = studies.answered(result, None), Attempt.current(attempts.claim("large").job)
    attempts.release(lost, "it was killed")
    assert not attempts.deliver(lost, 0, [answer], 0.0, False)
    while claim := attempts.claim("large"):
        assert not store.client.exists("farkas:delivery:job")
        for _ in range(2):  # as after a reply that was lost
            attempts.deliver(Attempt.current(claim.job), claim.job.fields["first"], [answer], 0.0, False)
        attempts.release(Attempt.current(claim.job))
    assert attempts.job("job").document()["scenarios"]["statuses"] == {"optimal": 8}
    assert store.client.hlen("farkas:answers:job") == 8 and store.client.keys("farkas:delivery:*") == [
        "farkas:delivery:job"
    ]


def test_a_scenario_is_blamed_for_a_stop_only_once_it_is_known_to_be_the_one(bare):
    _, admit, attempts = bare
    admit("job")
    result = Result("time_limit", None, "auto", 1, 1, {})
    attempts.finish(Attempt.current(attempts.claim("small").job), result)
    counts = []
    for _ in range(2):
        attempts.cut_off(Attempt.current(attempts.claim("large").job), result, "it took too long")
        counts.append(attempts.job("job").document()["scenarios"]["statuses"])
    assert counts == [{}, {"time_limit": 1}]
