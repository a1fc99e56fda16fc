"""Replies. A number that is not finite is given as null."""

from datetime import datetime
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from app.schemas.problems import Closed
from solvers import Options
from solvers.problems.kinds import Kind
from solvers.result import Status
from workers.store.job import CallbackState, State

Vector: TypeAlias = list[float | None]
MatrixOrBlocks: TypeAlias = list[Vector | list[Vector]]


class Fault(Closed):
    where: str = Field(description="A field, or a file's line.")
    reason: str


class Error(Closed):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str = Field(description="What is wrong, where, and what to do.")
    errors: list[Fault] = Field(default=[], description="Each fault, where there are fields or lines to name.")


class Answer(BaseModel):
    """A solution or a certificate; the kind and the status decide which fields it has.

    For `sdp`, `qsdp` and `lmi` a matrix is a list of blocks, and a diagonal block is a vector.
    """

    x: Vector = []
    y: Vector = []
    z: Vector = []
    s: Vector = []
    X: MatrixOrBlocks = []
    S: MatrixOrBlocks = []
    Z: MatrixOrBlocks = []
    U: MatrixOrBlocks = []
    Y: MatrixOrBlocks = []
    row_names: list[str] = []
    column_names: list[str] = []
    labels: list[str] = []


class Result(Closed):
    status: Status
    objective: float | None
    method: str = Field(description="The one that ran.")
    iterations: int
    seconds: float
    errors: dict[str, float | None] = Field(description="Relative errors, recomputed on the problem as it was sent.")
    warnings: list[str]
    solution: Answer | None = None
    certificate: Answer | None = None


class TraceRow(BaseModel):
    """What does not apply is null, and a method adds fields of its own."""

    model_config = ConfigDict(extra="allow")

    iteration: int
    seconds: float
    primal_objective: float | None
    dual_objective: float | None
    primal_residual: float | None
    dual_residual: float | None
    gap: float | None
    step: float | None


class Trace(Closed):
    iterations: list[TraceRow]


class Callback(Closed):
    url: str
    state: CallbackState = Field(description="`waiting` until the job ends, and `pending` while it is being tried.")
    attempts: int
    next_attempt_at: datetime | None
    error: str | None = Field(description="Why the last attempt failed.")


class CallbackSecret(Closed):
    secret: str = Field(description="`whsec_` and a key in base64.")


class Job(Closed):
    id: str
    name: str | None
    kind: Kind
    state: State
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    expires_at: datetime = Field(description="Until the job has ended, the earliest that this can be.")
    attempts: int = Field(description="How many times it has been started.")
    options: Options
    progress: TraceRow | None
    warnings: list[str]
    error: Error | None
    status: Status | None
    objective: float | None
    callback: Callback | None
    result: Result | None = Field(default=None, description="With `include=result`, once the job is finished.")


class JobList(Closed):
    jobs: list[Job]
    next_cursor: str | None


class Method(Closed):
    name: str
    summary: str
    source: str | None
    kinds: list[Kind]
    parameters: dict[str, dict[str, Any]] = Field(description="Each parameter's JSON Schema, by its name.")


class MethodList(Closed):
    methods: list[Method]


class Verdict(Closed):
    valid: bool
    errors: dict[str, float | None]


class Health(Closed):
    status: Literal["ok"]
