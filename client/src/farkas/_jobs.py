"""What a job's handle knows, and the flows that both kinds of handle run."""

import json
import math
import re
import time
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import httpx

from farkas._blocks import with_blocks
from farkas._calls import Call, Flow, Outcome, Retries, Server
from farkas._errors import JobCancelledError, JobFailedError
from farkas._submissions import from_base
from farkas._types import Changes, Document, Result, State, Status

_LONGEST_WAIT = 25  # seconds; proxies often cut a connection that is silent for 30
_PAGE = 1000
_ID = re.compile(r"[\w-]+", re.ASCII)


def job_path(job_id: str) -> str:
    if not _ID.fullmatch(job_id):
        raise ValueError(f"{job_id!r} is not a job's ID")
    return f"/v1/jobs/{job_id}"


def list_jobs(server: Server, state: State | None, limit: int | None) -> Flow[list[Document]]:
    jobs: list[Document] = []
    cursor = None
    while limit is None or len(jobs) < limit:
        size = _PAGE if limit is None else min(limit - len(jobs), _PAGE)
        query = {"state": state, "limit": size, "cursor": cursor}
        page = yield from server.ask(Call("GET", "/v1/jobs", query), "jobs")
        jobs += page["jobs"]
        if not (cursor := page["next_cursor"]):
            break
    return jobs


class JobHandle:
    """The properties give the job as it was at the handle's last call."""

    def __init__(self, server: Server, document: Document) -> None:
        self._server = server
        self._document = document
        self._path = job_path(document["id"])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}: {self.status or self.state}>"

    @property
    def id(self) -> str:
        return self._document["id"]

    @property
    def name(self) -> str | None:
        return self._document["name"]

    @property
    def kind(self) -> str:
        return self._document["kind"]

    @property
    def created_at(self) -> datetime:
        return datetime.fromisoformat(self._document["created_at"])

    @property
    def state(self) -> State:
        return self._document["state"]

    @property
    def has_ended(self) -> bool:
        return self.state not in ("queued", "running")

    @property
    def status(self) -> Status | None:
        return self._document.get("status")

    @property
    def objective(self) -> float | None:
        return self._document.get("objective")

    @property
    def progress(self) -> Document | None:
        """The latest row of the trace."""
        return self._document["progress"]

    @property
    def warnings(self) -> list[str]:
        return self._document["warnings"]

    @property
    def callback(self) -> Document | None:
        """Its `url`, and the `state` of its delivery."""
        return self._document.get("callback")

    def to_dict(self) -> Document:
        """Every field of the job, as the HTTP API gives it."""
        return dict(self._document)

    def _what_if(self, changes: Changes | None, options: Mapping[str, Any]) -> Call:
        own = {name: value for name, value in self._document["options"].items() if name != "keep"}
        if options.get("method") not in (None, own["method"]):
            del own["parameters"]
        return from_base(self.id, changes, own | dict(options))

    def _refresh(self) -> Flow[None]:
        self._document = yield from self._server.ask(Call("GET", self._path))

    def _problem(self) -> Flow[Document]:
        return self._server.ask(Call("GET", f"{self._path}/problem"), "kind")

    def _cancel(self) -> Flow[None]:
        self._document = yield from self._server.ask(Call("POST", f"{self._path}/cancel"))

    def _abandon(self) -> Flow[None]:
        """One quick try at cancelling, on the way out of an interrupted call."""
        yield Call("POST", f"{self._path}/cancel", timeout=5)

    def _delete(self) -> Flow[None]:
        yield from self._server.ask(Call("DELETE", self._path))

    def _wait(self, timeout: float | None) -> Flow[Result]:
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        # The timeout is on the job's end, and must not cut off a large result, which is then fetched apart.
        include = "result" if timeout is None else None
        while True:
            query = {"wait": round(min(max(deadline - time.monotonic(), 0), _LONGEST_WAIT), 3), "include": include}
            document = yield from self._server.ask(Call("GET", self._path, query), deadline=deadline)
            result, self._document = document.pop("result", None), document
            if self.state == "finished":
                result = result or (yield from self._server.ask(Call("GET", f"{self._path}/result"), "status"))
                return self._result(result)
            self._raise_if_stopped()
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {self.id} is still {self.state} after {timeout:g} s, and goes on")

    def _raise_if_stopped(self) -> None:
        if self.state == "failed":
            raise JobFailedError(self._document["error"]["detail"], self._document["error"].get("errors", ()))
        if self.state == "cancelled":
            raise JobCancelledError(f"job {self.id} was cancelled")

    def _result(self, found: Document) -> Result:
        return Result(
            **{name: found[name] for name in ("status", "objective", "method", "iterations", "seconds", "errors")},
            warnings=list(dict.fromkeys([*self.warnings, *found.get("warnings", ())])),
            solution=with_blocks(found.get("solution") or {}),
            certificate=with_blocks(found.get("certificate") or {}),
            job_id=self.id,
            sense=found.get("sense"),
            proof=found.get("proof") or {},
        )


class TraceReader:
    """Follows a job's server-sent events over as many connections as it takes, and gives each row once."""

    def __init__(self, job: JobHandle, after: int) -> None:
        self._job = job
        self._after = after
        self._retries = Retries(job._server)
        self._event = ""
        self._unread = b""
        self.has_ended = False

    def connect(self) -> Call:
        self._event, self._unread = "", b""
        return Call("GET", f"{self._job._path}/events", {"after": self._after}, headers={"Accept": "text/event-stream"})

    def rows_in(self, chunk: bytes) -> list[Document]:
        self._retries = Retries(self._job._server)
        # Not httpx's lines, which also end at characters that a job's name may hold, such as U+2028.
        *lines, self._unread = (self._unread + chunk).split(b"\n")
        rows = []
        for line in lines:
            name, _, value = line.partition(b":")
            if name == b"event":
                self._event = value.strip().decode()
            elif name == b"data" and self._event == "iteration":
                rows.append(json.loads(value))
                self._after = rows[-1]["iteration"]
                self._job._document["progress"] = rows[-1]
            elif name == b"data" and self._event == "end":
                self._job._document, self.has_ended = json.loads(value), True
        return rows

    def pause_after(self, outcome: Outcome) -> float:
        """Seconds until the next connection, now that one is over."""
        if self.has_ended:
            return 0
        if isinstance(outcome, httpx.Response) and outcome.is_success:
            outcome = httpx.ReadError("the stream of events ended early")
        return self._retries.pause_after(outcome)
