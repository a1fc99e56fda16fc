"""Whatever dies, an accepted job ends once. Real processes, real signals."""

import os
import signal
import time

import numpy as np
import psutil
import pytest

from tests.calls import LP, LP_OPTIMUM, ended, look, metric, refused, solving, submit, submit_gated, trace
from tests.servers import eventually, is_gone
from tests.workers.conftest import QUICK
from workers import binary

LEASE = QUICK["FARKAS_LEASE_SECONDS"]


def assert_solved(http, job_id, attempts, by):
    job, rows = ended(http, job_id), trace(http, job_id)
    assert (job["attempts"], job["objective"]) == (attempts, pytest.approx(LP_OPTIMUM))
    assert [row["iteration"] for row in rows] == list(range(1, len(rows) + 1))
    assert {row["pid"] for row in rows if "pid" in row} == {by}


def test_a_job_whose_process_is_killed_runs_again(http, gate):
    retries, job_id = metric(http, "farkas_retries_total"), submit_gated(http, gate)
    os.kill(solving(http, job_id)["pid"], signal.SIGKILL)
    successor = solving(http, job_id, attempt=2)["pid"]
    gate.touch()
    assert_solved(http, job_id, attempts=2, by=successor)
    assert metric(http, "farkas_retries_total") == retries + 1


def test_a_job_whose_worker_is_killed_runs_again(cluster, http, gate):
    job_id = submit_gated(http, gate)
    solving(http, job_id)
    family = cluster.worker.family()
    cluster.worker.process.kill()
    eventually(lambda: all(map(is_gone, family)))
    eventually(lambda: http.get("/readyz").status_code == 503)

    # A message that a worker took to its grave is made good.
    waiting = submit(http)
    cluster.store.client.delete("farkas:celery:small")
    cluster.replace_worker()
    successor = solving(http, job_id, attempt=2)["pid"]
    gate.touch()
    assert_solved(http, job_id, attempts=2, by=successor)
    assert ended(http, waiting)["status"] == "optimal"


def test_a_frozen_worker_cannot_overwrite_its_successor(cluster, http, gate):
    job_id, frozen = submit_gated(http, gate), cluster.worker
    solving(http, job_id)
    frozen.signal_all(signal.SIGSTOP)
    cluster.replace_worker()
    successor = solving(http, job_id, attempt=2)["pid"]
    gate.touch()
    before = ended(http, job_id)
    frozen.signal_all(signal.SIGCONT)
    eventually(lambda: frozen.logged("attempt", job=job_id))
    frozen.kill()
    assert ended(http, job_id) == before
    assert_solved(http, job_id, attempts=2, by=successor)


def test_a_job_that_keeps_killing_its_process_fails_with_the_reason(http):
    job = ended(http, submit(http, method="deadly"))
    assert (job["state"], job["attempts"]) == ("failed", 3)
    assert "killed by signal 9" in job["error"]["detail"]


def test_a_solvers_exception_fails_that_job_alone(cluster, http):
    job = ended(http, submit(http, method="broken"))
    assert (job["state"], job["attempts"], job["progress"]["iteration"]) == ("failed", 1, 1)
    assert "ZeroDivisionError" in job["error"]["detail"] and "secret" not in job["error"]["detail"]
    assert "secret" in cluster.worker.logged("exception", job=job["id"])[0]["exception"]
    assert ended(http, submit(http))["status"] == "optimal"


def test_a_job_over_its_memory_fails_alone(http, gate):
    neighbour = submit_gated(http, gate)
    pid = solving(http, neighbour)["pid"]
    job = ended(http, submit(http, method="hungry"))
    assert (job["state"], job["attempts"]) == ("failed", 1)
    assert "needed more than" in job["error"]["detail"] and "limited to 800.0 MB" in job["error"]["detail"]
    gate.touch()
    assert_solved(http, neighbour, attempts=1, by=pid)


def test_a_factor_past_the_allowance_fails_its_job_before_it_is_allocated(cluster, http):
    """The constraints link the variables at random, so the factor fills in, which their number does not show."""
    n = 50_000
    cols = np.random.default_rng(0).integers(n, size=6 * n)
    A = {"shape": [n, n], "rows": np.repeat(np.arange(n), 6), "cols": cols, "values": np.ones(6 * n)}
    request = {"problem": {"kind": "lp", "c": np.ones(n), "A": A, "row_lower": 1}}
    job = ended(http, http.post("/v1/jobs", content=binary.pack(request)).json()["id"])
    assert (job["state"], job["attempts"]) == ("failed", 1)
    assert "needs at least" in job["error"]["detail"] and "limited to 800.0 MB" in job["error"]["detail"]
    assert not cluster.worker.logged("attempt stopped", job=job["id"])


def test_a_long_call_keeps_its_lease_and_is_cut_off_by_a_cancel(http):
    job_id = submit(http, method="stuck")
    process = psutil.Process(solving(http, job_id)["pid"])
    job = look(http, job_id, wait=2 * LEASE)
    assert (job["state"], job["attempts"]) == ("running", 1)
    assert http.post(f"/v1/jobs/{job_id}/cancel").json()["state"] == "cancelled"
    eventually(lambda: is_gone(process))
    assert len(trace(http, job_id)) == 1


