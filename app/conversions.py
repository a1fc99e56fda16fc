"""The work between a body and the store, in both directions. Each is a plain function that can run in any process."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

import orjson
from pydantic import BaseModel, ValidationError

import solvers
from app.documents import read_document
from app.errors import ApiError, validation_refusal
from app.problem_forms import problem_form
from app.schemas.queries import READING
from app.schemas.requests import JobRequest, VerifyRequest
from solvers import InputError, Limits, Options, Problem, make_problem
from solvers.finishing.naming import held_quantities
from solvers.formats import read_problem
from solvers.memory import memory_needed
from solvers.methods import choose_method
from solvers.problems.correlation import cautions
from solvers.problems.kinds import LinearProblem
from workers import binary, records
from workers.faults import memory_fault, readable_size
from workers.lanes import lane_for

Fields: TypeAlias = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Caps:
    body: int
    nesting: int
    dimension: int
    order: int
    containers: int
    """JSON arrays and objects, each of which costs far more than its few bytes."""
    is_isolated: bool = False
    """Whether the work runs in a process of its own, under caps on time and memory."""

    def limits(self, factored: bool) -> Limits:
        return Limits(self.dimension, self.order, factored)


class Converted(NamedTuple):
    summary: Fields
    data: bytes = b""


Conversion: TypeAlias = Callable[..., Converted]
"""Takes the bytes, the caps, and keyword arguments that JSON can carry."""


def job_from_document(data: bytes, caps: Caps, **terms: Any) -> Converted:
    request = _validated(JobRequest, read_document(data, caps.nesting, caps.containers))
    options = request.options or Options()
    problem = _problem(request.problem, caps.limits(options.factored))
    job = _job(problem, options, request.name, cautions(problem), **terms)
    return Converted(job.summary | {"callback": request.callback}, job.data)


def job_from_file(
    data: bytes, caps: Caps, query: Fields, options: Fields, fixed: bytes | None = None, **terms: Any
) -> Converted:
    asked = _validated(Options, options, "query")
    problem, warnings = _read_file(data, caps.limits(asked.factored), query, fixed)
    return _job(problem, asked, query["name"], warnings, **terms)


def verdict_on(data: bytes, caps: Caps) -> Converted:
    request = _validated(VerifyRequest, read_document(data, caps.nesting, caps.containers))
    problem, result = _problem(request.problem, caps.limits(factored=True)), request.result
    field = "certificate" if result.status.endswith("infeasible") else "solution"
    if not isinstance(answer := getattr(result, field), dict):
        raise InputError(f"result.{field}", f"must be an object, for the status {result.status}")
    status = result.status if field == "certificate" else "optimal"
    verdict = solvers.verify_answer(problem, status, answer, result.objective)
    valid = bool(verdict.worst <= request.tolerance)
    return Converted({}, orjson.dumps({"valid": valid, "errors": verdict.errors}, option=orjson.OPT_SERIALIZE_NUMPY))


def result_reply(data: bytes, caps: Caps, as_binary: bool, job: Fields | None) -> Converted:
    """The stored result, alone or within its job."""
    result = records.open_result(data)
    return Converted({}, encode(result if job is None else job | {"result": result}, as_binary))


def problem_reply(data: bytes, caps: Caps, as_binary: bool) -> Converted:
    return Converted({}, encode(problem_form(records.open_problem(data)), as_binary))


def encode(document: Fields, as_binary: bool) -> bytes:
    return binary.pack(document) if as_binary else orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)


READS_A_BODY = (job_from_document, job_from_file, verdict_on)
CONVERSIONS: dict[str, Conversion] = {each.__name__: each for each in (*READS_A_BODY, result_reply, problem_reply)}


def _read_file(data: bytes, limits: Limits, query: Fields, fixed: bytes | None) -> tuple[Problem, list[str]]:
    try:
        read = read_problem(data, limits=limits, fixed=fixed, **{name: query[name] for name in READING})
    except InputError as error:
        if error.where in READING:
            raise type(error)(f"query.{error.where}", error.reason) from None
        raise
    return read.problem, list(read.warnings)


def _job(
    problem: Problem,
    options: Options,
    name: str | None,
    warnings: list[str],
    *,
    allowance: int | None,
    most_seconds: float,
    needs_fingerprint: bool,
) -> Converted:
    """The fields of a `NewJob`, and the problem as it is stored."""
    method, parameters = choose_method(problem, options)
    if options.hold and options.explain and isinstance(problem, LinearProblem):
        held_quantities(problem, options.hold)  # so that a misspelt name is refused now
    elif options.hold:
        warnings.append("`hold` does nothing here: it is for the repair of an lp or a qp, which `explain` asks for")
    memory = memory_needed(problem, options)
    if allowance and memory > allowance:
        has_remedy = memory_needed(problem, options.model_copy(update={"factored": True})) <= allowance
        remedy = ", unless the option `factored` is set" * has_remedy
        raise ApiError(memory_fault(f"it needs at least {readable_size(memory)}{remedy}", allowance))
    if (options.time_limit or 0) > most_seconds:
        warnings.append(f"time_limit is cut to this server's limit of {most_seconds:g} s")
    stored, asked = records.store_problem(problem), options.model_dump(mode="json")
    iterations = options.iteration_limit or method.iteration_limit(problem, parameters)
    fingerprint = ""
    if needs_fingerprint:
        digest = hashlib.sha256(orjson.dumps([name, asked], option=orjson.OPT_SORT_KEYS))
        digest.update(stored)
        fingerprint = digest.hexdigest()
    lane = lane_for(problem, len(stored), iterations)
    job = {"name": name, "kind": problem.kind, "lane": lane, "options": asked, "warnings": warnings}
    return Converted(job | {"fingerprint": fingerprint}, stored)


def _problem(fields: Any, limits: Limits) -> Problem:
    if not isinstance(fields, dict):
        raise InputError("problem", "must be an object, with a `kind`")
    with _within("problem"):
        return make_problem(fields, limits)


@contextmanager
def _within(parent: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{parent}.{error.where}", error.reason) from None


def _validated(model: type[Model], document: Any, *within: str) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        found = [each | {"loc": (*within, *each["loc"])} for each in error.errors(include_input=False)]
        if isinstance(document, dict) and "kind" in document and "problem" not in document:
            raise InputError("problem", 'this field is required; send {"problem": {"kind": ...}}') from None
        raise validation_refusal(found, {"": model.model_fields, "options": Options.model_fields}) from None
