"""A store as others run it: with a replica, TLS, a socket and a password, or a user with few rights."""

import re
import signal
import ssl
import time
from importlib.resources import files

import psutil
import pytest
import trustme
from pydantic import ValidationError

from tests.calls import LP, ended, look, metric, refused, solving, submit, submit_gated
from tests.relay import Relay
from tests.servers import PATIENCE, Store, eventually, free_port, is_gone
from workers.settings import WorkerSettings
from workers.store.requirements import NEEDS, SUFFICIENT_RULES, check_store
from workers.store.scripts import StoreStartError


@pytest.fixture
def start_store(tmp_path_factory):
    started = []
    yield lambda *options: started.append(Store(tmp_path_factory.mktemp("store"), *options)) or started[-1]
    for store in started:
        store.kill()


@pytest.fixture
def store(start_store):
    return start_store()


def user(store, rules):
    store.client.execute_command("ACL", "SETUSER", "solver", "reset", "on", ">pass", *rules.split())
    return f"redis://solver:pass@127.0.0.1:{store.port}/3"


def test_the_service_follows_a_failover(start_store, start_server, tmp_path):
    replicating = ("--masterauth", "hunter2", "--repl-diskless-sync-delay", "0")
    old = start_store(*replicating)
    new = start_store(*replicating, "--replicaof", "127.0.0.1", str(old.port))
    with Relay(old.port) as address:
        server = start_server(module="tests.faulty", FARKAS_REDIS_URL=f"redis://:hunter2@127.0.0.1:{address.port}/3")
        http, gate = server.http, tmp_path / "go"
        running = submit_gated(http, gate)
        solving(http, running)
        eventually(lambda: "progress" in (new.client.get(f"farkas:job:{running}") or ""))

        # The old primary is demoted, and its link to the new one is down, so it tells nobody of anything new.
        new.client.replicaof("NO", "ONE")
        old.client.config_set("masterauth", "wrong")
        old.client.replicaof("127.0.0.1", new.port)
        assert "replica" in refused(http.post("/v1/jobs", json={"problem": LP}), 503)
        assert "replica" in refused(http.get("/readyz"), 503) and metric(http, "farkas_store_accepting") == 0
        eventually(lambda: old.client.info("commandstats")["cmdstat_brpop"]["rejected_calls"] > 20)  # and no Traceback
        old.client.config_set("replica-serve-stale-data", "no")  # MASTERDOWN
        for route in (f"/v1/jobs/{running}", "/v1/jobs", "/readyz"):
            assert "replica" in refused(http.get(route), 503)
        old.client.config_set("replica-serve-stale-data", "yes")

        address.target = new.port
        assert ended(http, submit(http))["status"] == "optimal"
        eventually(lambda: new.client.pubsub_numsub("farkas:news")[0][1] == 1)
        gate.touch()
        assert (ended(http, running)["status"], look(http, running)["attempts"]) == ("optimal", 1)
        assert not server.logged("starting another") and "Traceback" not in server.output


def test_the_service_leaves_a_primary_that_has_frozen(start_store, start_server):
    old, new = start_store(), start_store()
    with Relay(old.port) as address:
        server = start_server(module="tests.faulty", FARKAS_REDIS_URL=f"redis://:hunter2@127.0.0.1:{address.port}/3")
        assert ended(server.http, submit(server.http))["status"] == "optimal"
        old.process.send_signal(signal.SIGSTOP)
        address.target = new.port
        job_id = eventually(lambda: server.http.post("/v1/jobs", json={"problem": LP}).json().get("id"))
        assert ended(server.http, job_id)["status"] == "optimal"
        eventually(lambda: new.client.pubsub_numsub("farkas:news")[0][1] == 1)


