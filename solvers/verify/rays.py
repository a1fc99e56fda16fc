"""The final check of a certificate, for every kind. Each is a ray: a v in a cone, with Mv in a cone and gainsᵀv > 0.

A ray that misses by δ shows only that every solution is larger than 1/δ. So it is a proof only if it is exact for data
that differ from the caller's by rounding, entry by entry, and gains more than that rounding could.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from solvers.arrays import Array, excess, largest, sums
from solvers.limits import FACTORED_ORDER
from solvers.problems import kinds
from solvers.problems.blocks import Block
from solvers.problems.kinds import Problem
from solvers.problems.stack import BlockLayout
from solvers.result import Answer, Claim
from solvers.verify.common_form import CommonForm, as_columns, common_form, joined, matrix_form, quadratic_gradient
from solvers.verify.least_squares_rows import all_rows, as_least_squares, as_matrix
from solvers.verify.measures import in_doubles
from solvers.verify.patterns import Pattern
from solvers.verify.region import Region
from solvers.verify.relaxation import relaxation_of
from solvers.verify.rounding import ROUNDING, constraint_name
from solvers.verify.sums import Entries, Sums, inner
from solvers.verify.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Ray:
    v: Array
    cone: Region
    M: Entries
    image_cone: Region
    gains: Array
    answer: Callable[[Array], Answer]
    """The caller's certificate for a v."""
    rounding: Callable[[], Array] | None = None
    """Of the gains, where they are right sides."""
    name: Callable[[int], str] = str
    """The constraint that an entry of v belongs to."""
    unseen: float = 0.0
    """What the certificate violates that v does not show."""
    by_norm: bool = False

    @cached_property
    def image(self) -> Sums:
        return self.M.times(self.v)

    @cached_property
    def gain(self) -> float:
        return inner((self.gains, self.v))[0]

    @cached_property
    def is_exact(self) -> bool:
        return self.cone.contains(self.v, ROUNDING * np.abs(self.v)) and self.image_cone.contains(
            self.image.high, ROUNDING * self.image.terms
        )

    @cached_property
    def error(self) -> float:
        """What it violates, for each unit that it gains."""
        if not self.gain > 0:
            return math.inf
        (rows, cols, values, shape), cone = self.M, self.image_cone
        is_seen = sums(rows, values * self.v[cols], shape[0]) != 0  # by a caller who sums in doubles
        image = self.image.high * is_seen
        rounding = in_doubles(image, self.image.terms) - np.abs(image)
        misses = cone.outside(image - rounding * cone.centre)
        misses += rounding * (cone.is_flat & (cone.outside(image * cone.is_flat) > 0))
        worst = float(np.linalg.norm(misses[cone.is_flat])) if self.by_norm else 0.0
        return max(worst, excess(misses), excess(self.cone.outside(self.v)), self.unseen) / self.gain

    def verdict(self) -> Verdict:
        if not (self.gain > 0 and self.is_exact):
            return Verdict({"ray": self.error, "scaled_ray": math.inf})
        doubts = np.maximum(ROUNDING * np.abs(self.gains), self.rounding() if self.rounding else 0.0)
        if self.gain > doubts @ np.abs(self.v):
            return Verdict({"ray": self.error, "scaled_ray": 0.0})
        blamed = self.name(int(np.argmax(self.gains * self.v))) if self.rounding else None
        return Verdict({"ray": math.inf, "scaled_ray": math.inf}, eased=blamed)


def ray_of(problem: Problem, claim: Claim, answer: Answer) -> Ray:
    is_direction = claim == "dual_infeasible"
    match problem:
        case kinds.MatrixInequality() if is_direction:
            return _direction(matrix_form(problem, None, FACTORED_ORDER), answer["x"], lambda x: {"x": x})
        case kinds.LinearProblem() | kinds.ConicProblem() if is_direction:
            return _direction(common_form(problem), answer["x"], lambda x: {"x": x})
        case kinds.LinearProblem():
            form, m = common_form(problem), len(answer["y"])
            w = form.region.multipliers.clipped(np.concatenate([answer["y"], answer["z"]]))
            ray = _multipliers(form, w, lambda w: {"y": w[:m], "z": w[m:]})
            return replace(ray, name=partial(_row_or_bound, problem))
        case kinds.ConicProblem():
            ray = _multipliers(common_form(problem), answer["z"], lambda z: {"z": z})
            return replace(ray, name=partial(constraint_name, problem))
        case kinds.MatrixInequality():
            return _matrix_ray(problem, "Z", answer["Z"])
        case kinds.SemidefiniteProblem() if is_direction:
            return _without_curvature(problem, replace(_matrix_ray(problem, "X", answer["X"]), rounding=None))
        case kinds.SemidefiniteProblem():
            ray = _direction(matrix_form(problem, None, FACTORED_ORDER), -answer["y"], lambda x: {"y": 0.0 - x})
        case kinds.ComplementarityProblem():
            cone, M = Region.nonnegative(len(problem.q)), Entries.of(problem.M)
            ray = Ray(answer["y"], cone, M.T.scaled(-1), cone, -problem.q, lambda y: {"y": y})
        case _:
            ray = _against_bounds(problem, answer)
    return replace(ray, rounding=partial(_rounding, problem, len(ray.v)), name=lambda k: relaxation_of(problem).name(k))


