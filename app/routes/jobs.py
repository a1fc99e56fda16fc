"""Routes that read, stop and remove jobs."""

import logging
from collections.abc import AsyncIterator

import orjson
from fastapi import APIRouter, Request, Response

from app.conversions import problem_reply, result_reply, scenarios_reply
from app.errors import refusal
from app.replies import converted_reply, job_reply, json_reply, look_up, stored_reply, wait_for_end
from app.schemas import openapi
from app.schemas.queries import JobId, ListQuery, NoQuery, ScenarioQuery, TraceQuery, WaitQuery
from app.service import owner_of, service_of
from app.studies import page_record

router = APIRouter(prefix="/v1/jobs")
log = logging.getLogger(__name__)


@router.get("", **openapi.LIST)
async def list_jobs(request: Request) -> Response:
    """Your jobs, newest first. Pass `next_cursor` as `cursor` for the next page."""
    query = ListQuery.of(request)
    jobs = await service_of(request).jobs.newest(owner_of(request), query.state or None, query.cursor, query.limit + 1)
    page = jobs[: query.limit]
    cursor = page[-1].cursor if len(jobs) > len(page) else None
    return json_reply({"jobs": list(map(service_of(request).document, page)), "next_cursor": cursor})


@router.get("/{id}", **openapi.JOB)
async def get_job(request: Request, id: JobId) -> Response:
    """The job. With `wait`, the reply comes the moment that it ends."""
    query = WaitQuery.of(request)
    with service_of(request).news.watch(id) as watch:
        found = await wait_for_end(request, await look_up(request, id, query), watch, query)
    return await job_reply(request, found)


@router.get("/{id}/result", **openapi.RESULT)
async def get_result(request: Request, id: JobId) -> Response:
    """The solution or the certificate of a finished job."""
    NoQuery.of(request)
    found = await service_of(request).jobs.find(id, owner_of(request), "result")
    if found.job.state != "finished":
        error = found.job.parsed("error")
        advice = f": {error['detail']}" if error else "" if found.job.has_ended else "; wait for it with ?wait=60"
        raise refusal(409, f"the job has no result, as its state is {found.job.state}{advice}")
    return await stored_reply(request, found, "result", result_reply, job=None)


@router.get("/{id}/problem", **openapi.PROBLEM)
async def get_problem(request: Request, id: JobId) -> Response:
    """The problem as it was understood, in a form that can be sent again."""
    NoQuery.of(request)
    found = await service_of(request).jobs.find(id, owner_of(request), "problem")
    return await stored_reply(request, found, "problem", problem_reply)


@router.get("/{id}/scenarios", **openapi.SCENARIOS)
async def get_scenarios(request: Request, id: JobId) -> Response:
    """A study's scenarios in order, also while it runs. Go on from the last one's index until a page is empty."""
    query = ScenarioQuery.of(request)

    async def page() -> AsyncIterator[bytes]:
        yield page_record(*await service_of(request).jobs.scenarios(id, owner_of(request), query.start, query.limit))

    return await converted_reply(request, page(), False, scenarios_reply, {"start": query.start, "brief": query.brief})


@router.get("/{id}/trace", **openapi.TRACE)
async def get_trace(request: Request, id: JobId) -> Response:
    """A row for each iteration so far."""
    query = TraceQuery.of(request)
    update = await service_of(request).feeds.update(id, owner_of(request), query.after)
    return json_reply({"iterations": [orjson.Fragment(row) for row in update.rows]})


@router.post("/{id}/cancel", **openapi.CANCEL)
async def cancel_job(request: Request, id: JobId) -> Response:
    """Stop the job. It and its trace remain; one that has already ended is left as it is."""
    NoQuery.of(request)
    job = await service_of(request).jobs.cancel(id, owner_of(request))
    await service_of(request).jobs.confirm_written()
    log.info("cancel asked for", extra={"job": id, "state": job.state})
    return json_reply(job.document())


@router.delete("/{id}", **openapi.DELETE)
async def delete_job(request: Request, id: JobId) -> Response:
    """Stop the job, and remove everything about it."""
    NoQuery.of(request)
    await service_of(request).jobs.delete(id, owner_of(request))
    await service_of(request).jobs.confirm_written()
    log.info("job deleted", extra={"job": id})
    return Response(status_code=204)
