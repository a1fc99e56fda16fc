"""Query strings. An unknown parameter is refused: a typo must not change what is solved."""

import re
from typing import Annotated, Any, Literal, Self

import orjson
from fastapi import Path, Request
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from app.errors import validation_refusal
from app.schemas.requests import CallbackUrl, Name
from solvers import InputError, Options
from solvers.formats import Format
from solvers.problems.kinds import Sense
from solvers.problems.values import quoted
from workers.store.job import State

LAST_ITERATION = 10**15
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"?')

JobId = Annotated[str, Path(description="The job's `id`.")]


class NoQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, request: Request) -> Self:
        """As a FastAPI dependency, this would take a tenth of a small job's whole time."""
        given = request.query_params
        for name in given if len(given) < len(given.multi_items()) else ():
            if len(set(given.getlist(name))) > 1:
                raise InputError(f"query.{quoted(name)[1:-1]}", "is given twice, with different values; keep one")
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            found = [each | {"loc": ("query", *each["loc"])} for each in error.errors()]
            raise validation_refusal(found, {"query": cls.model_fields}) from None


class WaitQuery(NoQuery):
    wait: float = Field(default=0, ge=0, le=60, description="Answer when the job ends, or after this many seconds.")
    include: Literal["result"] | None = Field(default=None, description="Have a finished job carry its `result`.")


class TraceQuery(NoQuery):
    after: int = Field(default=0, ge=-1, le=LAST_ITERATION, description="Give only the rows past this iteration.")


class ScenarioQuery(NoQuery):
    start: int = Field(default=0, ge=0, le=LAST_ITERATION, description="The first one's index, from 0.")
    limit: int = Field(default=1000, ge=1, le=1000, description="A page of large results has fewer.")
    brief: bool = Field(default=False, description="Leave out the solutions and the certificates.")


class ListQuery(NoQuery):
    state: State | Literal[""] | None = None
    limit: int = Field(default=50, ge=1, le=1000)
    cursor: str | None = Field(default=None, pattern=r"^([0-9]{1,12}\.[0-9]{6})?$", description="A `next_cursor`.")


class ReadingQuery(NoQuery):
    """How to read a file."""

    format: Format | None = Field(default=None, description="Left out, the content decides.")
    relax: bool = Field(default=False, description="Treat integer variables as continuous.")
    sense: Sense | None = Field(default=None, description="MPS, LP: minimise or maximise, whatever the file says.")
    min_eigenvalue: float | None = Field(default=None, ge=0, description="CSV, xlsx: the floor for the eigenvalues.")
    missing: Literal["free"] | None = Field(default=None, description="CSV, xlsx: complete the empty or NA pairs.")
    covariance: bool = Field(
        default=False, description="CSV, xlsx: repair a covariance matrix, and keep its variances."
    )
    labels: bool = Field(
        default=False, description="CSV, xlsx: the first row and column are labels, however they look."
    )
    sheet: str | None = Field(default=None, max_length=100, description="xlsx: the only sheet to search.")
    range: str | None = Field(
        default=None, max_length=300, description="CSV, xlsx: the matrix's cells, such as B2:F6 or Sheet2!B2:F6."
    )


READING = tuple(ReadingQuery.model_fields)


class UploadQuery(ReadingQuery, WaitQuery):
    name: Name = None
    callback: CallbackUrl = None
    method: str | None = None
    tolerance: float | None = None
    acceptable_tolerance: float | None = None
    time_limit: float | None = None
    iteration_limit: int | None = Field(default=None, ge=0, le=LAST_ITERATION)
    vertex: bool | None = None
    factored: bool | None = None
    ranges: bool | None = None
    explain: bool | None = None
    prove: bool | None = None
    hold: str | None = Field(default=None, description='As a JSON object, such as `{"rows": ["demand"]}`.')
    parameters: str | None = Field(
        default=None, description="The method's parameters as a JSON object. `parameters.NAME=VALUE` gives one."
    )

    @model_validator(mode="before")
    @classmethod
    def _gather_parameters(cls, query: dict[str, Any]) -> dict[str, Any]:
        single = {name: value for name, value in query.items() if name.startswith("parameters.")}
        given = _json_or_text(query.get("parameters") or "{}")
        if not isinstance(given, dict):
            raise ValueError('`parameters` must be a JSON object, such as {"theta": 0.1}')
        given |= {name.removeprefix("parameters."): _json_or_text(value) for name, value in single.items()}
        others = {name: value for name, value in query.items() if name not in single}
        return others | {"parameters": orjson.dumps(given).decode()}

    def options(self) -> dict[str, Any]:
        given = {name: value for name in Options.model_fields if (value := getattr(self, name, None)) is not None}
        given |= {"hold": _json_or_text(self.hold)} if self.hold else {}
        return given | {"parameters": orjson.loads(self.parameters or "{}")}


def _json_or_text(text: Any) -> Any:
    """Nothing that is nested deeply is a parameter, and it stays text for the method to refuse."""
    try:
        return orjson.loads(text) if sum(map(_QUOTED.sub("", text).count, "[{")) < 20 else text
    except (orjson.JSONDecodeError, TypeError):
        return text
