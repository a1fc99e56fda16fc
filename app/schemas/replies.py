"""Replies. A number that is not finite is given as null."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, RootModel

from app.schemas import answers
from app.schemas.problems import Closed
from solvers import Options
from solvers.problems.kinds import Kind
from solvers.result import Status
from workers.store.job import CallbackState, State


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


class _Result(Closed):
    status: Status
    objective: float | None
    method: str = Field(description="The one that ran.")
    iterations: int
    seconds: float
    errors: dict[str, float | None] = Field(description="Relative errors, recomputed on the problem as it was sent.")
    warnings: list[str]
    sense: Literal["min", "max"] | None = Field(default=None, description="Null for a kind that has no choice.")


class _Provable(_Result):
    proof: answers.Proof | None = Field(default=None, description="With the option `prove`.")


class LinearResult(_Provable):
    solution: answers.LinearSolution | None = None
    certificate: answers.LinearCertificate | None = None


class SemidefiniteResult(_Provable):
    solution: answers.SemidefiniteSolution | None = None
    certificate: answers.SemidefiniteCertificate | None = None


class LmiResult(_Provable):
    solution: answers.LmiSolution | None = None
    certificate: answers.LmiCertificate | None = None


class LcpResult(_Result):
    solution: answers.LcpSolution | None = None
    certificate: answers.LcpCertificate | None = None


class SdlsResult(_Result):
    solution: answers.SdlsSolution | None = None
    certificate: answers.SdlsCertificate | None = None


class CorrelationResult(_Result):
    solution: answers.CorrelationSolution | None = None
    certificate: answers.CorrelationCertificate | None = None


class ConicResult(_Result):
    solution: answers.ConicSolution | None = None
    certificate: answers.ConicCertificate | None = None


class Result(
    RootModel[LinearResult | SemidefiniteResult | LmiResult | LcpResult | SdlsResult | CorrelationResult | ConicResult]
):
    """The two infeasible statuses have a `certificate`, and the others a `solution`. Their types go by the kind."""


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


class Scenario(Closed):
    """One that has not ended has neither a `result` nor an `error`."""

    index: int
    name: str | None
    result: dict[str, Any] | None = Field(description="As a job's result, with only the fields that `keep` lists.")
    error: Error | None


class ScenarioList(Closed):
    scenarios: list[Scenario]


class ScenarioCounts(Closed):
    count: int
    ended: int
    statuses: dict[str, int] = Field(description="How many have ended with each status, or as `failed`.")


class _Job(Closed):
    id: str
    name: str | None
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
    scenarios: ScenarioCounts | None = Field(default=None, description="Only a study has this.")


class LinearJob(_Job):
    kind: Literal["lp", "qp"]
    result: LinearResult | None = None


class SemidefiniteJob(_Job):
    kind: Literal["sdp", "qsdp"]
    result: SemidefiniteResult | None = None


class LmiJob(_Job):
    kind: Literal["lmi"]
    result: LmiResult | None = None


class LcpJob(_Job):
    kind: Literal["lcp"]
    result: LcpResult | None = None


class SdlsJob(_Job):
    kind: Literal["sdls"]
    result: SdlsResult | None = None


class CorrelationJob(_Job):
    kind: Literal["correlation"]
    result: CorrelationResult | None = None


class ConicJob(_Job):
    kind: Literal["conic"]
    result: ConicResult | None = None


class Job(RootModel[LinearJob | SemidefiniteJob | LmiJob | LcpJob | SdlsJob | CorrelationJob | ConicJob]):
    """With `include=result`, a finished job has a `result`, whose type follows from its `kind`."""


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
