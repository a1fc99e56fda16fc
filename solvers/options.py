"""How a problem is to be solved."""

from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

MOST_HELD = 100_000


class Fields(BaseModel):
    """What a caller sent. An unknown field is refused, and so is `true` for a number, which would count as 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flags(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[info.field_name or ""].annotation
        given = value if isinstance(value, list | tuple) else [value]
        if bool not in (kind, *get_args(kind)) and any(isinstance(each, bool | np.bool_) for each in given):
            raise ValueError("must not be true or false")
        return value


class Hold(Fields):
    """The rows and the variables whose bounds a repair must leave alone, by name or by index."""

    rows: tuple[int | Annotated[str, Field(max_length=500)], ...] = Field(default=(), max_length=MOST_HELD)
    columns: tuple[int | Annotated[str, Field(max_length=500)], ...] = Field(default=(), max_length=MOST_HELD)


def _switch(description: str) -> Any:
    """Off by default, and then not written out, so that a job that sets none has the fields that it always had."""
    return Field(default=False, description=description, exclude_if=lambda is_on: not is_on)


class Options(Fields):
    """The method, the accuracy, the limits, and what to add to the answer."""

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
    factored: bool = _switch("For an `sdp` or an `lmi`: a large block may come as `{factor: V}` for VVᵀ, or sparse.")
    prove: bool = _switch("For an `lp`, `sdp` or `lmi`: a `proof` that holds with no tolerance.")
    hold: Hold | None = Field(
        default=None,
        description="With `explain`: what the repair must leave alone.",
        exclude_if=lambda hold: hold is None,
    )
    keep: tuple[Annotated[str, Field(max_length=100)], ...] | None = Field(
        default=None,
        max_length=100,
        description="With `scenarios`: the solution's fields that each result should have. Left out, all.",
        exclude_if=lambda keep: keep is None,
    )

    @model_validator(mode="after")
    def _check_tolerances(self) -> Self:
        if self.acceptable < self.tolerance:
            raise ValueError(f"acceptable_tolerance must be at least tolerance, which is {self.tolerance:g}")
        return self

    @property
    def acceptable(self) -> float:
        return 100 * self.tolerance if self.acceptable_tolerance is None else self.acceptable_tolerance
