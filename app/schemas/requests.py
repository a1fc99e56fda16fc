"""Request bodies."""

from typing import Annotated, Any, TypeAlias

from pydantic import Field, SkipValidation

from app.schemas.answers import Certificate, Proof, Solution
from app.schemas.problems import AnyProblem, Closed
from solvers import Options
from solvers.options import Fields
from solvers.result import Status

Name: TypeAlias = Annotated[str | None, Field(max_length=500, description="Your own label for the job.")]
CallbackUrl: TypeAlias = Annotated[
    str | None,
    Field(max_length=2000, description="A URL to call when the job ends, at an origin that the server lists."),
]
Changes: TypeAlias = Annotated[
    dict[str, Any],
    Field(description="For each numeric field, a whole new value, or an object that sets entries by name or index."),
]


class JobRequest(Closed):
    problem: SkipValidation[AnyProblem | None] = Field(default=None, description="Required, unless there is a `base`.")
    base: str | None = Field(
        default=None, max_length=100, description="In place of `problem`: the ID of one of your jobs, to start from."
    )
    changes: SkipValidation[Changes | None] = None
    scenarios: SkipValidation[list[Changes] | None] = Field(
        default=None, description="Each is `changes` to the job's own problem, and may have a `name`."
    )
    options: Options | None = None
    name: Name = None
    callback: CallbackUrl = None


class ClaimedResult(Fields):
    """A result of this service's can be sent as it is: the fields that say nothing of the answer are passed over."""

    status: Status = Field(description="Any status but the two infeasible ones is judged as a claim of optimality.")
    objective: float | None = Field(default=None, description="If given, it is checked too.")
    solution: SkipValidation[Solution | None] = None
    certificate: SkipValidation[Certificate | None] = None
    method: str | None = None
    iterations: int | None = None
    seconds: float | None = None
    errors: dict[str, float | None] | None = None
    warnings: list[str] | None = None
    sense: str | None = None
    proof: SkipValidation[Proof | None] = None


class VerifyRequest(Fields):
    problem: SkipValidation[AnyProblem]
    result: ClaimedResult
    tolerance: float = Field(default=1e-6, gt=0, description="The largest error that a valid answer may have.")
