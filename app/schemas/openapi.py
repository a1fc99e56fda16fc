"""What OpenAPI says of each route. The routes read their own bodies, so FastAPI cannot work it out."""

import json
from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI, Response
from pydantic import BaseModel, RootModel
from pydantic.json_schema import models_json_schema

from app.errors import PROBLEM_JSON
from app.schemas import examples, replies
from app.schemas.problems import AnyProblem
from app.schemas.queries import ListQuery, ScenarioQuery, TraceQuery, UploadQuery, WaitQuery
from app.schemas.requests import JobRequest, VerifyRequest
from workers.binary import MEDIA_TYPE

ABOUT: dict[str, Any] = {
    "title": "Farkas",
    "version": "1",
    "summary": "Convex optimisation in which every answer carries its proof.",
    "description": "Send a problem, and get back a solution or a certificate that there is none. To try it, open "
    "`POST /v1/jobs`, pick an example, and set `wait` to 10 and `include` to `result`. "
    f"Problems and results can also travel as `{MEDIA_TYPE}`, a binary form that the manual describes.",
}
ERRORS = {
    401: "The API key is missing or unknown.",
    403: "The request came from another origin, or by another host name.",
    404: "There is no such job.",
    408: "The body stopped coming.",
    409: "The job is not finished, the Idempotency-Key was used for another request, or too many secrets still sign.",
    413: "The body is too large.",
    415: "The Content-Encoding is not gzip.",
    422: "A field, a line of the file or a parameter cannot be used.",
    429: "Past the limit on requests, uploads, downloads, queued jobs or stored bytes. See Retry-After.",
    503: "The store is down or full, or no worker is ready. See Retry-After.",
}
_OF_ANY_CALL = (401, 403, 422, 429)
_OF_A_JOB = (*_OF_ANY_CALL, 404, 503)
_OF_A_BODY = (*_OF_ANY_CALL, 408, 413, 415, 503)
_BYTES = {"type": "string", "format": "binary"}
_REFERENCE = "#/components/schemas/{model}"


class Problem(RootModel[AnyProblem]):
    pass


_MODELS: tuple[type[BaseModel], ...] = (
    *(JobRequest, VerifyRequest, Problem, replies.Error, replies.Health, replies.CallbackSecret),
    *(replies.Result, replies.JobList, replies.Trace, replies.MethodList, replies.Verdict, replies.ScenarioList),
)


def _json(model: type[BaseModel], media_type: str = "application/json", **more: Any) -> dict[str, Any]:
    return {media_type: {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}, **more}}


def _query(model: type[BaseModel]) -> list[dict[str, Any]]:
    parameters = []
    for name, schema in model.model_json_schema()["properties"].items():
        # A query has no null: a parameter is left out.
        choices = [choice for choice in schema.pop("anyOf", ()) if choice != {"type": "null"}]
        about = {"description": schema.pop("description")} if "description" in schema else {}
        schema = {key: value for key, value in schema.items() if value is not None} | next(iter(choices), {})
        parameters.append({"name": name, "in": "query", "schema": schema, **about})
    return parameters


def _route(
    tag: str,
    reply: dict[str, Any],
    errors: tuple[int, ...],
    parameters: Sequence[dict[str, Any]] = (),
    body: dict[str, Any] | None = None,
    status: int = 200,
) -> dict[str, Any]:
    """The arguments for a route's decorator."""
    responses = {code: {"description": ERRORS[code], "content": _json(replies.Error, PROBLEM_JSON)} for code in errors}
    extra: dict[str, Any] = {"security": [{"key": []}, {}]} if 401 in errors else {}
    if parameters:
        extra["parameters"] = list(parameters)
    if body:
        extra["requestBody"] = {"required": True, "content": body}
    return {
        "tags": [tag],
        "status_code": status,
        "response_class": Response,
        "responses": {status: {"content": reply} if reply else {}, **dict(sorted(responses.items()))},
        "openapi_extra": extra,
    }


_FORM = {"type": "object", "properties": {"file": _BYTES, "fixed": _BYTES}, "required": ["file"]}
_FILE = {
    "text/plain": {"schema": {"type": "string"}, "example": examples.FILE},
    "application/octet-stream": {"schema": _BYTES},
    "multipart/form-data": {"schema": _FORM},
}
_REPEAT_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat with the same key returns the first job; with another problem it gets 409.",
    "schema": {"type": "string"},
}
_DOCUMENT = _json(JobRequest, examples=examples.JOBS)
SUBMIT = _route("solve", _json(replies.Job), (*_OF_A_BODY, 409), [*_query(WaitQuery), _REPEAT_KEY], _DOCUMENT, 202)
UPLOAD = _route("solve", _json(replies.Job), (*_OF_A_BODY, 409), [*_query(UploadQuery), _REPEAT_KEY], _FILE, 202)
VERIFY = _route("solve", _json(replies.Verdict), _OF_A_BODY, body=_json(VerifyRequest, example=examples.VERIFY))
METHODS = _route("solve", _json(replies.MethodList), _OF_ANY_CALL)
LIST = _route("jobs", _json(replies.JobList), (*_OF_ANY_CALL, 503), _query(ListQuery))
JOB = _route("jobs", _json(replies.Job), (*_OF_A_JOB, 413), _query(WaitQuery))
RESULT = _route("jobs", _json(replies.Result), (*_OF_A_JOB, 409, 413))
PROBLEM = _route("jobs", _json(Problem), (*_OF_A_JOB, 413))
SCENARIOS = _route("jobs", _json(replies.ScenarioList), (*_OF_A_JOB, 413), _query(ScenarioQuery))
TRACE = _route("jobs", _json(replies.Trace), _OF_A_JOB, _query(TraceQuery))
EVENTS = _route("jobs", {"text/event-stream": {}}, _OF_A_JOB, _query(TraceQuery))
CANCEL = _route("jobs", _json(replies.Job), _OF_A_JOB)
DELETE = _route("jobs", {}, _OF_A_JOB, status=204)
CALLBACK_SECRET = _route("jobs", _json(replies.CallbackSecret), (*_OF_ANY_CALL, 503))
ROTATE_SECRET = _route("jobs", _json(replies.CallbackSecret), (*_OF_ANY_CALL, 409, 503))
HEALTH = _route("operate", _json(replies.Health), ())
READY = _route("operate", _json(replies.Health), (503,))
METRICS = _route("operate", {"text/plain": {"schema": {"type": "string"}}}, (403, 503))


def _describe_default(field: dict[str, Any]) -> None:
    """Generators of clients take a field that has a `default` for one that is always there, so it goes into words."""
    if (default := field.pop("default", None)) not in (None, [], {}):
        field["description"] = f"{field.get('description', '')} Default: {json.dumps(default)}.".lstrip()


def install(app: FastAPI) -> None:
    """Add the schemas that the routes refer to."""
    generate = app.openapi

    def with_components() -> dict[str, Any]:
        document = generate()
        components = document.setdefault("components", {})
        if "securitySchemes" not in components:
            _, found = models_json_schema([(model, "validation") for model in _MODELS], ref_template=_REFERENCE)
            for model in found["$defs"].values():
                for field in model.get("properties", {}).values():
                    _describe_default(field)
            components["schemas"] = components.get("schemas", {}) | found["$defs"]
            components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        return document

    app.openapi = with_components  # type: ignore[method-assign]
