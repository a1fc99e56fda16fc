"""Each kind of problem. These only describe: `solvers.make_problem` validates, at the speed of NumPy."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt


class Closed(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class SparseMatrix(Closed):
    """Indices start at 0, and repeated entries add up."""

    shape: list[NonNegativeInt] = Field(min_length=2, max_length=2)
    rows: list[NonNegativeInt]
    cols: list[NonNegativeInt]
    values: list[float]
    symmetric: bool = Field(default=False, description="Only one triangle is given.")


Matrix: TypeAlias = list[list[float]] | SparseMatrix
Bound: TypeAlias = list[float | None] | float
Blocks: TypeAlias = Annotated[
    list[int] | None, Field(description="The diagonal blocks' orders, a negative one for a diagonal block.")
]


class _Linear(Closed):
    """A bound is a list or one number for all. An entry that is null, or of size 1e20 and up, is infinite."""

    c: list[float] = Field(min_length=1)
    A: Matrix | None = None
    row_lower: Bound | None = None
    row_upper: Bound | None = None
    lower: Bound = 0
    upper: Bound | None = None
    sense: Literal["min", "max"] = "min"
    offset: float = 0
    row_names: list[str] | None = None
    column_names: list[str] | None = None


class LpProblem(_Linear):
    """min or max cᵀx + offset, with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper. A null entry is no bound."""

    kind: Literal["lp"]


class QpProblem(_Linear):
    """As `lp`, with ½xᵀPx added to the objective, which must be convex for its sense."""

    kind: Literal["qp"]
    P: Matrix


class _Semidefinite(Closed):
    C: Matrix
    A: list[Matrix] | None = None
    b: list[float] | None = None
    blocks: Blocks = None


class SdpProblem(_Semidefinite):
    """min or max C•X, with Aᵢ•X = bᵢ and X ⪰ 0."""

    kind: Literal["sdp"]
    sense: Literal["min", "max"] = "min"


class QsdpProblem(_Semidefinite):
    """min C•X + ½ Σ X•PₖXPₖ, with Aᵢ•X = bᵢ and X ⪰ 0. Each Pₖ is ⪰ 0."""

    kind: Literal["qsdp"]
    P: list[Matrix]
    sense: Literal["min"] = "min"


class LmiProblem(Closed):
    """min cᵀx, with F0 + Σ xᵢFᵢ ⪰ 0."""

    kind: Literal["lmi"]
    c: list[float]
    F0: Matrix
    F: list[Matrix]
    blocks: Blocks = None


class LcpProblem(Closed):
    """s = Mx + q, with x ≥ 0, s ≥ 0 and xᵀs = 0. M + Mᵀ must be ⪰ 0."""

    kind: Literal["lcp"]
    M: Matrix
    q: list[float] = Field(min_length=1)


class _Nearness(Closed):
    C: list[list[float | None]] | SparseMatrix = Field(description="An entry may be null where H is 0.")
    H: Matrix | None = Field(default=None, description="Entry weights: the misfit is H∘(X − C).")
    W: Matrix | None = Field(default=None, description="In place of H: the misfit is W^½(X − C)W^½, with W ≻ 0.")


class SdlsProblem(_Nearness):
    """min ½‖X − C‖², with Aᵢ•X = bᵢ, Gⱼ•X ≤ hⱼ and lower ⪯ X ⪯ upper. A number stands for that multiple of I."""

    kind: Literal["sdls"]
    A: list[Matrix] | None = None
    b: list[float] | None = None
    G: list[Matrix] | None = None
    h: list[float] | None = None
    lower: Matrix | float = 0
    upper: Matrix | float | None = None


class CorrelationProblem(_Nearness):
    """min ½‖X − C‖², with diag X = 1 and X ⪰ min_eigenvalue·I."""

    kind: Literal["correlation"]
    min_eigenvalue: float = Field(default=0, ge=0)
    fixed: Matrix | None = Field(default=None, description="Where it is not 0, X keeps C's entry.")
    labels: list[str] | None = None
    missing: Literal["free"] | None = Field(default=None, description="Let a null pair of C take any value.")
    covariance: bool = Field(
        default=False, description="C is a covariance matrix: repair its correlations, and keep its variances."
    )


class Cones(Closed):
    """In this order of rows. A semidefinite cone's rows are its upper triangle by columns, off-diagonals times √2."""

    zero: NonNegativeInt = 0
    nonnegative: NonNegativeInt = 0
    second_order: list[PositiveInt] = []
    semidefinite: list[PositiveInt] = []
    exponential: NonNegativeInt = Field(
        default=0, description="How many cones of three rows (u, v, w): the closure of v·exp(u/v) ≤ w with v > 0."
    )
    power: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[], description="The α of each cone of three rows (u, v, w): u^α·v^(1−α) ≥ |w| with u, v ≥ 0."
    )


class ConicProblem(Closed):
    """min or max cᵀx + ½xᵀPx + offset, with Ax + s = b and s in the cones."""

    kind: Literal["conic"]
    c: list[float] = Field(min_length=1)
    A: Matrix
    b: list[float]
    cones: Cones
    P: Matrix | None = None
    offset: float = 0
    sense: Literal["min", "max"] = "min"
    row_names: list[str] | None = None
    column_names: list[str] | None = None


AnyProblem: TypeAlias = Annotated[
    LpProblem
    | QpProblem
    | SdpProblem
    | QsdpProblem
    | LmiProblem
    | LcpProblem
    | SdlsProblem
    | CorrelationProblem
    | ConicProblem,
    Field(discriminator="kind"),
]
