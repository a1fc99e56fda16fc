"""Every error is application/problem+json."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from app.prefix import route_of
from solvers import InputError
from solvers.problems.values import quoted, suggestion
from workers.faults import fault, input_fault
from workers.store.files import MissingFileError
from workers.store.jobs import NoSuchJobError
from workers.store.scripts import StoreUnavailableError

PROBLEM_JSON = "application/problem+json"
RETRY_AFTER = {"Retry-After": "2"}


class ApiError(Exception):
    def __init__(self, document: dict[str, Any], headers: Mapping[str, str] | None = None) -> None:
        super().__init__(document["detail"])
        self.document = document
        self.headers = headers

    def response(self) -> Response:
        return Response(orjson.dumps(self.document), self.document["status"], self.headers, PROBLEM_JSON)


def refusal(status: int, detail: str, headers: Mapping[str, str] | None = None) -> ApiError:
    return ApiError(fault(status, detail), headers)


def validation_refusal(found: Iterable[Mapping[str, Any]], known: Mapping[str, Collection[str]]) -> ApiError:
    """From pydantic's errors. `known` gives each object's fields by its path, for suggesting what a typo meant."""
    errors = []
    for error in found:
        *parents, name = [quoted(part).strip("'") for part in error["loc"]] or ["body"]
        reason = error["msg"].removeprefix("Value error, ")
        if error["type"] == "extra_forbidden":
            fields = known.get(".".join(parents))
            reason = "unknown field" + (f"; {suggestion(name, fields)}" if fields else "")
        elif error["type"] == "model_type":
            reason = "must be an object"
        errors.append(InputError(".".join([*parents, name]), reason))
    return ApiError(input_fault(errors))


def install(app: FastAPI) -> None:
    expected = (
        *(ApiError, InputError, RequestValidationError, HTTPException),
        *(NoSuchJobError, StoreUnavailableError, MissingFileError, ClientDisconnect, OSError),
    )
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> Response:
    return _as_api_error(request, error).response()


def _as_api_error(request: Request, error: Exception) -> ApiError:
    match error:
        case ApiError():
            return error
        case InputError():
            return ApiError(input_fault([error]))
        case RequestValidationError():
            return validation_refusal(error.errors(), {})
        case NoSuchJobError():
            return refusal(404, "there is no such job; check its ID, or it may have expired or been deleted")
        case StoreUnavailableError():
            request.app.state.service.refusals.note(error)
            return refusal(503, f"{error}; try again shortly", RETRY_AFTER)
        case MissingFileError():
            return refusal(500, str(error))
        case ClientDisconnect():
            return refusal(400, "the connection closed before the body was complete")
        case OSError():
            return refusal(503, f"the server is short of a resource ({error.strerror}); try again shortly", RETRY_AFTER)
        case HTTPException(status_code=404 | 405) if allowed := ", ".join(_operations(request)).upper():
            return refusal(405, f"this route takes {allowed}", {"Allow": allowed})
        case HTTPException(status_code=404):
            return refusal(404, "there is no such route; /docs lists them")
        case HTTPException():
            return refusal(error.status_code, error.detail, error.headers)
    return refusal(500, "the server met an error of its own; its log has more")


def _operations(request: Request) -> dict[str, Any]:
    """What the OpenAPI schema says of the request's path, by method."""
    paths = request.app.openapi()["paths"]
    route = route_of(request.scope)
    return next((found for path, found in paths.items() if compile_path(path)[0].match(route)), {})