def test_a_cancel_takes_hold_at_the_next_iteration(cluster, http, gate):
    job_id = submit_gated(http, gate)
    pid = solving(http, job_id)["pid"]
    assert "?wait" in refused(http.get(f"/v1/jobs/{job_id}/result"), 409)
    cancelled = http.post(f"/v1/jobs/{job_id}/cancel").json()
    eventually(lambda: cluster.worker.logged("attempt abandoned", job=job_id, pid=pid))
    assert look(http, job_id) == cancelled
    assert trace(http, job_id)[-1] == cancelled["progress"]


def test_a_time_limit_has_a_hard_stop_behind_it(http, gate):
    gentle, hard = submit_gated(http, gate, time_limit=0.3), submit(http, method="stuck", time_limit=1)
    job = ended(http, gentle)
    assert (job["status"], job["warnings"]) == ("time_limit", [])
    job = ended(http, hard)
    assert (job["status"], job["attempts"], job["result"]["method"]) == ("time_limit", 1, "stuck")
    assert "cut off" in job["warnings"][0]


@pytest.mark.parametrize(
    ("extra", "time_limit", "cause"),
    [("hungry", None, "needed more than"), ("stuck", 2, "past the time limit"), ("broken", None, "ZeroDivisionError")],
)
def test_the_plain_answer_stands_when_the_extra_work_is_stopped(http, extra, time_limit, cause):
    job = ended(http, submit(http, method="plain", parameters={"extra": extra}, vertex=True, time_limit=time_limit))
    assert (job["state"], job["status"], job["error"], job["attempts"]) == ("finished", "optimal", None, 1)
    assert job["result"]["solution"]["x"] == pytest.approx([40, 20]) and "basis" not in job["result"]["solution"]
    assert "plain answer" in job["result"]["warnings"][0] and cause in job["warnings"][1]


def test_the_plain_answer_is_not_shown_while_the_extra_work_goes_on(cluster, http, gate):
    job_id = submit(http, method="plain", parameters={"extra": "gated", "gate": str(gate)}, vertex=True)
    eventually(lambda: cluster.store.client.exists(f"farkas:kept:{job_id}"))
    assert "result" not in look(http, job_id, include="result")
    http.post(f"/v1/jobs/{job_id}/cancel")
    assert not cluster.store.client.exists(f"farkas:kept:{job_id}", f"farkas:result:{job_id}")
    job = ended(http, submit(http, vertex=True))
    assert "basis" in job["result"]["solution"] and job["warnings"] == []


def test_on_sigterm_jobs_finish_or_go_back_to_the_queue(cluster, http, gate, tmp_path):
    short, long = submit_gated(http, tmp_path / "soon"), submit_gated(http, gate)
    pid = solving(http, short)["pid"]
    solving(http, long)
    family = cluster.worker.signal_all(signal.SIGTERM)
    (tmp_path / "soon").touch()
    assert cluster.worker.process.wait(180) == 0
    assert all(map(is_gone, family))
    assert_solved(http, short, attempts=1, by=pid)
    assert (look(http, long)["state"], trace(http, long)) == ("queued", [])
    cluster.replace_worker(FARKAS_READY_FILE=tmp_path / "ready")
    gate.touch()
    assert ended(http, long)["status"] == "optimal"
    eventually((tmp_path / "ready").exists)


def test_the_store_going_down_loses_nothing_and_runs_nothing_twice(cluster, http, gate, tmp_path):
    ending, lasting = submit_gated(http, tmp_path / "soon"), submit_gated(http, gate)
    pids = [solving(http, job_id)["pid"] for job_id in (ending, lasting)]
    cluster.store.kill()
    (tmp_path / "soon").touch()
    for reply in (http.post("/v1/jobs", json={"problem": LP}), http.get(f"/v1/jobs/{ending}"), http.get("/readyz")):
        assert "store" in refused(reply, 503) and "retry-after" in reply.headers
    assert http.get("/healthz").status_code == 200
    time.sleep(LEASE + 0.5)
    cluster.store.start()
    assert ended(http, submit(http))["status"] == "optimal"
    assert look(http, lasting, wait=LEASE)["attempts"] == 1
    gate.touch()
    for job_id, pid in zip((ending, lasting), pids, strict=True):
        assert_solved(http, job_id, attempts=1, by=pid)
    assert len(http.get("/v1/jobs").json()["jobs"]) == 3
    assert "hunter2" not in cluster.worker.output + cluster.api.output


def test_a_full_store_takes_no_part_of_a_job_and_lets_others_end(cluster, http, gate):
    client, job_id = cluster.store.client, submit_gated(http, gate)
    solving(http, job_id)
    keys = cluster.store.job_keys()
    try:
        client.config_set("maxmemory", 1)
        large = binary.pack({"problem": {"kind": "lp", "c": np.random.default_rng(0).random(400_000)}})
        assert "full" in refused(http.post("/v1/jobs", content=large), 503)
        assert "full" in refused(http.post("/v1/jobs", json={"problem": LP}), 503)
        assert cluster.store.job_keys() == keys
        assert "full" in refused(http.get("/readyz"), 503) and cluster.api.logged("refused: the store is full")
        assert metric(http, "farkas_store_accepting") == 0 < metric(http, 'farkas_stored_bytes{place="store"}')
        gate.touch()
        assert ended(http, job_id)["status"] == "optimal"
        assert http.delete(f"/v1/jobs/{job_id}").status_code == 204
    finally:
        client.config_set("maxmemory", 0)
    assert (metric(http, "farkas_store_accepting"), metric(http, 'farkas_stored_bytes{place="store"}')) == (1, 0)
    assert ended(http, submit(http))["status"] == "optimal"
