"""Time the service itself: `make load`, or `make load ARGS=--help`. It starts its own servers, on loopback."""

import argparse
import json
import multiprocessing
import select
import socket
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from app.schemas import examples
from benchmarks.chaos import chaos
from benchmarks.deployment import Caller, Process
from workers import binary

TINY = json.dumps(examples.JOBS["lp"]["value"]).encode()
BACKLOG, BACKLOG_ORDER = 8, 1500
FAULTS = (
    "lost",
    "answered twice",
    "scenarios lost or wrong",
    "scenarios answered twice",
    "wrong status",
    "callbacks missing",
    "callbacks wrong",
    "files unreadable",
    "files forgotten",
)
STREAMS = 150


def timed(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def solve_tiny(caller: Caller) -> Any:
    job = caller.json("POST", "/v1/jobs?wait=60&include=result", TINY)
    assert job["result"]["status"] == "optimal"
    return job["result"]


def spread(seconds: list[float]) -> str:
    return f"median {statistics.median(seconds) * 1e3:.1f} ms, worst {max(seconds) * 1e3:.0f} ms, of {len(seconds)}"


def tiny(port: int, arguments: argparse.Namespace) -> dict[str, str]:
    caller = Caller(port)
    figures = {"the first job": f"{timed(partial(solve_tiny, caller)) * 1e3:.1f} ms"}
    for label, connect in (("one connection", lambda: caller), ("a connection a call", partial(Caller, port))):
        calls = (lambda each: each.json("GET", "/healthz")), solve_tiny
        bare, job = (
            statistics.median(timed(partial(call, connect())) for _ in range(arguments.repeats)) for call in calls
        )
        figures[label] = f"/healthz {bare * 1e3:.2f} ms, tiny LP {job * 1e3:.2f} ms: {job / bare:.1f} times"
    solving = statistics.median(solve_tiny(caller)["seconds"] for _ in range(arguments.repeats))
    return figures | {"of which solving": f"{solving * 1e3:.2f} ms"}


def backlog(port: int, arguments: argparse.Namespace) -> dict[str, str]:
    caller, noise = Caller(port), np.random.default_rng(0).uniform(-0.5, 0.5, (BACKLOG_ORDER, BACKLOG_ORDER))
    large = binary.pack({"problem": {"kind": "correlation", "C": noise + noise.T}})
    jobs = [caller.json("POST", "/v1/jobs", large)["id"] for _ in range(BACKLOG)]
    seconds = [timed(partial(solve_tiny, caller)) for _ in range(min(50, arguments.repeats))]
    queued = len(caller.json("GET", "/v1/jobs?state=queued")["jobs"])
    for job_id in reversed(jobs):
        caller.json("DELETE", f"/v1/jobs/{job_id}")
    return {"tiny LP": spread(seconds), "large jobs still queued": str(queued)}


def upload(port: int, arguments: argparse.Namespace) -> dict[str, str]:
    caller, body = Caller(port), lp_body("json", arguments.megabytes)
    bare, jobs = [], []
    with ThreadPoolExecutor() as threads:
        sending = threads.submit(store, Caller(port), "json", body)
        while not sending.done():
            bare.append(timed(partial(caller.json, "GET", "/healthz")))
            jobs.append(timed(partial(solve_tiny, caller)))
    label = f"{len(body) / 1e6:.0f} MB of JSON"
    return {label: f"{sending.result():.2f} s", "/healthz meanwhile": spread(bare), "tiny LP meanwhile": spread(jobs)}


def streams(port: int, arguments: argparse.Namespace) -> dict[str, str]:
    """Many event streams follow a job that writes thousands of rows a second. Another process reads them."""
    caller, figures = Caller(port), {}
    request = {
        "problem": {"kind": "lcp", "M": (np.eye(60) + 1).tolist(), "q": [-1] * 60},
        "options": {"method": "full_newton", "parameters": {"step": "theory"}},
    }
    for count in (0, STREAMS):
        job_id = caller.json("POST", "/v1/jobs", json.dumps(request).encode())["id"]
        reader = multiprocessing.Process(target=_follow, args=(port, job_id, count), daemon=True)
        reader.start()
        time.sleep(1)
        seconds = [timed(partial(solve_tiny, caller)) for _ in range(arguments.repeats)]
        state = caller.json("GET", f"/v1/jobs/{job_id}")["state"]
        figures[f"tiny LP, {count} streams"] = f"{spread(seconds)}; the followed job was then {state}"
        reader.kill()
        caller.json("DELETE", f"/v1/jobs/{job_id}")
    return figures


def _follow(port: int, job_id: str, count: int) -> None:
    connections = [socket.create_connection(("127.0.0.1", port)) for _ in range(count)]
    for connection in connections:
        connection.sendall(f"GET /v1/jobs/{job_id}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    while connections:
        for connection in select.select(connections, [], [])[0]:
            if not connection.recv(1 << 20):
                connections.remove(connection)


def growth(port: int, arguments: argparse.Namespace) -> dict[str, str]:
    figures = {}
    for form in ("json", "binary", "mps"):
        bodies = [lp_body(form, arguments.megabytes * share) for share in (0.1, 1)]
        seconds = [min(store(Caller(port), form, body) for _ in range(2)) for body in bodies]
        sizes = ", ".join(f"{len(body) / 1e6:.0f} MB in {s:.2f} s" for body, s in zip(bodies, seconds, strict=True))
        figures[form] = f"{sizes}: {seconds[1] / seconds[0]:.1f} times"
    return figures


def store(caller: Caller, form: str, body: bytes) -> float:
    """The seconds until the 202."""
    began = time.perf_counter()
    job = caller.json("POST", "/v1/jobs/upload" if form == "mps" else "/v1/jobs", body)
    seconds = time.perf_counter() - began
    caller.json("DELETE", f"/v1/jobs/{job['id']}")
    return seconds


def lp_body(form: str, megabytes: float) -> bytes:
    """A banded LP with five entries to a column, of about this size."""
    n = int(megabytes * 1e6 / {"json": 175, "binary": 128, "mps": 195}[form])
    cols = np.repeat(np.arange(n), 5)
    rows, values = (cols + np.tile(np.arange(5), n)) % n, np.random.default_rng(0).uniform(1, 2, 5 * n)
    if form == "mps":
        entries = zip(cols.tolist(), rows.tolist(), values.tolist(), strict=True)
        head = ["ROWS", " N cost", *(f" G r{i:07}" for i in range(n)), "COLUMNS"]
        return "\n".join([*head, *(f" x{j:07} r{i:07} {value:.15f}" for j, i, value in entries), "ENDATA"]).encode()
    A = {"shape": [n, n], "rows": rows, "cols": cols, "values": values}
    request = {"problem": {"kind": "lp", "c": np.ones(n), "A": A, "row_lower": 1}}
    return binary.pack(request) if form == "binary" else orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)


ON_ONE_SERVER = {part.__name__: part for part in (tiny, backlog, upload, streams, growth)}


def report(part: str, figures: dict[str, str]) -> None:
    print(part, *(f"  {name:26}{value}" for name, value in figures.items()), sep="\n", flush=True)


def main() -> None:
    parts = [*ON_ONE_SERVER, "chaos"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=500, help="calls for each median")
    parser.add_argument("--megabytes", type=float, default=100, help="the large upload's size")
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--callers", type=int, default=50)
    parser.add_argument("--kill-every", type=float, default=5, metavar="SECONDS")
    arguments = parser.parse_args()

    if chosen := [part for part in ON_ONE_SERVER if part in arguments.only]:
        with tempfile.TemporaryDirectory() as folder:
            server = Process("serve", Path(folder))
            try:
                server.wait_until_ready()
                for part in chosen:
                    report(part, ON_ONE_SERVER[part](server.port, arguments))
            finally:
                server.kill()
    if "chaos" in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            figures = chaos(Path(folder), arguments.jobs, arguments.callers, arguments.kill_every)
        report("chaos", figures)
        if any(figures[name] != "0" for name in FAULTS):
            sys.exit(1)


if __name__ == "__main__":
    main()
