"""What the modelling tools share: a model as arrays goes in, and its values, prices and explanation come out."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, cast

import numpy as np
import scipy.sparse as sp

from farkas import _sweeps
from farkas._errors import RequestError
from farkas._explanations import Array
from farkas._quadratic_rows import Products, as_lp_file, in_own_names, prices_of
from farkas._types import Document, Options, Result
from farkas._wording import MEANINGS, of_conflict, of_repair

Log: TypeAlias = Callable[[str], object] | None

NO_INTEGERS = (
    "Farkas solves continuous models only, and this one has integer or boolean variables: "
    "relax them, or choose a mixed-integer solver."
)
_FEASIBLE = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """The fields of an `lp` or a `qp`. An absent bound is ±inf."""

    sense: str
    c: Array
    offset: float = 0.0
    P: Any = None
    A: Any
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    row_names: list[str]
    column_names: list[str]
    products: Mapping[int, Products] = field(default_factory=dict)
    """The quadratic terms of some rows."""


@dataclass(frozen=True, eq=False)
class Answer:
    """`x`, `y` and `z` are None where there is no point. The prices are the objective's change as a bound rises."""

    result: Result
    message: str
    x: Array | None = None
    y: Array | None = None
    z: Array | None = None

    @property
    def is_feasible(self) -> bool:
        """A point that a limit cut short may not be."""
        missed = self.result.errors.get("primal")
        return self.result.status == "optimal" or (self.x is not None and missed is not None and missed <= _FEASIBLE)


def bounds(given: Sequence[float | None], absent: float) -> Array:
    return np.array([absent if bound is None else bound for bound in given], float)


def sparse_rows(rows: Sequence[Sequence[tuple[int, float]]], width: int) -> sp.csr_array:
    """From each row's columns and values."""
    entries = np.array([entry for row in rows for entry in row], float).reshape(-1, 2)
    starts = np.cumsum([0, *map(len, rows)])
    return sp.csr_array((entries[:, 1], entries[:, 0].astype(np.int64), starts), shape=(len(rows), width))


def solve(model: Model, settings: Mapping[str, Any], log: Log) -> Answer:
    """`settings` are the job's options, `url` and `api_key`. Users of these tools expect an LP's answer at a vertex."""
    options = {"explain": True, "vertex": model.P is None and not model.products, **settings}
    client = _sweeps.kept_client(options.pop("url", None), options.pop("api_key", None))
    (m, n), stated = model.A.shape, _acceptable(model)
    problem: Document = {name: value for name, value in vars(stated).items() if value is not None}
    del problem["products"]
    source = (
        as_lp_file(problem, model.products) if model.products else problem | {"kind": "qp" if "P" in problem else "lp"}
    )
    try:
        result = _sweeps.solve(client, source, cast(Options, options), log)
    except RequestError as error:
        raise RequestError(in_own_names(error.detail, stated.row_names), error.errors, error.status) from None

    found, paragraphs = result.solution, [of_conflict(result), of_repair(result)]
    if model.products:
        y, z = prices_of(result, problem)
        found = found and {"x": found["x"], "y": y, "z": z}
        if result.status == "primal_infeasible":
            names = [
                name for name, price in zip(stated.row_names + stated.column_names, np.r_[y, z], strict=True) if price
            ]
            paragraphs = [f"These constraints and bounds clash: {', '.join(names)}"]
    objective = "" if result.objective is None else f"; the objective is {result.objective:.9g}"
    message = "\n".join(filter(None, [f"Farkas: {MEANINGS.get(result.status, result.status)}{objective}", *paragraphs]))
    if log:
        log(message)
    for warning in result.warnings:
        warnings.warn(f"Farkas: {warning}", stacklevel=3)
    return Answer(result, message, found["x"][:n], found["y"][:m], found["z"][:n]) if found else Answer(result, message)


def _acceptable(model: Model) -> Model:
    """The server refuses what these tools let pass. So a model with no variable gets one, and of two bounds that
    cross, the upper one becomes a row, with which the lower one is proven to clash."""
    if not len(model.c):
        zero, A = np.zeros(1), sp.csr_array((model.A.shape[0], 1))
        model = replace(model, c=zero, A=A, P=None, lower=zero, upper=zero, column_names=["none"])
    rows, columns = model.row_lower > model.row_upper, model.lower > model.upper
    if not (rows.any() or columns.any()):
        return model
    A = sp.csr_array(model.A)
    names = np.array(model.row_names + model.column_names)[np.r_[rows, columns]]
    return replace(
        model,
        A=sp.vstack([A, A[rows], sp.csr_array(sp.identity(len(columns)))[columns]]),
        row_lower=np.r_[model.row_lower, np.full(len(names), -np.inf)],
        row_upper=np.r_[np.where(rows, np.inf, model.row_upper), model.row_upper[rows], model.upper[columns]],
        upper=np.where(columns, np.inf, model.upper),
        row_names=model.row_names + [f"the upper bound of {name}" for name in names],
    )
