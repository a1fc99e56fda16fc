"""One form for `lp`, `qp`, `conic`, `lmi`, `sdp` and `qsdp`, which holds the caller's numbers unchanged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias, cast
from weakref import WeakKeyDictionary

import numpy as np

from solvers.arrays import Array, sums
from solvers.cones.nesterov_todd import congruence
from solvers.cones.table import curved_cones
from solvers.problems.blocks import LARGE_ORDER, Block, dense_block
from solvers.problems.kinds import (
    ComplementarityProblem,
    ConicProblem,
    LinearProblem,
    MatrixInequality,
    SemidefiniteProblem,
)
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.problems.standard import standard
from solvers.result import Answer
from solvers.verify.patterns import Pattern, pattern_of
from solvers.verify.region import Region
from solvers.verify.sizes import Sizes, rounding_of_sides, sizes_of
from solvers.verify.sums import Entries

Optimisation: TypeAlias = LinearProblem | ConicProblem | MatrixInequality | SemidefiniteProblem


@dataclass(frozen=True, eq=False)
class CommonForm:
    """min cᵀx + ½xᵀPx + ½wᵀQw + offset, with Ax + Qw in `region`. Its multipliers w have Aᵀw = c + Px.

    A variable's bounds are one more row. An `sdp` or a `qsdp` is the dual of this: its X is w, and its y is −x.
    """

    c: Array
    A: Entries
    region: Region
    P: Entries
    offset: float = 0.0
    times_Q: Callable[[Array], Array] | None = None
    Q_diagonal: Array | None = None
    is_dual: bool = False
    layout: BlockLayout | Pattern | None = None
    """Of the rows, for a matrix kind. Its plain errors are the DIMACS ones: 2-norms, over the data's largest entry."""

    @cached_property
    def sizes(self) -> Sizes:
        on = np.flatnonzero(self.P.rows == self.P.cols)
        diagonal = sums(self.P.rows[on], self.P.values[on], len(self.c))
        return sizes_of(self.A, self.region, self.c, diagonal, self.Q_diagonal, self.is_dual)

    @cached_property
    def rounding(self) -> Array:
        """Of each row's sides."""
        return rounding_of_sides(self.A, self.region)

    @cached_property
    def bounds(self) -> Entries:
        """The entries that are alone in a linear row, which is then a bound on their variable."""
        rows, cols, values, shape = self.A
        alone = ((np.bincount(rows, minlength=shape[0]) == 1) & self.region.is_flat)[rows]
        return Entries(rows[alone], cols[alone], values[alone], shape)


class Solution(NamedTuple):
    """A solution of the form. `s` is Ax + Qw less the region's apex, for the kinds that return it."""

    x: Array
    w: Array
    s: Array | None = None
    blocks: Sequence[Block] = ()
    """For a matrix kind, w as it was given."""


_known: WeakKeyDictionary[Optimisation | ComplementarityProblem, CommonForm] = WeakKeyDictionary()
_known_in_part: WeakKeyDictionary[Optimisation, CommonForm] = WeakKeyDictionary()


def common_form(problem: Optimisation | ComplementarityProblem) -> CommonForm:
    """Of an `lcp`, the rows Mx ≥ −q alone. It is kept while the problem lives, since a solve checks many answers."""
    if problem not in _known:
        _known[problem] = _stated(problem)
    return _known[problem]


def matrix_form(
    problem: MatrixInequality | SemidefiniteProblem, S: list[Block] | None = None, least_order: int = LARGE_ORDER
) -> CommonForm:
    """As `common_form`, but with no row for an entry of a large sparse block that neither the data nor S touch."""
    sdp = standard(problem)
    if sdp.P is not None or not (pattern := pattern_of(sdp, S, least_order)):
        return common_form(problem)
    known = _known_in_part.get(problem)
    if not (known and np.array_equal(cast(Pattern, known.layout).keys, pattern.keys)):
        _known_in_part[problem] = _of_matrices(problem, pattern)
    return _known_in_part[problem]


