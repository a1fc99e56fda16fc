"""The one form that the engine solves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from solvers.arrays import Array, Sparse
from solvers.cones.product import Cones
from solvers.linalg.operator import Operator
from solvers.restating.model import Model
from solvers.result import Answer, Claim


class Products(NamedTuple):
    """A form's matrices, ready to multiply by."""

    A: Operator
    At: Operator
    P: Operator | None
    Q: Operator | None

    @classmethod
    def of(cls, form: "StandardForm", prepare: Callable[[Sparse], Any]) -> "Products":
        A = prepare(form.A)
        return cls(A, A.T, None if form.P is None else prepare(form.P), None if form.Q is None else prepare(form.Q))


@dataclass(frozen=True, eq=False)
class StandardForm:
    """The primal and dual pair, in which K* is K with the free entries held at 0:

        min  cᵀx + ½xᵀPx + ½yᵀQy + offset     Ax + Qy = b,       x ∈ K
        max  bᵀy − ½xᵀPx − ½yᵀQy + offset     Aᵀy + s = c + Px,  s ∈ K*

    P touches the flat cones only. For a complementarity problem there are no rows, and P need not be symmetric.
    The last `bound_rows` rows each read ±xⱼ + w = bound, their w being the orthant's last entries in the same order.
    """

    A: Sparse
    b: Array
    c: Array
    cones: Cones
    P: Sparse | None = None
    Q: Sparse | None = None
    offset: float = 0.0
    bound_rows: int = 0
    is_symmetric: bool = True

    @cached_property
    def products(self) -> Products:
        return Products.of(self, Operator.of)

    @property
    def is_quadratic(self) -> bool:
        return self.P is not None or self.Q is not None


Recovery: TypeAlias = Callable[[Claim, Array, Array, Array], Answer]
"""The caller's answer, from a claim about the standard form and its x, y and s."""


class Reduced(NamedTuple):
    """What presolve has left, and the caller's answer from an answer to that."""

    model: Model
    restore: Callable[[Claim, Answer], Answer]


@dataclass(frozen=True)
class Statement:
    """A caller's problem as a standard form. The caller's objective is `sign` times the form's."""

    form: StandardForm
    recover: Recovery
    sign: float | None = 1.0
    """None where the caller's problem has no objective."""
    is_dual: bool = False
    """Whether the caller's problem is the form's dual, which swaps the two kinds of infeasibility."""
    residual_units: tuple[float, float] | None = None
    """What the final check divides the norms of the two residuals by, where that is known beforehand."""
    certificate: Answer | None = None
    """A proof that the caller's problem is infeasible, where restating it has met one."""
    eased_rows: tuple[int, ...] = ()
    """The caller's rows that could be met only once a rounding error was forgiven."""
    shuns_far_costs: bool = False
    """Whether to scale it in the hope that no prohibitive cost need be paid."""
    reduced: Reduced | None = None
