"""Routes that take a problem."""

import hashlib
import logging
from contextlib import closing, suppress
from typing import Any

from fastapi import APIRouter, Request, Response

from app import bodies
from app.callbacks import checked_callback
from app.conversions import Conversion, Fields, job_from_base, job_from_document, job_from_file, verdict_on
from app.errors import RETRY_AFTER, ApiError, refusal
from app.prefix import prefix_of
from app.replies import job_reply, look_up, wait_for_end, whole_reply
from app.schemas import openapi
from app.schemas.queries import READING, NoQuery, UploadQuery, WaitQuery
from app.service import owner_of, service_of
from app.spool import Spool
from solvers import InputError
from workers.faults import readable_size
from workers.store.files import MissingFileError
from workers.store.job import Found
from workers.store.jobs import Admission, Callback, NewJob, NoSuchJobError, Quota, new_job_id
from workers.store.scripts import CHUNK, StoreUnavailableError

router = APIRouter(prefix="/v1")
log = logging.getLogger(__name__)


@router.post("/jobs", **openapi.SUBMIT)
async def submit_job(request: Request) -> Response:
    """Queue a problem, a what-if or a study. With `wait` and `include=result`, one call solves it."""
    return await _accept(request, WaitQuery.of(request), job_from_document)


@router.post("/jobs/upload", **openapi.UPLOAD)
async def upload_file(request: Request) -> Response:
    """Queue the problem in an MPS, LP, SDPA, CBF, CSV or xlsx file. The body is the file, compressed or not."""
    query = UploadQuery.of(request)
    reading = {name: getattr(query, name) for name in (*READING, "name")}
    return await _accept(request, query, job_from_file, query=reading, options=query.options())


@router.post("/verify", **openapi.VERIFY)
async def verify_answer(request: Request) -> Response:
    """Judge an answer from any solver, by the check that decides this service's own statuses."""
    NoQuery.of(request)
    return whole_reply((await _read_body(request, verdict_on))[1].read())


async def _read_body(request: Request, conversion: Conversion, /, **arguments: Any) -> tuple[Fields, Spool]:
    service, owner = service_of(request), owner_of(request)
    async with bodies.received(request, service.settings.max_body, service.uploads, owner) as body:
        return await service.converter.run(owner, conversion, body, **arguments)


async def _accept(request: Request, waiting: WaitQuery, conversion: Conversion, /, **arguments: Any) -> Response:
    service, job_id, callback = service_of(request), new_job_id(), None
    if isinstance(waiting, UploadQuery) and waiting.callback is not None:
        callback = checked_callback(waiting.callback, service.settings.callback_origins, "query.callback")
    with service.news.watch(job_id) as watch:
        admission, found = await _store(request, job_id, callback, conversion, arguments)
        if admission == "accepted":
            log.info("job accepted", extra={"job": job_id, "kind": found.job.fields["kind"]})
            # The job is safe now, so whatever happens during the wait, the caller must learn its ID.
            with suppress(StoreUnavailableError, NoSuchJobError):
                found = await wait_for_end(request, found, watch, waiting)
    if admission == "repeated":
        with service.news.watch(found.job.id) as watch, suppress(StoreUnavailableError, NoSuchJobError):
            found = await wait_for_end(request, await look_up(request, found.job.id, waiting), watch, waiting)
    try:
        reply = await job_reply(request, found)
    except (StoreUnavailableError, NoSuchJobError, MissingFileError, ApiError):
        reply = await job_reply(request, Found(found.job))
    reply.status_code = 202
    reply.headers["Location"] = f"{prefix_of(request.scope)}/v1/jobs/{found.job.id}"
    return reply


async def _store(
    request: Request, job_id: str, callback: Callback | None, conversion: Conversion, arguments: dict[str, Any]
) -> tuple[Admission, Found]:
    service, repeat_key = service_of(request), request.headers.get("idempotency-key")
    if not repeat_key and int(request.headers.get("content-length", 0)) > CHUNK:  # refuse before a long read
        _check_admitted(await service.jobs.foresee(owner_of(request), service.quota), service.quota)
    terms = {
        "allowance": service.memory_allowance and int(service.memory_allowance),
        "most_seconds": service.settings.max_solve_seconds,
        "needs_fingerprint": bool(repeat_key),
        "study_limits": service.settings.study_limits,
    }
    summary, problem = await _read_body(request, conversion, **arguments, **terms)
    if summary.get("base") is not None:
        summary, problem = await _with_base(request, summary["base"], problem, terms)
    with closing(problem):
        if (url := summary.pop("callback", None)) is not None:
            callback = checked_callback(url, service.settings.callback_origins, "callback")
        if callback and repeat_key:
            summary["fingerprint"] += hashlib.sha256(callback.url.encode()).hexdigest()
        new = NewJob(**summary, callback=callback, problem_size=problem.size)
        admission, job = await service.jobs.submit(
            job_id, owner_of(request), new, problem.chunks(), repeat_key, service.quota
        )
    _check_admitted(admission, service.quota, is_study=bool(new.study))
    await service.jobs.confirm_written()
    return admission, Found(job)


async def _with_base(request: Request, base: str, body: Spool, terms: Fields) -> tuple[Fields, Spool]:
    service, owner = service_of(request), owner_of(request)
    with service.uploads.place(owner) as grow_to, closing(body), closing(Spool()) as both:
        try:
            async for chunk in service.bases.chunks(base, owner):
                grow_to(both.size + len(chunk) + body.size)
                both.write(chunk)
        except NoSuchJobError:
            raise InputError(
                "base", "there is no such job; check its ID, or it may have expired or been deleted"
            ) from None
        base_size = both.size
        for chunk in body.chunks():
            both.write(chunk)
        return await service.converter.run(owner, job_from_base, both, base_size=base_size, **terms)


def _check_admitted(admission: Admission, quota: Quota, is_study: bool = False) -> None:
    if admission == "conflict":
        raise refusal(
            409, "this Idempotency-Key was first sent with another problem, options, name or callback; use a new key"
        )
    if admission == "too_many":
        detail = f"you are at the limit of {quota.queued_jobs:,} queued jobs; wait for some to start, or cancel some"
        raise refusal(429, detail, RETRY_AFTER)
    if admission == "too_much":
        detail = f"your jobs would pass the limit of {readable_size(quota.stored_bytes or 0)} stored; delete some"
        detail += ", or have the option `keep` list fewer fields, since a study's results count at once" * is_study
        raise refusal(429, detail, RETRY_AFTER)
