"""The client for asyncio. Each method does what its namesake in the blocking client does."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing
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


class AsyncClient:
    """`Client` for asyncio."""

    def __init__(self, url: str | None = None, api_key: str | None = None, *, retry_seconds: float = 60) -> None:
        self._server = Server(url, api_key, retry_seconds)
        self._http = httpx.AsyncClient(**self._server.http_settings())

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await self._http.aclose()

    async def solve(self, problem: Source, **options: Unpack[Options]) -> Result:
        """Cancelling the task, as `asyncio.timeout` does, cancels the job."""
        job = await self.submit(problem, **options)
        try:
            return await job.wait()
        except asyncio.CancelledError:
            await self._run(job._abandon())
            raise

    async def submit(self, problem: Source, **options: Unpack[Options]) -> "AsyncJob":
        call = await asyncio.to_thread(submission, problem, options)
        return AsyncJob(self, await self._run(self._server.ask(call)))

    async def job(self, job_id: str) -> "AsyncJob":
        return AsyncJob(self, await self._run(self._server.ask(Call("GET", job_path(job_id)))))

    async def jobs(self, *, state: State | None = None, limit: int | None = 50) -> list["AsyncJob"]:
        return [AsyncJob(self, document) for document in await self._run(list_jobs(self._server, state, limit))]

    async def methods(self) -> list[Document]:
        return (await self._run(self._server.ask(Call("GET", "/v1/methods"), "methods")))["methods"]

    async def callback_secret(self) -> str:
        return (await self._run(self._server.ask(Call("GET", "/v1/callback-secret"), "secret")))["secret"]

    async def verify(
        self, problem: Mapping[str, Any], result: Result | Mapping[str, Any], *, tolerance: float | None = None
    ) -> Verdict:
        call = await asyncio.to_thread(verification, problem, result, tolerance)
        reply = await self._run(self._server.ask(call, "valid"))
        return Verdict(reply["valid"], reply["errors"])

    async def nearest_correlation(
        self, matrix: Any, *, return_report: bool = False, **options: Unpack[CorrelationOptions]
    ) -> Any:
        problem, others = correlation_problem(matrix, options)
        return repaired(matrix, await self.solve(problem, **others), return_report)

    async def _run(self, flow: Flow[T]) -> T:
        outcome: Outcome | None = None
        while True:
            try:
                step = flow.send(outcome)
            except StopIteration as end:
                return end.value
            if not isinstance(step, Call):
                await asyncio.sleep(step)
                continue
            try:
                outcome = await self._http.send(step.request(self._http))
            except httpx.RequestError as error:
                outcome = error


class AsyncJob(JobHandle):
    """`Job` for asyncio."""

    def __init__(self, client: AsyncClient, document: Document) -> None:
        super().__init__(client._server, document)
        self._client = client

    async def wait(self, timeout: float | None = None) -> Result:
        return await self._client._run(self._wait(timeout))

    async def what_if(self, changes: Changes | None = None, **options: Unpack[StudyOptions]) -> "AsyncJob":
        call = await asyncio.to_thread(self._what_if, changes, options)
        return AsyncJob(self._client, await self._client._run(self._server.ask(call)))

    async def scenarios(self, *, progress: bool | None = None) -> AsyncIterator[Scenario]:
        reader = ScenarioReader(self, progress)
        while (found := await self._client._run(reader.more())) is not None:
            for scenario in found:
                yield scenario

    async def to_frame(self, *, progress: bool | None = None) -> Any:
        return frame_of([each async for each in self.scenarios(progress=progress)], await self.wait())

    async def refresh(self) -> None:
        await self._client._run(self._refresh())

    async def cancel(self) -> None:
        await self._client._run(self._cancel())

    async def delete(self) -> None:
        await self._client._run(self._delete())

    async def trace(self, after: int = 0) -> AsyncIterator[Document]:
        http, reader = self._client._http, TraceReader(self, after)
        while not reader.has_ended:
            outcome: Outcome
            try:
                async with aclosing(await http.send(reader.connect().request(http), stream=True)) as outcome:
                    if not outcome.is_success:
                        await outcome.aread()
                    else:
                        async for chunk in outcome.aiter_bytes():
                            for row in reader.rows_in(chunk):
                                yield row
            except httpx.RequestError as error:
                outcome = error
            await asyncio.sleep(reader.pause_after(outcome))
