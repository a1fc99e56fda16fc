"""Under systemd, in a container and behind a proxy."""

import json
import os
import re
import shutil
import signal
import subprocess

import psutil
import pytest
import redis
import yaml
from pydantic import ValidationError

from app.settings import Settings
from tests.calls import LP, ended, look, refused, solving, submit, submit_gated
from tests.servers import PATIENCE, ROOT, Server, Store, environment, eventually, free_port, is_gone
from workers.settings import WorkerSettings

ROLES = ("api", "worker")
PAGE = "https://desk.example"


def test_sigterm_to_every_process_hands_the_jobs_back(start_server, tmp_path):
    server = start_server(module="tests.faulty", FARKAS_DRAIN_SECONDS=1)
    job_id = submit_gated(server.http, tmp_path / "go")
    solving(server.http, job_id)
    family = server.signal_all(signal.SIGTERM)
    assert server.process.wait(PATIENCE) == 0
    eventually(lambda: all(map(is_gone, family)))
    assert [line for line in server.logged("") if line["level"] != "info"] == []

    server.start()
    server.wait_until()
    solving(server.http, job_id, attempt=2)
    with redis.Redis(unix_socket_path=str(server.settings["FARKAS_DATA_DIR"] / "store" / "valkey.sock")) as store:
        assert json.loads(store.get(f"farkas:job:{job_id}"))["deaths"] == 0


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")
def test_every_202_outlasts_a_full_disk(start_server):
    """A limit on the size of the store's files stands for the disk's."""
    server = start_server()
    http, store = server.http, server.member("valkey-server")
    (journal,) = server.settings["FARKAS_DATA_DIR"].rglob("*.incr.aof")

    def fill_up():
        store.rlimit(psutil.RLIMIT_FSIZE, (journal.stat().st_size + 100_000, psutil.RLIM_INFINITY))
        accepted.append(ended(http, submit(http))["id"])
        reply = http.post("/v1/jobs", json={"problem": {"kind": "lp", "c": [k % 2 for k in range(20_000)]}})
        assert "disk" in refused(reply, 503) and "disk" in refused(http.get("/readyz"), 503)
        assert look(http, accepted[-1])["status"] == "optimal"

    accepted = []
    fill_up()
    store.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    server.wait_until()
    fill_up()
    server.process.terminate()
    assert server.process.wait(PATIENCE) == 0

    with journal.open("ab") as file:  # and then the power is cut
        file.write(bytes(4096))
    server.start()
    server.wait_until()
    assert [ended(http, job_id)["status"] for job_id in accepted] == ["optimal"] * 2
    assert server.logged("damaged end")[0]["cut_bytes"] >= 4096


