"""How a study's time falls with more solving processes, and where its work and its memory go."""

import argparse
import json
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

from benchmarks.deployment import Caller, Process
from benchmarks.load import report

ROWS, COLUMNS = 20, 40


def request(count: int) -> bytes:
    """A small production plan, with another supply and another price in each scenario."""
    r = np.random.default_rng(0)
    problem = {"kind": "lp", "sense": "max", "c": r.uniform(1, 2, COLUMNS).tolist(), "row_upper": 10}
    problem["A"] = r.random((ROWS, COLUMNS)).tolist()
    scenarios = [{"row_upper": {k % ROWS: r.uniform(8, 12)}, "c": {k % COLUMNS: r.uniform(1, 2)}} for k in range(count)]
    return json.dumps({"problem": problem, "scenarios": scenarios, "options": {"keep": ["x"]}}).encode()


def _members() -> list[tuple[str, psutil.Process]]:
    """The server's processes, each with its role."""
    found = [(" ".join(each.cmdline()), each) for each in psutil.Process().children(recursive=True)]
    roles = {"solver": "solvers", "valkey": "store"}
    return [(next((role for word, role in roles.items() if word in title), "others"), each) for title, each in found]


def _cpu_seconds() -> Counter[str]:
    spent: Counter[str] = Counter()
    for role, process in _members():
        spent.update({role: sum(process.cpu_times()[:2])})
    return spent


def measure(port: int, count: int) -> dict[str, str]:
    caller, body, memory = Caller(port), request(count), []
    solvers = [process for role, process in _members() if role == "solvers"]
    before, began = _cpu_seconds(), time.perf_counter()
    job = caller.json("POST", "/v1/jobs", body)
    accepted = time.perf_counter() - began
    while not job["ended_at"]:
        job = caller.json("GET", f"/v1/jobs/{job['id']}?wait=1")
        memory.append(max(process.memory_info().rss for process in solvers) / 1e6)
    seconds, spent = time.perf_counter() - began, _cpu_seconds() - before
    return {
        "statuses": str(job["scenarios"]["statuses"]),
        "time": f"{seconds:.2f} s, of which {accepted:.2f} s until it was accepted",
        "CPU for each scenario": ", ".join(f"{role} {1e6 * each / count:,.0f} µs" for role, each in spent.items()),
        "largest solving process": f"{memory[0]:.0f} MB at first, {max(memory):.0f} MB at most",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=5000)
    parser.add_argument("--processes", type=int, nargs="+", default=[1, 2])
    arguments = parser.parse_args()
    for processes in arguments.processes:
        with tempfile.TemporaryDirectory() as folder:
            server = Process("serve", Path(folder), FARKAS_WORKERS=str(processes), FARKAS_THREADS=str(processes))
            try:
                server.wait_until_ready()
                report(f"FARKAS_WORKERS={processes}", measure(server.port, arguments.scenarios))
            finally:
                server.kill()


if __name__ == "__main__":
    main()
