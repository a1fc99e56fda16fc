"""Each kind's solution and certificate. docs/problems.md says what they mean. A field with a default may be absent."""

from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

Vector: TypeAlias = list[float | None]
Rows: TypeAlias = list[Vector]


class FactoredBlock(BaseModel):
    """With the option `factored`: the block is this matrix times its transpose."""

    factor: Rows


class SparseBlock(BaseModel):
    """With the option `factored`: one triangle of the block."""

    shape: list[int]
    rows: list[int]
    cols: list[int]
    values: Vector
    symmetric: Literal[True]


Blocks: TypeAlias = list[Rows | Vector | FactoredBlock | SparseBlock]
"""A diagonal block is a vector."""


class _Named(BaseModel):
    row_names: list[str] = []
    column_names: list[str] = []


class FaceStep(BaseModel):
    """Shows that some rows and columns of a matrix must be 0, given the steps before it."""

    matrix: Literal["X", "S", "Z", "s", "z"]
    by: list[int] = Field(description="The constraint, the variable or the entry of S whose equation shows it.")
    rows: list[int] = Field(description="Of the whole matrix; for `conic`, the rows that hold its diagonal entries.")


class _OnFaces(BaseModel):
    faces: list[FaceStep] = Field(default=[], description="The other conditions hold on the rows that are left.")


ExactVector: TypeAlias = list[float | str]


class ExactPoint(BaseModel):
    """A number stands for its shortest decimal, and a text is a fraction, `p/q`."""

    x: ExactVector = []
    y: ExactVector = []
    X: list[list[ExactVector] | ExactVector] = []
    Z: list[list[ExactVector] | ExactVector] = []


class Proof(BaseModel):
    """Holds with no tolerance. Where there is no solution, it has one point, which is a certificate."""

    lower: float | None = Field(description="The optimum is no less. Null where that is not proven.")
    upper: float | None = Field(description="The optimum is no more. Null where that is not proven.")
    primal: ExactPoint | None = None
    dual: ExactPoint | None = None


Place: TypeAlias = Literal["basic", "lower", "upper", "free"]


class Basis(BaseModel):
    """Where the vertex holds each row and each variable. A `free` one has no bound, and is held at 0."""

    rows: list[Place]
    columns: list[Place]


class Sensitivity(BaseModel):
    costs: Vector
    activities: Vector = Field(description="The rows' values.")
    bounds: Vector = Field(description="Each row's active bound, or else its nearer one.")
    slacks: Vector = Field(description="Each row's distance from that bound.")


class Ranges(BaseModel):
    """The least and the most that each may be with the basis still optimal. Null is infinite."""

    costs: Rows
    rows: Rows = Field(description="For the bounds in `sensitivity`.")


class Bound(BaseModel):
    """One side of a row or of a variable."""

    of: Literal["row", "column"]
    index: int
    name: str = ""
    side: Literal["lower", "upper"]
    bound: float
    expression: str = Field(default="", description="A short row, written out.")


class ChangedBound(Bound):
    to: float


class LinearSolution(_Named):
    """`y` and `z` are the shadow prices of the rows and of the variables' bounds."""

    x: Vector
    y: Vector
    z: Vector
    basis: Basis | None = Field(default=None, description="With the option `vertex`.")
    sensitivity: Sensitivity | None = Field(default=None, description="With the option `vertex`.")
    ranges: Ranges | None = Field(default=None, description="With the option `ranges`.")


class LinearCertificate(_Named):
    """`y` and `z` where it is primal infeasible, and `x` where it is dual infeasible."""

    x: Vector = []
    y: Vector = []
    z: Vector = []
    conflict: list[Bound] = Field(default=[], description="With `explain`: without any one, the rest can be met.")
    repair: list[ChangedBound] = Field(default=[], description="With `explain`: the least that makes it feasible.")


class SemidefiniteSolution(_OnFaces):
    X: Blocks
    y: Vector
    S: Blocks


class SemidefiniteCertificate(_OnFaces):
    """`y` where it is primal infeasible, and `X` where it is dual infeasible."""

    y: Vector = []
    X: Blocks = []


class LmiSolution(_OnFaces):
    x: Vector
    S: Blocks
    Z: Blocks


class LmiCertificate(_OnFaces):
    """`Z` where it is primal infeasible, and `x` where it is dual infeasible."""

    Z: Blocks = []
    x: Vector = []


class LcpSolution(BaseModel):
    x: Vector
    s: Vector


class LcpCertificate(BaseModel):
    y: Vector


class SdlsSolution(BaseModel):
    X: Rows
    y: Vector
    z: Vector
    V: Rows = Field(default=[], description="The multiplier of the lower bound.")
    U: Rows = Field(default=[], description="The multiplier of the upper bound.")


class SdlsCertificate(BaseModel):
    y: Vector
    z: Vector
    U: Rows = []


class Change(BaseModel):
    row: int
    column: int
    given: float
    result: float


class Report(BaseModel):
    """What the repair did. For a covariance matrix, it speaks of the correlations."""

    smallest_eigenvalue_before: float | None = Field(description="Null if a pair was missing.")
    smallest_eigenvalue_after: float
    largest_changes: list[Change] = Field(description="Up to ten pairs, the largest first.")


class CorrelationSolution(BaseModel):
    X: Rows
    y: Vector = []
    V: Rows = Field(default=[], description="The multiplier of the eigenvalues' floor.")
    labels: list[str] = []
    covariance: Rows = Field(default=[], description="X with the given variances, if C was a covariance matrix.")
    report: Report | None = None


class FixedEntry(BaseModel):
    of: Literal["entry"]
    row: int
    column: int
    labels: list[str] = []
    value: float


class CorrelationCertificate(BaseModel):
    Y: Rows
    conflict: list[FixedEntry] = Field(default=[], description="With `explain`: a few that cannot all hold.")
    labels: list[str] = []


class ConicSolution(_Named, _OnFaces):
    x: Vector
    s: Vector
    z: Vector


class ConicCertificate(_Named, _OnFaces):
    """`z` where it is primal infeasible, and `x` where it is dual infeasible."""

    z: Vector = []
    x: Vector = []


Solution: TypeAlias = (
    LinearSolution
    | SemidefiniteSolution
    | LmiSolution
    | LcpSolution
    | SdlsSolution
    | CorrelationSolution
    | ConicSolution
)
Certificate: TypeAlias = (
    LinearCertificate
    | SemidefiniteCertificate
    | LmiCertificate
    | LcpCertificate
    | SdlsCertificate
    | CorrelationCertificate
    | ConicCertificate
)
