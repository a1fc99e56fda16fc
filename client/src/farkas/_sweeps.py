"""Many small solves in a row, as a modelling tool asks for them: on a kept connection, and in one call each."""

import os
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import httpx

from farkas._calls import Call
from farkas._errors import FarkasError
from farkas._progress import HEADING, progress_line
from farkas._submissions import submission
from farkas._sync import Client, Job
from farkas._types import Options, Result, Source

_SMALL_BODY = 1_000_000
_FIRST_WAIT = {"wait": 1, "include": "result"}


def kept_client(url: str | None, api_key: str | None) -> Client:
    key = os.environ.get("FARKAS_API_KEY", "") if api_key is None else api_key
    client = _client(url or os.environ.get("FARKAS_URL"), key, os.getpid())
    client._server.has_answered = False  # so that a server that has gone since the last solve is reported at once
    return client


@lru_cache(maxsize=8)
def _client(url: str | None, api_key: str, process: int) -> Client:
    """A forked `process` must not share its parent's connections."""
    client = Client(url, api_key)
    weakref.finalize(client, client._http.close)
    return client


def solve(client: Client, problem: Source, options: Options, log: Callable[[str], object] | None = None) -> Result:
    """As `Client.solve`, but the call that submits a small problem also waits for it, unless there is a live `log`."""
    return solve_by(client, submission(problem, options), log)


def solve_by(client: Client, call: Call, log: Callable[[str], object] | None) -> Result:
    if log:
        job = Job(client, client._run(client._server.ask(call)))
        with job._cancelled_on_interrupt():
            log(f"Farkas job {job.id}\n{HEADING}")
            for row in job.trace():
                log(progress_line(row))
            return job.wait()
    is_small = len(call.body or b"") <= _SMALL_BODY
    try:
        document = client._run(client._server.ask(replace(call, query=call.query | _FIRST_WAIT) if is_small else call))
    except KeyboardInterrupt:
        if is_small:
            _abandon(client, call)
        raise
    result, job = document.pop("result", None), Job(client, document)
    with job._cancelled_on_interrupt():
        return job._result(result) if result else job.wait()


def _abandon(client: Client, call: Call) -> None:
    """The job's ID has not come yet. Repeating the submission gives it, and makes no second job."""
    with suppress(httpx.HTTPError, FarkasError):
        reply = client._http.send(replace(call, timeout=5).request(client._http)).raise_for_status()
        client._run(Job(client, client._server._document(reply, "id"))._abandon())