def joined(form: CommonForm, blocks: list[Block]) -> Array:
    """A matrix, in the order of the form's rows."""
    if isinstance(form.layout, Pattern):
        return form.layout.join(blocks)
    return cast(BlockLayout, form.layout).join(list(map(dense_block, blocks)))


def side_rounding(problem: Optimisation) -> Array:
    """For each row and then each variable of an `lp` or a `qp`, or each row of a `conic` problem."""
    return common_form(problem).rounding


def _stated(problem: Optimisation | ComplementarityProblem) -> CommonForm:
    if isinstance(problem, ComplementarityProblem):
        zeros = np.zeros(len(problem.q))
        return CommonForm(zeros, Entries.of(problem.M), Region(-problem.q, zeros + np.inf), Entries.diagonal(zeros))
    if isinstance(problem, MatrixInequality | SemidefiniteProblem):
        return _of_matrices(problem)
    n = len(problem.c)
    A, P = Entries.of(problem.A), Entries.diagonal(np.zeros(n)) if problem.P is None else Entries.of(problem.P)
    if isinstance(problem, ConicProblem):
        upper = np.where(np.arange(len(problem.b)) < problem.cones.zero, -problem.b, np.inf)
        region = Region(-problem.b, upper, list(curved_cones(problem.cones)))
        return CommonForm(problem.c, A.scaled(-1), region, P, problem.offset)
    sign, region = problem.sign, Region(problem.row_lower, problem.row_upper).then(Region(problem.lower, problem.upper))
    return CommonForm(
        sign * problem.c, A.above(Entries.diagonal(np.ones(n))), region, P.scaled(sign), sign * problem.offset
    )


def _of_matrices(problem: MatrixInequality | SemidefiniteProblem, pattern: Pattern | None = None) -> CommonForm:
    sdp = standard(problem)
    layout, no_P = sdp.layout, Entries.diagonal(np.zeros(len(sdp.b)))
    A, apex = as_columns(sdp.A, pattern or layout), -sdp.sign * (pattern or layout).vector(sdp.C)
    region = pattern.above(apex) if pattern else Region.above(apex, layout)
    if (P := sdp.P) is None:
        return CommonForm(sdp.b, A, region, no_P, is_dual=sdp is problem, layout=pattern or layout)
    on = P.rows == P.cols
    squares = sums(layout.positions(P.rows[on], P.rows[on]), P.values[on] ** 2, layout.size)
    return CommonForm(sdp.b, A, region, no_P, 0.0, partial(quadratic_gradient, P, layout), squares, True, layout)


def in_common_form(problem: Optimisation, answer: Answer) -> tuple[CommonForm, Solution]:
    """In an `lp` or a `qp`, a multiplier that presses on an absent bound counts as 0."""
    match problem:
        case LinearProblem():
            form, w = common_form(problem), problem.sign * np.concatenate([answer["y"], answer["z"]])
            return form, Solution(answer["x"], form.region.multipliers.clipped(w))
        case ConicProblem():
            return common_form(problem), Solution(answer["x"], answer["z"], answer["s"])
        case MatrixInequality():
            x, blocks = answer["x"], answer["Z"]
        case _:
            x, blocks = -problem.sign * answer["y"], answer["X"]
    form = matrix_form(problem, answer["S"])
    return form, Solution(x, joined(form, blocks), joined(form, answer["S"]), blocks)


def as_columns(stack: MatrixStack, layout: BlockLayout | Pattern) -> Entries:
    """A column for each matrix, which holds both of its triangles."""
    off = stack.rows != stack.cols
    places = layout.positions(np.append(stack.rows, stack.cols[off]), np.append(stack.cols, stack.rows[off]))
    which = np.append(stack.which, stack.which[off]).astype(np.int64)
    return Entries(places, which, np.append(stack.values, stack.values[off]), (layout.size, stack.count))


def quadratic_gradient(stack: MatrixStack, layout: BlockLayout, X: Array) -> Array:
    """Σ PₖXPₖ, for a `qsdp`."""
    total = np.zeros(layout.size)
    for unit in np.eye(stack.count):
        P = layout.split(layout.combination(stack, unit))
        total += layout.join([congruence(*pair) for pair in zip(P, layout.split(X), strict=True)])
    return total
