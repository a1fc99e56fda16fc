import signal
import subprocess
import sys

import pytest

from tests.servers import Server, environment


@pytest.fixture(scope="session")
def kernels():
    """Compiled once, and not by each process of the first server."""
    subprocess.run([sys.executable, "-m", "app", "compile"], env=environment(), check=True)


@pytest.fixture(scope="session")
def server(kernels, tmp_path_factory):
    """`farkas-server serve`, ready, at `server.url`. `server.http` is an httpx client for it."""
    started = Server(tmp_path_factory.mktemp("server"), FARKAS_WORKERS=2)
    try:
        yield started.wait_until()
    finally:
        started.close()


@pytest.fixture
def launch(kernels, tmp_path_factory):
    """Starts any command of `farkas-server` for one test, and does not wait for it."""
    started = []

    def launch(command="serve", **settings):
        started.append(Server(tmp_path_factory.mktemp(command.split()[0]), command, **settings))
        return started[-1]

    yield launch
    for each in started:
        each.close()


@pytest.fixture
def start_server(launch):
    """A ready server for one test, with settings such as FARKAS_API_KEYS="a,b"."""
    return lambda **settings: launch(**settings).wait_until()


@pytest.fixture(autouse=True, scope="session")
def interruptible():
    """A shell starts a background job with Ctrl-C ignored, and the tests that send one would then wait for ever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
