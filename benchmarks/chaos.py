"""Many callers send mixed jobs, each with a callback, to two APIs and two workers. One is killed every few seconds."""

import json
import random
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np
import redis
from standardwebhooks import Webhook

from app.schemas import examples
from benchmarks.deployment import Caller, Process
from benchmarks.receiver import Receiver
from workers import binary
from workers.store.embedded import EmbeddedStore

PATIENCE = 600
"""A job that has not ended after this many seconds is counted as lost."""
FILED_ORDER = 360
SCENARIOS = 1000


@dataclass
class Outcome:
    seconds: float
    job: dict[str, Any] | None
    """As its caller first saw it ended; None if it was lost."""
    expected: str


def request(number: int, callback: str) -> tuple[str, bytes, str]:
    """A path, a body, and the status that is right for it. One in fifty takes the lane for large jobs, and
    half of those have a problem and a result that are kept in files. One in 250 is a study."""
    about = {"name": str(number), "callback": callback}
    if number % 50 == 0:
        order = 200 if number % 100 else FILED_ORDER
        noise = np.random.default_rng(number).uniform(-0.5, 0.5, (order, order))
        problem: dict[str, Any] = {"kind": "correlation", "C": noise + noise.T}
        return "/v1/jobs?", binary.pack({"problem": problem} | about), "optimal"
    if number % 250 == 3:
        problem = {"kind": "lp", "c": [1, 2], "A": [[1, 1]], "row_lower": 1}
        scenarios = [{"row_lower": k} for k in range(SCENARIOS)]
        return "/v1/jobs?", json.dumps({"problem": problem, "scenarios": scenarios} | about).encode(), "optimal"
    if number % 10 == 1:
        return f"/v1/jobs/upload?{urlencode(about)}&", examples.FILE.encode(), "optimal"
    if number % 10 == 2:
        problem, status = {"kind": "lp", "c": [1], "A": [[1]], "row_upper": -number}, "primal_infeasible"
    else:
        problem, status = random.Random(number).choice(list(examples.JOBS.values()))["value"]["problem"], "optimal"
    return "/v1/jobs?", json.dumps({"problem": problem} | about).encode(), status


class Client:
    """What a careful caller does: when a call breaks, it repeats it at the other API, with the same key."""

    def __init__(self, apis: list[Process]) -> None:
        self._callers = [Caller(api.port) for api in apis]

    def call(self, verb: str, path: str, body: bytes | None = None, **headers: str) -> tuple[int, Any]:
        deadline = time.monotonic() + PATIENCE
        random.shuffle(self._callers)
        while True:
            for caller in self._callers:
                status, reply = caller.raw(verb, path, body, **headers)
                if status not in (0, 429, 503) or time.monotonic() > deadline:
                    return status, json.loads(reply or b"null")
            time.sleep(0.2)

    def solve(self, number: int, callback: str) -> Outcome:
        began, (path, body, expected) = time.monotonic(), request(number, callback)
        status, job = self.call("POST", f"{path}wait=1", body, Idempotency_Key=str(number))
        while 200 <= status < 300 and not job["ended_at"] and time.monotonic() < began + PATIENCE:
            status, job = self.call("GET", f"/v1/jobs/{job['id']}?wait=10")
        return Outcome(time.monotonic() - began, job if job.get("ended_at") else None, expected)

    def every_job(self) -> Iterator[dict[str, Any]]:
        cursor: str | None = ""
        while cursor is not None:
            page = self.call("GET", f"/v1/jobs?limit=1000&cursor={cursor}")[1]
            yield from page["jobs"]
            cursor = page["next_cursor"]


def chaos(folder: Path, jobs: int, callers: int, kill_every: float) -> dict[str, str]:
    with ExitStack() as running:
        store = EmbeddedStore(folder, 4 * 10**9)
        running.callback(store.stop)
        store.start()
        receiver = running.enter_context(Receiver())
        files = folder / "files"
        settings = {"FARKAS_REDIS_URL": store.url, "FARKAS_CALLBACK_ORIGINS": receiver.url, "FARKAS_FILES": str(files)}
        processes = []
        for command in ("api", "api", "worker", "worker"):
            processes.append(Process(command, folder, FARKAS_WORKERS="1", FARKAS_THREADS="1", **settings))
            running.callback(processes[-1].kill)
        apis, workers = processes[:2], processes[2:]
        for api in apis:
            api.wait_until_ready()
        receiver.webhook = Webhook(Client(apis).call("GET", "/v1/callback-secret")[1]["secret"])

        numbers, done = iter(range(jobs)), threading.Event()

        def call_in_turn(client: Client) -> list[Outcome]:
            return [client.solve(number, receiver.url) for number in numbers]

        with ThreadPoolExecutor(callers + 1) as threads:
            began, killer = time.monotonic(), threads.submit(_kill_at_random, processes, kill_every, done)
            try:
                each = list(threads.map(call_in_turn, [Client(apis) for _ in range(callers)]))
            finally:
                done.set()
            seconds = time.monotonic() - began
        outcomes = [outcome for found in each for outcome in found]
        stored = _once_called_back(Client(apis))
        figures = _judge(outcomes, stored, workers, seconds, killer.result()) | _judge_callbacks(stored, receiver)
        figures |= _judge_studies(Client(apis), stored)
        return figures | _judge_files(Client(apis), stored, files, store.url)


