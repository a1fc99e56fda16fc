"""Request bodies."""

from typing import Annotated, TypeAlias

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


class JobRequest(Closed):
    problem: SkipValidation[AnyProblem]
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
