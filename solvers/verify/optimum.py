"""The final check of a solution for `lp`, `qp`, `conic`, `lmi`, `sdp` and `qsdp`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from solvers.arrays import Array, excess, largest
from solvers.linalg.compiled import exact_kernel
from solvers.problems.kinds import Kind
from solvers.result import Answer
from solvers.verify.common_form import CommonForm, Optimisation, Solution, in_common_form
from solvers.verify.measures import Miss, Plain, cone_miss, forgiven, in_doubles, residual_miss, row_sizes
from solvers.verify.patterns import Pattern
from solvers.verify.sizes import Span
from solvers.verify.sums import Sums, for_kernel, inner
from solvers.verify.verdict import Verdict

_LINEAR, _MATRIX = {"primal": "rows", "dual": "columns"}, {"equalities": "columns", "slack": "rows", "S": "s"}
NAMES: dict[Kind, dict[str, str]] = {
    "lp": _LINEAR,
    "qp": _LINEAR,
    "conic": _LINEAR | {"s": "s", "z": "w"},
    "sdp": _MATRIX | {"X": "w"},
    "qsdp": _MATRIX | {"X": "w"},
    "lmi": _MATRIX | {"Z": "w"},
}
"""What each kind calls the errors of the common form."""


def check_optimum(problem: Optimisation, answer: Answer) -> Verdict:
    form, solution = in_common_form(problem, answer)
    verdict = _verdict(form, solution)
    names = NAMES[problem.kind] | {"gap": "gap", "complementarity": "complementarity"}
    objective = getattr(problem, "sign", 1.0) * (-1 if form.is_dual else 1) * cast(float, verdict.objective) + 0.0
    return replace(verdict, errors={name: verdict.errors[own] for name, own in names.items()}, objective=objective)


def _verdict(form: CommonForm, solution: Solution) -> Verdict:
    """Its objective is that of the caller's side of the form."""
    (x, w, s, blocks), A, region, sizes = solution, form.A, form.region, form.sizes
    Qw, Px, sides = form.times_Q(w) if form.times_Q else None, form.P.times(x), region.pressed(w)
    levels, balance = A.times(x, Qw), A.T.times(-w, form.P.times(x, form.c))

    # The objectives are cᵀx + ½q and sidesᵀw − ½q, with q = xᵀPx + wᵀQw.
    halves = [(Px.high, x / 2), (Px.low, x / 2)] if len(form.P.values) else []
    halves += [] if Qw is None else [(Qw, w / 2)]
    gap, gap_terms = inner((form.c, x), (-sides, w), *halves, *halves)
    own_side = (-sides, w) if form.is_dual else (form.c, x)
    objective = inner(own_side, *halves, (form.offset, 1.0))[0] * (-1 if form.is_dual else 1)
    other = objective + (gap if form.is_dual else -gap)
    plain_size = 1 + abs(objective) + abs(other)
    size = min(plain_size, abs(objective - form.offset) + abs(other - form.offset) + _least_cost(form))

    if form.layout:
        plain_rows, plain_costs = (Plain(1 + largest(data), by_norm=True) for data in (region.lower, form.c))
    else:
        numbers = (levels.high, x[:0] if s is None else region.lower), (form.c, Px.high)
        plain_rows, plain_costs = (Plain(1 + max(map(largest, each)), forgives=bool(region.cones)) for each in numbers)
    if s is None:
        bounds, residuals = _passed(levels.high, levels.low, for_kernel(region.lower), for_kernel(region.upper))
        slacks = levels.less(sides)
    else:
        bounds, slacks = region.lower, s
        residuals = _difference(levels, bounds, s)
    row_terms = levels.terms + np.abs(bounds)
    of_rows = row_sizes(A, bounds if Qw is None else np.abs(bounds) + np.abs(Qw), x, sizes.rows, sizes.x)
    of_columns = row_sizes(A.T, np.abs(form.c) + np.abs(Px.high), w, sizes.columns, sizes.w)

    misses = {
        "rows": residual_miss(residuals, row_terms, region.evened(of_rows), plain_rows),
        "columns": residual_miss(balance.high, balance.terms, of_columns, plain_costs),
    }
    prices = {"rows": lambda: _or_least(w, sizes.w), "columns": lambda: _steps(form, x, levels.high, balance.high)}
    if s is not None:
        misses["s"] = cone_miss(s, region.directions, of_rows, plain_rows)
        misses["w"] = cone_miss(w, region.multipliers, sizes.w.clip(w), plain_costs)
        prices |= {"s": partial(np.abs, w), "w": partial(np.abs, s)}
    errors = {name: _with_cost(miss, prices[name], size) for name, miss in misses.items()}
    if isinstance(form.layout, Pattern):
        whole = form.layout.completion_miss(blocks, w, sizes.w.clip(w), plain_costs)
        errors["w"] = max(errors["w"], _with_cost(whole, prices["w"], size))
    errors["gap"] = _objective_error(gap, gap_terms, size, plain_size)
    product, terms = inner((w, slacks))
    terms = terms if form.layout else float(np.abs(w) @ (levels.terms + np.abs(sides)))
    errors["complementarity"] = _objective_error(product, terms, size, plain_size if form.layout else np.inf)
    unforgiven = max(miss.unforgiven for miss in misses.values())
    return Verdict(errors, objective, objective_size=size, unforgiven=unforgiven)


