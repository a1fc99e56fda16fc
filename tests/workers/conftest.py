"""A deployment as docker-compose.yml has it: a store, an API and workers, each a process apart."""

import pytest

from tests.servers import Server, Store, eventually

QUICK = {
    "FARKAS_LEASE_SECONDS": 4,
    "FARKAS_HARD_STOP_SECONDS": 2,
    "FARKAS_DRAIN_SECONDS": 2,
    "FARKAS_JOB_MEMORY": "800MB",
    "FARKAS_MAX_TRACE_ROWS": 2000,
    "FARKAS_THREADS": 2,
    "FARKAS_WORKERS": 2,
}


class Cluster:
    def __init__(self, folders):
        self._folders, self._started = folders, []
        self.store = Store(folders.mktemp("store"))
        self.files = folders.mktemp("files")
        self.api, self.worker = self.launch("api"), self.launch("worker")
        self.http = self.api.http

    def launch(self, command, **settings):
        settings = QUICK | {"FARKAS_REDIS_URL": self.store.url, "FARKAS_FILES": self.files} | settings
        self._started.append(Server(self._folders.mktemp(command), command, "tests.faulty", **settings))
        return self._started[-1]

    def replace_worker(self, **settings):
        self.worker = self.launch("worker", **settings)

    def close(self):
        for server in self._started:
            server.close()
        self.store.kill()


@pytest.fixture(scope="session")
def shared_cluster(kernels, tmp_path_factory):
    cluster = Cluster(tmp_path_factory)
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(shared_cluster):
    """After each test its jobs are deleted, and nothing of them may be left in the store."""
    shared_cluster.api.wait_until()
    eventually(lambda: shared_cluster.worker.logged("worker ready"))
    yield shared_cluster
    for job in shared_cluster.http.get("/v1/jobs?limit=1000").json()["jobs"]:
        shared_cluster.http.delete(f"/v1/jobs/{job['id']}")
    eventually(lambda: not shared_cluster.store.job_keys() and not any(shared_cluster.files.iterdir()), 30)


@pytest.fixture
def http(cluster):
    return cluster.http


@pytest.fixture
def gate(tmp_path):
    return tmp_path / "go"
