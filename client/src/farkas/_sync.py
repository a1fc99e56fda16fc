"""The blocking client."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, Self, TypeVar, Unpack

import httpx

from farkas._calls import Call, Flow, Outcome, Server
from farkas._correlation import correlation_problem, repaired
from farkas._jobs import JobHandle, TraceReader, job_path, list_jobs
from farkas._studies import ScenarioReader, frame_of
from farkas._submissions import submission, verification
from farkas._types import (
    Changes,
    CorrelationOptions,
    Document,
    Options,
    Result,
    Scenario,
    Source,
    State,
    StudyOptions,
    Verdict,
)

T = TypeVar("T")


class Client:
    """A connection to a Farkas server, which threads may share.

    `url` and `api_key` default to FARKAS_URL and FARKAS_API_KEY. A call that meets a passing fault is repeated for up
    to `retry_seconds`, and never makes two jobs.
    """

    def __init__(self, url: str | None = None, api_key: str | None = None, *, retry_seconds: float = 60) -> None:
        self._server = Server(url, api_key, retry_seconds)
        self._http = httpx.Client(**self._server.http_settings())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def solve(self, problem: Source, **options: Unpack[Options]) -> Result:
        """Submit a problem and wait for its result. An interrupt cancels the job.

        `problem` is a mapping of fields, which may be NumPy arrays and SciPy sparse matrices, or else a file's path or
        content. A proof of infeasibility is a result like any other, so look at its `status`.
        """
        job = self.submit(problem, **options)
        with job._cancelled_on_interrupt():
            return job.wait()

    def submit(self, problem: Source, **options: Unpack[Options]) -> "Job":
        """Queue a problem, as `solve` takes it, and return once the server has stored it."""
        return Job(self, self._run(self._server.ask(submission(problem, options))))

    def job(self, job_id: str) -> "Job":
        return Job(self, self._run(self._server.ask(Call("GET", job_path(job_id)))))

    def jobs(self, *, state: State | None = None, limit: int | None = 50) -> list["Job"]:
        """The newest jobs first; all of them if `limit` is None."""
        return [Job(self, document) for document in self._run(list_jobs(self._server, state, limit))]

    def methods(self) -> list[Document]:
        """Each method's `name`, the `kinds` that it solves, and its `parameters`."""
        return self._run(self._server.ask(Call("GET", "/v1/methods"), "methods"))["methods"]

    def callback_secret(self) -> str:
        """The secret with which the callbacks of this key's jobs are signed."""
        return self._run(self._server.ask(Call("GET", "/v1/callback-secret"), "secret"))["secret"]

    def verify(
        self, problem: Mapping[str, Any], result: Result | Mapping[str, Any], *, tolerance: float | None = None
    ) -> Verdict:
        """Judge an answer from any solver: a `status`, with its `solution` or `certificate`."""
        reply = self._run(self._server.ask(verification(problem, result, tolerance), "valid"))
        return Verdict(reply["valid"], reply["errors"])

    def nearest_correlation(
        self, matrix: Any, *, return_report: bool = False, **options: Unpack[CorrelationOptions]
    ) -> Any:
        """The nearest correlation matrix: a frame with the same labels for a pandas frame, and else an array.

        With `return_report`, a pair: that, and the largest changes, the smallest eigenvalues and the warnings.
        """
        problem, others = correlation_problem(matrix, options)
        return repaired(matrix, self.solve(problem, **others), return_report)

    def _run(self, flow: Flow[T]) -> T:
        outcome: Outcome | None = None
        while True:
            try:
                step = flow.send(outcome)
            except StopIteration as end:
                return end.value
            if not isinstance(step, Call):
                time.sleep(step)
                continue
            try:
                outcome = self._http.send(step.request(self._http))
            except httpx.RequestError as error:
                outcome = error


class Job(JobHandle):
    """A job on the server, from `Client.submit`, `job` or `jobs`."""

    def __init__(self, client: Client, document: Document) -> None:
        super().__init__(client._server, document)
        self._client = client

    def wait(self, timeout: float | None = None) -> Result:
        """The result. Raises `JobFailedError`, `JobCancelledError`, or `TimeoutError`, which leaves the job running."""
        return self._client._run(self._wait(timeout))

    def what_if(self, changes: Changes | None = None, **options: Unpack[StudyOptions]) -> "Job":
        """A new job for this one's problem with `changes`, or with `scenarios`. It has the same options, and these."""
        return Job(self._client, self._client._run(self._server.ask(self._what_if(changes, options))))

    def scenarios(self, *, progress: bool | None = None) -> Iterator[Scenario]:
        """A study's scenarios in order, as they end. If it is cancelled, those that ended and `JobCancelledError`."""
        reader = ScenarioReader(self, progress)
        while (found := self._client._run(reader.more())) is not None:
            yield from found

    def to_frame(self, *, progress: bool | None = None) -> Any:
        """A study as a pandas frame: each scenario's name, status, objective, error and variables."""
        return frame_of(list(self.scenarios(progress=progress)), self.wait())

    def refresh(self) -> None:
        self._client._run(self._refresh())

    def cancel(self) -> None:
        """Stop the job. It and its trace remain."""
        self._client._run(self._cancel())

    def delete(self) -> None:
        """Stop the job, and remove everything about it."""
        self._client._run(self._delete())

    def trace(self, after: int = 0) -> Iterator[Document]:
        """A row for each iteration past `after`, as they come, until the job ends."""
        http, reader = self._client._http, TraceReader(self, after)
        while not reader.has_ended:
            outcome: Outcome
            try:
                with closing(http.send(reader.connect().request(http), stream=True)) as outcome:
                    if not outcome.is_success:
                        outcome.read()
                    else:
                        for chunk in outcome.iter_bytes():
                            yield from reader.rows_in(chunk)
            except httpx.RequestError as error:
                outcome = error
            time.sleep(reader.pause_after(outcome))

    @contextmanager
    def _cancelled_on_interrupt(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self._client._run(self._abandon())
            raise


def nearest_correlation(matrix: Any, *, return_report: bool = False, **options: Unpack[CorrelationOptions]) -> Any:
    """`Client.nearest_correlation`, on the server at FARKAS_URL."""
    with Client() as client:
        return client.nearest_correlation(matrix, return_report=return_report, **options)