def _with_cost(miss: Miss, prices: Callable[[], Array], size: float) -> float:
    """The error, or what the miss could cost the objective at these prices, if that is more."""
    return max(miss.error, float(miss.amounts @ prices()) / size) if miss.amounts.any() else miss.error


@exact_kernel
def _passed(high: Array, low: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """For each level high + low that is outside its interval, the nearest point within, and how far it is from that."""
    bounds, residuals = np.empty(len(high)), np.empty(len(high))
    for k in range(len(high)):
        is_outside = ((high[k] - lower[k]) + low[k] < 0) | ((high[k] - upper[k]) + low[k] > 0)
        bounds[k] = min(max(high[k], lower[k]), upper[k]) if is_outside else 0.0
        residuals[k] = ((high[k] - bounds[k]) + low[k]) * is_outside
    return bounds, residuals


def _difference(levels: Sums, apex: Array, s: Array) -> Array:
    """levels − apex − s. The one that cancels more of the levels goes first, which keeps the sum exact."""
    is_larger = np.abs(apex) > np.abs(s)
    return ((levels.high - np.where(is_larger, apex, s)) - np.where(is_larger, s, apex)) + levels.low


def _objective_error(amount: float, terms: float, size: float, plain_size: float) -> float:
    return max(excess((abs(amount) - forgiven(terms, size)) / size), float(in_doubles(amount, terms)) / plain_size)


def _least_cost(form: CommonForm) -> float:
    """The objective's size where its value is 0: the least that one variable's or one multiplier's size is worth."""
    rows, x, columns, w = form.sizes
    return float(min((columns.least * x.least).min(initial=np.inf), (rows.least * w.least).min(initial=np.inf)))


def _or_least(v: Array, span: Span) -> Array:
    return np.maximum(np.abs(v), np.where(np.isinf(span.least), 0.0, span.least))


def _steps(form: CommonForm, x: Array, levels: Array, slopes: Array) -> Array:
    """How far each variable could go down its slope: to its bound, or with none by its own size."""
    (rows, cols, values, _), steps = form.bounds, np.full(len(x), np.inf)
    bounds = np.where(slopes[cols] * values > 0, form.region.lower[rows], form.region.upper[rows])
    np.minimum.at(steps, cols, np.abs((levels[rows] - bounds) / values))
    return np.where(np.isinf(steps), _or_least(x, form.sizes.x), steps)