def in_own_mounts(script, **variables):
    """A command that runs another in a mount namespace of its own, once the script has set that up."""
    under = ["unshare", "--map-root-user", "--mount", "sh", "-c", f'{script.strip()} && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*under, "true"], env=environment(**variables)).returncode:
        pytest.skip("no mount namespace can be made here")
    return under


READ_ONLY = """
    for place in $(findmnt --list --noheadings --output TARGET | grep -Ev '^/(proc|sys|dev)'); do
        mount -o remount,bind,ro "$place"
    done
    mount -t tmpfs none /dev/shm && mount -t tmpfs none "$FARKAS_DATA_DIR" && ! test -w /tmp
"""


def test_it_starts_as_in_a_pod_with_a_read_only_root(launch, tmp_path):
    """Only /dev/shm and the data folder can be written. That is its home too, and its user ID has no name."""
    under = [*in_own_mounts(READ_ONLY, FARKAS_DATA_DIR=tmp_path), "unshare", "--map-user=54321", "--map-group=54321"]
    server = launch(under=under, FARKAS_DATA_DIR=tmp_path, HOME=tmp_path).wait_until()
    reply = server.http.post("/v1/jobs", content=json.dumps({"problem": LP}) + " " * 9_000_000)
    assert ended(server.http, reply.json()["id"])["status"] == "optimal"
    assert not server.logged("compiling")


def test_with_512_mib_a_worker_has_defaults_that_work_and_serve_says_what_it_needs(launch, tmp_path):
    """The limit is only declared, in the files where either version of cgroups has it."""
    under = in_own_mounts("""
        mount -t tmpfs none /sys/fs/cgroup && mkdir /sys/fs/cgroup/memory &&
        echo 536870912 | tee /sys/fs/cgroup/memory.max > /sys/fs/cgroup/memory/memory.limit_in_bytes
    """)
    store = Store(tmp_path)
    try:
        api, worker = (
            launch(command, under=under, FARKAS_REDIS_URL=store.url, FARKAS_WORKERS="") for command in ("api", "worker")
        )
        whole, http = launch(under=under), api.wait_until().http
        assert worker.logged("worker ready", workers=1, job_memory=384 * 2**20)
        padded = json.dumps({"problem": LP}) + " " * 30_000_000  # for a reader process, which has a limit too
        assert ended(http, http.post("/v1/jobs", content=padded).json()["id"])["status"] == "optimal"
        assert whole.process.wait(PATIENCE) == 1 and "needs at least 800.0 MB" in whole.output
    finally:
        store.kill()


def test_compose_passes_on_every_setting():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    api, worker = ({name.removeprefix("FARKAS_").lower() for name in services[each]["environment"]} for each in ROLES)
    assert WorkerSettings.model_fields.keys() <= worker
    assert Settings.model_fields.keys() - api - worker == {"host", "port", "data_dir", "store_memory"}


def test_the_image_names_its_user_by_number():
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_the_port_that_kubernetes_sets_for_a_service_is_passed_over(monkeypatch):
    monkeypatch.setenv("FARKAS_PORT", "tcp://127.0.0.1:80")
    assert Settings().port == 8000


@pytest.mark.skipif(not shutil.which("numfmt"), reason="needs GNU coreutils, as the image has")
@pytest.mark.parametrize("size", ["2GiB", "500MB", "1.5 gb", "4gb", "64mib", "1000000"])
def test_compose_gives_redis_the_size_that_the_server_would_read(tmp_path, size):
    service = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["redis"]
    (tmp_path / "docker-entrypoint.sh").write_text('#!/bin/sh\necho "$@"')
    (tmp_path / "docker-entrypoint.sh").chmod(0o700)
    command = [word.replace("$$", "$") for word in service["command"]]
    words = subprocess.check_output(command, env={"PATH": f"{tmp_path}:{os.environ['PATH']}", "SIZE": size}).split()
    assert service["environment"]["SIZE"].startswith("${FARKAS_STORE_MEMORY")
    assert int(words[words.index(b"--maxmemory") + 1]) == Settings(store_memory=size).store_memory


@pytest.mark.parametrize("route", ["/healthz", "/readyz", "/metrics"])
def test_head_works_on_the_health_routes(server, route):
    reply = server.http.head(route)
    assert (reply.status_code, reply.content) == (200, b"")


@pytest.fixture(scope="module")
def proxied(kernels, tmp_path_factory):
    """It has a prefix, a key and a page that may call it, and its address comes from flags."""
    port = free_port()
    settings = {"FARKAS_PATH_PREFIX": "/tools/farkas/", "FARKAS_API_KEYS": "key", "FARKAS_CORS_ORIGINS": f"{PAGE}:443/"}
    command = f"serve --host 127.0.0.1 --port {port}"
    server = Server(tmp_path_factory.mktemp("proxied"), command, FARKAS_HOST="overridden", **settings)
    server.http.base_url = f"http://127.0.0.1:{port}"
    try:
        yield server.wait_until()
    finally:
        server.close()


def assert_links_have_prefix(http, prefix, called_at, headers):
    def get(link):
        assert link.startswith(prefix)
        reply = http.get(called_at + link.removeprefix(prefix), headers=headers)
        assert reply.status_code == 200, link
        return reply

    created = http.post(f"{called_at}/v1/jobs", json={"problem": LP}, headers=headers)
    assert get(created.headers["location"]).json()["id"] == created.json()["id"]
    links = re.findall(r"""(?:href=|src=|url: )["']([^"']+)""", get(f"{prefix}/docs").text)
    assert len([get(link) for link in links]) >= 4
    assert get(f"{prefix}/openapi.json").json()["servers"] == [{"url": prefix}]
    assert "assets/js/main.js" in get(f"{prefix}/").text and get(f"{prefix}/assets/js/main.js")
    assert "POST" in refused(http.put(f"{called_at}/v1/verify", headers=headers), 405)


@pytest.mark.parametrize("called_at", ["", "/tools/farkas"])
def test_a_set_prefix_works_whether_or_not_the_proxy_takes_it_off(proxied, called_at):
    assert_links_have_prefix(proxied.http, "/tools/farkas", called_at, {"Authorization": "Bearer key"})
    refused(proxied.http.get(f"{called_at}/v1/jobs"), 401)
    assert proxied.http.get("/tools/farkas").headers["location"] == "/tools/farkas/"


def test_a_proxy_may_name_the_prefix_in_a_header(server):
    assert_links_have_prefix(server.http, "/v1", "", {"X-Forwarded-Prefix": "/v1/"})
    for forged in ("//other.example", "/a'<b", "/..", "x"):
        reply = server.http.post("/v1/jobs", json={"problem": LP}, headers={"X-Forwarded-Prefix": forged})
        assert reply.headers["location"].startswith("/v1/jobs/")
    assert "servers" not in server.http.get("/openapi.json").json()


def test_only_a_listed_page_may_read_the_replies(proxied):
    asking = {"Access-Control-Request-Method": "DELETE", "Access-Control-Request-Headers": "authorization"}
    preflight = proxied.http.options("/v1/jobs/1", headers=asking | {"Origin": PAGE})
    assert (preflight.status_code, preflight.headers["access-control-allow-origin"]) == (200, PAGE)
    assert proxied.http.get("/v1/jobs", headers={"Origin": PAGE}).headers["access-control-allow-origin"] == PAGE
    for verb in ("OPTIONS", "GET"):
        reply = proxied.http.request(verb, "/v1/jobs", headers=asking | {"Origin": "https://other.example"})
        assert "access-control-allow-origin" not in reply.headers


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"cors_origins": "*"}, "FARKAS_API_KEYS"),
        ({"cors_origins": "desk.example"}, "http://"),
        ({"callback_origins": "*"}, "http://"),
        ({"callback_origins": "https://*.example"}, "exact origins"),
        ({"callback_origins": "https://desk.example/hooks"}, "no path"),
        ({"path_prefix": "farkas"}, "such as /tools/farkas"),
        ({"max_uploading": "600MB"}, "twice FARKAS_MAX_BODY"),
    ],
)
def test_a_setting_that_would_mislead_is_refused(settings, advice):
    with pytest.raises(ValidationError, match=advice):
        Settings(**settings)
