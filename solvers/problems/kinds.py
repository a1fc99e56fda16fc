"""The problems, validated and in the caller's own terms. Build them with `make_problem`."""

from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from solvers.arrays import Array, Mask, Sparse
from solvers.problems.stack import BlockLayout, MatrixStack

Kind: TypeAlias = Literal["lp", "qp", "sdp", "qsdp", "lmi", "lcp", "sdls", "correlation", "conic"]
Sense: TypeAlias = Literal["min", "max"]

NAME_FIELDS = ("row_names", "column_names", "labels")
"""The fields that come back beside the numbers."""


@dataclass(frozen=True, eq=False)
class LinearProblem:
    """min or max cᵀx + ½xᵀPx + offset, with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    An absent bound is ±inf. P holds both triangles, and is None for an `lp`.
    """

    c: Array
    A: Sparse
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    P: Sparse | None = None
    sense: Sense = "min"
    offset: float = 0.0
    row_names: tuple[str, ...] | None = None
    column_names: tuple[str, ...] | None = None

    @property
    def kind(self) -> Kind:
        return "lp" if self.P is None else "qp"

    @property
    def sign(self) -> float:
        """The factor that makes the objective one to minimise."""
        return 1.0 if self.sense == "min" else -1.0


@dataclass(frozen=True, eq=False)
class SemidefiniteProblem:
    """min or max C•X + ½ Σ X•PₖXPₖ, with Aᵢ•X = bᵢ and X ⪰ 0. C is a stack of one; P is None for an `sdp`."""

    blocks: tuple[int, ...]
    C: MatrixStack
    A: MatrixStack
    b: Array
    P: MatrixStack | None = None
    sense: Sense = "min"

    @property
    def kind(self) -> Kind:
        return "sdp" if self.P is None else "qsdp"

    @property
    def sign(self) -> float:
        """The factor that makes the objective one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    def layout(self) -> BlockLayout:
        return BlockLayout(self.blocks)


@dataclass(frozen=True, eq=False)
class MatrixInequality:
    """min cᵀx, with S = F0 + Σ xᵢFᵢ ⪰ 0. F0 is a stack of one."""

    kind: ClassVar[Kind] = "lmi"
    blocks: tuple[int, ...]
    c: Array
    F0: MatrixStack
    F: MatrixStack

    def dual(self) -> SemidefiniteProblem:
        """The standard form whose X is our Z, and whose y is our −x."""
        return SemidefiniteProblem(self.blocks, self.F0, self.F, self.c)


@dataclass(frozen=True, eq=False)
class ComplementarityProblem:
    """s = Mx + q, with x ≥ 0, s ≥ 0 and xᵀs = 0."""

    kind: ClassVar[Kind] = "lcp"
    M: Sparse
    q: Array


@dataclass(frozen=True, eq=False)
class LeastSquaresProblem:
    """min ½‖X − C‖², with Aᵢ•X = bᵢ, Gⱼ•X ≤ hⱼ and lower ⪯ X ⪯ upper. A number stands for that multiple of I.

    With H the misfit is H∘(X − C), and with W it is W^½(X − C)W^½.
    """

    kind: ClassVar[Kind] = "sdls"
    C: Array
    A: MatrixStack
    b: Array
    G: MatrixStack
    h: Array
    lower: Array | float = 0.0
    upper: Array | float | None = None
    H: Array | None = None
    W: Array | None = None


@dataclass(frozen=True, eq=False)
class CorrelationProblem:
    """min ½‖X − C‖², with diag X = 1, X ⪰ min_eigenvalue·I, and X = C where `fixed`. H and W are as for `sdls`.

    Where a pair is `missing`, H is 0 and C holds a guess. If the caller sent a `covariance` matrix, C holds its
    correlations.
    """

    kind: ClassVar[Kind] = "correlation"
    C: Array
    min_eigenvalue: float = 0.0
    fixed: Mask | None = None
    H: Array | None = None
    W: Array | None = None
    labels: tuple[str, ...] | None = None
    missing: Mask | None = None
    covariance: Array | None = None


@dataclass(frozen=True)
class ConeSizes:
    """The cones of a `conic` problem, in the order of its rows."""

    zero: int = 0
    nonnegative: int = 0
    second_order: tuple[int, ...] = ()
    semidefinite: tuple[int, ...] = ()
    exponential: int = 0
    """How many cones of three rows (u, v, w), each the closure of v·exp(u/v) ≤ w with v > 0."""
    power: tuple[float, ...] = ()
    """The α of each cone of three rows (u, v, w), with u^α·v^(1−α) ≥ |w| and u, v ≥ 0."""

    @property
    def rows(self) -> int:
        triangles = sum(n * (n + 1) // 2 for n in self.semidefinite)
        triples = 3 * (self.exponential + len(self.power))
        return self.zero + self.nonnegative + sum(self.second_order) + triangles + triples


@dataclass(frozen=True, eq=False)
class ConicProblem:
    """min cᵀx + ½xᵀPx + offset, with Ax + s = b and s in the cones.

    A semidefinite cone's rows are its upper triangle by columns, off-diagonals times √2.
    The caller's maximum is held as the minimum of its negative, and is then `negated`.
    """

    kind: ClassVar[Kind] = "conic"
    c: Array
    A: Sparse
    b: Array
    cones: ConeSizes
    P: Sparse | None = None
    offset: float = 0.0
    negated: bool = False
    row_names: tuple[str, ...] | None = None
    column_names: tuple[str, ...] | None = None


Problem: TypeAlias = (
    LinearProblem
    | SemidefiniteProblem
    | MatrixInequality
    | ComplementarityProblem
    | LeastSquaresProblem
    | CorrelationProblem
    | ConicProblem
)