def _direction(form: CommonForm, x: Array, answer: Callable[[Array], Answer]) -> Ray:
    """No constraint stops x, Px = 0, and the cost falls."""
    M, cone = form.A, form.region.directions
    if len(form.P.values):
        M, cone = M.above(form.P), cone.then(Region.zero(len(x)))
    return Ray(x, Region.free(len(x)), M, cone, -form.c, answer)


def _multipliers(form: CommonForm, w: Array, answer: Callable[[Array], Answer]) -> Ray:
    """Aᵀw = 0, while the bounds that w presses on add up to more than 0. Each keeps to the bound that it has chosen."""
    cone, is_flat = form.region.multipliers, form.region.is_flat
    has_choice = is_flat & (form.region.lower < form.region.upper)
    lower = np.where(has_choice & (w >= 0) & (cone.upper > 0), 0.0, cone.lower)
    cone = replace(cone, lower=lower, upper=np.where(has_choice & (w < 0) & (lower < 0), 0.0, cone.upper))
    sides, zero = form.region.pressed(w), Region.zero(len(form.c))
    return Ray(w, cone, form.A.T, zero, sides, answer, lambda: form.rounding, by_norm=form.layout is not None)


def _matrix_ray(problem: kinds.MatrixInequality | kinds.SemidefiniteProblem, name: str, blocks: list[Block]) -> Ray:
    """Dense blocks are read whole, since only then can they be cleaned."""
    large = [block for block, order in zip(blocks, problem.blocks, strict=True) if order >= FACTORED_ORDER]
    are_factors = all(isinstance(block, dict) for block in large)
    form = matrix_form(problem, None, FACTORED_ORDER) if are_factors else common_form(problem)
    layout = cast(BlockLayout | Pattern, form.layout)
    ray = _multipliers(form, joined(form, blocks), lambda flat: {name: BlockLayout(problem.blocks).split(flat)})
    return replace(ray, name=lambda place: relaxation_of(problem).name(layout.lines(np.array([place]))[0][0]))


def _without_curvature(problem: kinds.SemidefiniteProblem, ray: Ray) -> Ray:
    """Σ PₖXPₖ = 0 where every Pₖ•X = 0, since they and X are ⪰ 0."""
    if problem.P is None:
        return ray
    M = ray.M.above(as_columns(problem.P, problem.layout).T)
    unseen = float(np.linalg.norm(quadratic_gradient(problem.P, problem.layout, ray.v)))
    return replace(ray, M=M, image_cone=Region.zero(M.shape[0]), unseen=unseen)


def _against_bounds(problem: kinds.LeastSquaresProblem | kinds.CorrelationProblem, answer: Answer) -> Ray:
    """V = U + G*z − A*y ⪰ 0, with bᵀy − hᵀz + V•lower − U•upper > 0. A correlation problem's Y is that V."""
    data = as_least_squares(problem)
    (rows, sides), n, m = all_rows(data), len(data.C), len(data.b)
    layout, lower = BlockLayout((n,)), as_matrix(data.lower, n).ravel()
    M, semidefinite = as_columns(rows, layout).scaled(-1), Region.above(np.zeros(n * n), layout)
    cone, gains = Region.free(m).then(Region.nonnegative(len(data.h))), M.T.times(lower, sides).high
    if isinstance(problem, kinds.CorrelationProblem):
        y = -answer["Y"][rows.rows, rows.cols]
        stray = largest(answer["Y"] + rows.combine(y))
        return Ray(y, cone, M, semidefinite, gains, lambda y: {"Y": 0.0 - rows.combine(y)}, unseen=stray)
    v = np.concatenate([answer["y"], answer.get("z", ())])
    if data.upper is None:
        return Ray(v, cone, M, semidefinite, gains, lambda v: {"y": v[:m], "z": v[m:], "U": np.zeros((n, n))})

    def with_U(v: Array) -> Answer:
        return {"y": v[:m], "z": v[m : rows.count], "U": v[rows.count :].reshape(n, n)}

    M, gains = M.beside(Entries.diagonal(np.ones(n * n))), np.append(gains, lower - as_matrix(data.upper, n).ravel())
    return Ray(np.append(v, answer["U"]), cone.then(semidefinite), M, semidefinite, gains, with_U)


def _rounding(problem: Problem, count: int) -> Array:
    """That of the constraints' sides, and then of the two bounds on X if v goes on with a U."""
    relaxation = relaxation_of(problem)
    of_rows = relaxation.rounding[: len(relaxation.linear.row_lower)]
    if count == len(of_rows):
        return of_rows
    assert isinstance(problem, kinds.LeastSquaresProblem) and problem.upper is not None
    bounds = (np.abs(as_matrix(bound, len(problem.C))) for bound in (problem.lower, problem.upper))
    return np.append(of_rows, ROUNDING * sum(bounds))


def _row_or_bound(problem: kinds.LinearProblem, k: int) -> str:
    column = k - len(problem.row_lower)
    if column < 0:
        return constraint_name(problem, k)
    return f"the bound of {problem.column_names[column]!r}" if problem.column_names else f"the bound of column {column}"