def test_a_socket_takes_its_password_from_the_query(start_store, start_server, tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "a b"
    store = start_store("--unixsocket", str(path))
    url = f"unix://{str(path).replace(' ', '%20')}?password=hunter2&db=3"
    http = start_server(FARKAS_REDIS_URL=url).http
    job = ended(http, submit(http))
    assert job["status"] == "optimal" and store.client.exists(f"farkas:job:{job['id']}")


def test_tls_options_reach_every_connection(store, launch, tmp_path):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("another-name.example").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with Relay(store.port, tls) as address:
        url = f"rediss://:hunter2@127.0.0.1:{address.port}/3?ssl_ca_certs={tmp_path / 'ca.pem'}"
        strict = launch("worker", FARKAS_REDIS_URL=url)
        assert "certificate" in eventually(lambda: strict.logged("cannot be reached"))[0]["cause"]
        strict.kill()
        http = launch(FARKAS_REDIS_URL=f"{url}&ssl_check_hostname=false").wait_until().http
        assert ended(http, submit(http))["status"] == "optimal"


@pytest.mark.parametrize(
    "url",
    [
        "redis://:hunter/two@localhost:6379",
        "redis://:123/hunter@localhost",
        "redis://:hunter#two@localhost",
        "redis://:123?hunter@localhost",
        "redis://:123?hunter=two@localhost",
        "redis://:[hunter]@localhost",
        "redis://:hunter@localhost:port",
        "redis://:hunter@localhost?db=hunter",
        "rediss://localhost?ssl_cert_reqs=hunter",
        "unix://?password=hunter",
        "hunter@localhost",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(ValidationError) as raised:
        WorkerSettings(redis_url=url)
    assert "hunter" not in str(raised.value)


@pytest.mark.parametrize("url", ["redis://", "redis://u:p%2F@x@[::1]:1/2", "unix:///run/redis@1/s?password=a@b&db=1"])
def test_an_unusual_url_is_accepted(url):
    assert WorkerSettings(redis_url=url).store_url == url


@pytest.mark.parametrize(
    ("rules", "missing"),
    [
        ("~* +@all", "PUBLISH, SUBSCRIBE on the channel farkas:news"),
        ("~* &* +@all -rename -brpop", "RENAME, BRPOP on the keys farkas:"),
        ("~other:* &* +@all", "GET, SET"),
        ("~* &* +@all -@scripting", "'eval'"),
        ("~* &* +@all -select", "'select'"),
    ],
)
def test_a_missing_right_is_named(store, rules, missing):
    with pytest.raises(StoreStartError, match=re.escape(missing)):
        check_store(user(store, rules))


@pytest.mark.parametrize("command", ["serve", "api", "worker"])
def test_a_user_with_no_channels_stops_the_start(store, launch, command):
    server = launch(command, FARKAS_REDIS_URL=user(store, "~* +@all"))
    assert server.process.wait(PATIENCE) == 1
    assert "channel farkas:news" in server.output and "Traceback" not in server.output


def test_every_command_of_the_scripts_is_checked():
    scripts = "".join(path.read_text("utf-8") for path in (files("workers.store") / "lua").iterdir())
    assert set(re.findall(r"call\('(\w+)'", scripts)) <= {call.split()[0] for calls in NEEDS.values() for call in calls}


def test_the_checked_rights_are_enough_and_losing_the_channel_fails_no_job(store, start_server):
    check_store(user(store, SUFFICIENT_RULES))
    commands = " ".join(f"+{call.split()[0]}" for calls in NEEDS.values() for call in calls)
    server = start_server(FARKAS_REDIS_URL=user(store, f"~farkas:* &farkas:news +select {commands}"))
    assert ended(server.http, submit(server.http))["status"] == "optimal"
    assert {entry["object"].split("|")[0] for entry in store.client.acl_log(100)} <= {"client", "info"}
    store.client.execute_command("ACL", "SETUSER", "solver", "resetchannels")
    assert ended(server.http, submit(server.http))["status"] == "optimal"
    eventually(lambda: server.logged("channel"))


def test_a_cluster_is_refused_and_eviction_is_warned_of(start_store, store, caplog):
    store.client.config_set("maxmemory-policy", "allkeys-lru")
    check_store(store.url)
    assert "noeviction" in caplog.text
    with pytest.raises(StoreStartError, match="not in cluster mode"):
        check_store(
            start_store("--cluster-enabled", "yes", "--cluster-databases", "4", "--cluster-port", str(free_port())).url
        )


def test_memory_is_watched_while_the_store_is_frozen(cluster, http, gate):
    """The process is ended while the supervisor's first call to the frozen store is still waiting for its reply."""
    cluster.worker.kill()
    cluster.replace_worker(FARKAS_REDIS_URL=f"{cluster.store.url}?socket_timeout={10 * PATIENCE}")
    job_id = submit(http, method="swelling", parameters={"gate": str(gate)})
    process = psutil.Process(solving(http, job_id)["pid"])
    cluster.store.process.send_signal(signal.SIGSTOP)
    try:
        time.sleep(1)  # two of the supervisor's beats
        gate.touch()
        eventually(lambda: is_gone(process))
    finally:
        cluster.store.process.send_signal(signal.SIGCONT)
    assert "needed more than" in ended(http, job_id)["error"]["detail"]
