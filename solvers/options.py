"""How a problem is to be solved."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


def _switch(description: str) -> Any:
    """Off by default, and then not written out, so that a job that sets none has the fields that it always had."""
    return Field(default=False, description=description, exclude_if=lambda is_on: not is_on)


class Options(BaseModel):
    """The method, the accuracy, the limits, and what to add to the answer."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    method: str = Field(default="auto", max_length=100, description="`auto`, or a method by name.")
    tolerance: float = Field(default=1e-8, gt=0, lt=1, description="The relative error that the solver aims for.")
    acceptable_tolerance: float | None = Field(
        default=None, gt=0, description="The largest error at which a status is claimed; 100 × `tolerance` if left out."
    )
    time_limit: float | None = Field(default=None, gt=0, description="Seconds of solving.")
    iteration_limit: int | None = Field(default=None, ge=0, le=10**9, description="Left out, the method's own.")
    parameters: dict[str, Any] = Field(default_factory=dict, description="The chosen method's own parameters.")
    vertex: bool = _switch("For an `lp`: a basic solution, with its `basis`.")
    ranges: bool = _switch("For an `lp`: a vertex, and the `ranges` of costs and bounds in which its basis is optimal.")
    explain: bool = _switch("Where there is no solution: a small `conflict` and the least `repair`, or a sparse ray.")

    @model_validator(mode="after")
    def _check_tolerances(self) -> Self:
        if self.acceptable < self.tolerance:
            raise ValueError(f"acceptable_tolerance must be at least tolerance, which is {self.tolerance:g}")
        return self

    @property
    def acceptable(self) -> float:
        return 100 * self.tolerance if self.acceptable_tolerance is None else self.acceptable_tolerance