def _once_called_back(client: Client) -> list[dict[str, Any]]:
    """Every job, when no callback is owed any more."""
    deadline = time.monotonic() + PATIENCE
    while True:
        jobs = list(client.every_job())
        if all(job["callback"]["state"] != "pending" for job in jobs) or time.monotonic() > deadline:
            return jobs
        time.sleep(2)


def _ending(job: dict[str, Any]) -> dict[str, Any]:
    """What may never change once a job has ended."""
    return job | {"callback": job["callback"]["url"]}


def _judge_callbacks(stored: list[dict[str, Any]], receiver: Receiver) -> dict[str, str]:
    told = [(job, receiver.accepted[job["id"]]) for job in stored]
    untrue = sum(_ending(call) != _ending(job) for job, calls in told for call in calls)
    return {
        "callbacks tried again": str(sum(job["callback"]["attempts"] > 1 for job in stored)),
        "callbacks taken twice": str(sum(len(calls) > 1 for _, calls in told)),
        "callbacks missing": str(sum(not calls for _, calls in told)),
        "callbacks wrong": str(untrue + len(receiver.badly_signed)),
    }


def _judge_studies(client: Client, stored: list[dict[str, Any]]) -> dict[str, str]:
    """Each scenario's optimum is its index. One that was answered twice would be counted twice."""
    studies, wrong, twice = [job for job in stored if "scenarios" in job], 0, 0
    for job in studies:
        page = client.call("GET", f"/v1/jobs/{job['id']}/scenarios")[1]["scenarios"]
        wrong += SCENARIOS - sum((each["result"] or {}).get("objective") == each["index"] for each in page)
        twice += job["scenarios"]["ended"] - sum(bool(each["result"] or each["error"]) for each in page)
    return {
        "studies": f"{len(studies)}, of {SCENARIOS:,} scenarios each",
        "scenarios lost or wrong": str(wrong),
        "scenarios answered twice": str(twice),
    }


def _judge_files(client: Client, stored: list[dict[str, Any]], files: Path, store_url: str) -> dict[str, str]:
    """Each such job is read whole and then deleted. A file that stays must be on the store's list of those to go."""
    filed, unreadable = [job["id"] for job in stored if int(job["name"]) % 100 == 0], 0
    count = len(list(files.iterdir()))
    for job_id in filed:
        problem, result = (client.call("GET", f"/v1/jobs/{job_id}/{part}")[1] for part in ("problem", "result"))
        unreadable += not len(problem.get("C", ())) == len(result.get("solution", {}).get("X", ())) == FILED_ORDER
        client.call("DELETE", f"/v1/jobs/{job_id}")
    with redis.Redis.from_url(store_url, decode_responses=True) as store:
        listed: Any = store.zunion(["farkas:drafts", "farkas:litter"])
    return {
        "jobs kept in files": f"{len(filed)}, in {count} files",
        "files unreadable": str(unreadable),
        "files forgotten": str(len({path.name for path in files.iterdir()} - set(listed))),
    }


def _kill_at_random(processes: list[Process], interval: float, done: threading.Event) -> Counter[str]:
    kills: Counter[str] = Counter()
    chance = random.Random(0)
    while not done.wait(interval):
        victim = chance.choice(processes)
        victim.kill()
        victim.start()
        kills[victim.command] += 1
    return kills


def _judge(
    outcomes: list[Outcome], stored: list[dict[str, Any]], workers: list[Process], seconds: float, kills: Counter[str]
) -> dict[str, str]:
    """Twice means: two jobs for one request, two attempts whose results were taken, or an ending that changed."""
    by_id = {job["id"]: job for job in stored}
    ended = [(outcome.job, outcome.expected) for outcome in outcomes if outcome.job and outcome.job["id"] in by_id]
    lines = [line for worker in workers for line in worker.log.read_text().splitlines() if '"job finished"' in line]
    counts = Counter(job["name"] for job in stored) + Counter(json.loads(line)["job"] for line in lines)
    changed = sum(_ending(job) != _ending(by_id[job["id"]]) for job, _ in ended)
    twice = sum(count > 1 for count in counts.values()) + changed
    median, high, worst = np.percentile([outcome.seconds for outcome in outcomes], [50, 99, 100])
    return {
        "jobs": str(len(outcomes)),
        "kills": f"{kills['api']} of an API, {kills['worker']} of a worker",
        "throughput": f"{len(outcomes) / seconds:.1f} jobs/s",
        "latency": f"median {median:.3f} s, 99th percentile {high:.2f} s, worst {worst:.1f} s",
        "started more than once": str(sum(job["attempts"] > 1 for job in stored)),
        "failed": str(sum(job["state"] == "failed" for job, _ in ended)),
        "wrong status": str(sum(job["status"] not in (expected, None) for job, expected in ended)),
        "lost": str(len(outcomes) - len(ended)),
        "answered twice": str(twice),
    }
