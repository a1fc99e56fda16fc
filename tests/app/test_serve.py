"""The `serve` command: starting, stopping, and being killed."""

import os
import signal
import stat

import pytest

from tests.calls import LP_OPTIMUM, ended, look, solving, submit, submit_gated
from tests.servers import eventually, is_gone


def complaint(server):
    assert server.process.wait(180) == 1
    assert "Traceback" not in server.output
    return server.output


@pytest.mark.parametrize(
    ("command", "settings", "cause"),
    [
        ("serve", {"FARKAS_HOST": "0.0.0.0"}, "FARKAS_API_KEYS"),
        ("serve", {"FARKAS_WORKERS": "many"}, "FARKAS_WORKERS"),
        ("serve", {"FARKAS_JOB_MEMORY": "100MB"}, "while it is idle"),
        ("serve", {"FARKAS_FILES": "ftp://localhost/jobs"}, "FARKAS_FILES"),
        ("worker", {}, "FARKAS_REDIS_URL"),
    ],
)
def test_a_bad_setting_is_named(launch, command, settings, cause):
    assert cause in complaint(launch(command, **settings))


def test_a_taken_port_or_folder_is_named(server, launch):
    assert "already in use" in complaint(launch(FARKAS_PORT=server.settings["FARKAS_PORT"]))
    assert "another Farkas server" in complaint(launch(FARKAS_DATA_DIR=server.settings["FARKAS_DATA_DIR"]))
    assert ended(server.http, submit(server.http))["status"] == "optimal"


def test_jobs_survive_every_way_of_ending_the_server(start_server, tmp_path):
    data = tmp_path / ("a folder whose name is too long for a socket " * 3)
    server = start_server(module="tests.faulty", FARKAS_DATA_DIR=data, FARKAS_DRAIN_SECONDS=0.2, FARKAS_LEASE_SECONDS=4)
    http, gate = server.http, tmp_path / "go"
    assert stat.S_IMODE((data / "store").stat().st_mode) == 0o700
    done = ended(http, submit(http))
    running, queued = submit_gated(http, gate), submit_gated(http, gate)
    solving(http, running)

    family = server.family()
    os.killpg(server.process.pid, signal.SIGINT)  # as Ctrl-C does
    assert server.process.wait(180) == 0
    eventually(lambda: all(map(is_gone, family)))
    assert "Traceback" not in server.output
    server.start()
    server.wait_until()
    solving(http, running, attempt=2)

    latest = [submit(http) for _ in range(20)]
    server.kill()
    server.start()
    server.wait_until()

    for process in [server.member("valkey-server"), server.member("farkas: api")]:
        process.kill()
    eventually(lambda: server.logged("the store has died") and server.logged("the api was killed"))
    server.wait_until()
    gate.touch()
    for job_id in (running, queued, *latest):
        assert ended(http, job_id)["objective"] == pytest.approx(LP_OPTIMUM)
    assert look(http, done["id"], include="result") == done

    family = server.family()
    server.process.kill()
    eventually(lambda: all(map(is_gone, family)))
