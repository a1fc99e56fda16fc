import json
import sys

import farkas
import pytest
from farkas._cli.main import main

from tests.servers import Server


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in ("FARKAS_URL", "FARKAS_API_KEY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def client(server):
    with farkas.Client(server.url) as connected:
        yield connected


@pytest.fixture(scope="package")
def slow_server(kernels, tmp_path_factory):
    """It needs the key `secret`, and has the method `gated`, which iterates until a file appears."""
    started = Server(tmp_path_factory.mktemp("slow"), module="tests.faulty", FARKAS_API_KEYS="secret")
    try:
        yield started.wait_until()
    finally:
        started.close()


@pytest.fixture
def slow_client(slow_server):
    with farkas.Client(slow_server.url, "secret") as connected:
        yield connected


@pytest.fixture
def gate(tmp_path):
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


@pytest.fixture
def gated(gate):
    return {"method": "gated", "parameters": {"gate": str(gate)}}


@pytest.fixture
def run(server, monkeypatch, capsys):
    """The exit code, the standard output and the standard error."""
    monkeypatch.setenv("FARKAS_URL", server.url)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["farkas", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def saved(tmp_path):
    def saved(problem):
        (tmp_path / "problem.json").write_text(json.dumps(problem))
        return tmp_path / "problem.json"

    return saved
