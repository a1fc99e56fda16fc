"""The least change of bounds, by the sum of their sizes, that makes an `lp` or a `qp` feasible.

That is an LP itself: each bound that may move gets an elastic variable, which stretches it at a cost of 1. A bound of 0
is a sign or a balance, which its owner cannot change, so it may move only where nothing else will do.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solvers.arrays import EPSILON, Array, Indices, Mask, largest
from solvers.engines.interior.auto import iterate
from solvers.engines.simplex.engine import Simplex
from solvers.finishing.auxiliary import Findings, Work, adding, pausing, solved
from solvers.finishing.naming import describe_bound, held_quantities
from solvers.finishing.polish import polished
from solvers.finishing.vertex import TOLERANCES, cross_over
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import bounds_of
from solvers.result import Answer
from solvers.run import Checked, Run, Step
from solvers.verify import check

MARGIN = 1e-8
"""A share of a change."""
TIE_WORK = 5e8
"""Operations that the choice among equally small repairs may take."""
HELD_TOO_MUCH = "No repair leaves the held bounds alone, since they clash among themselves. Hold fewer of them."


def find_repair(problem: LinearProblem, known: Checked, run: Run) -> Findings:
    if not (found := (yield from _stretched(problem, run))):
        return
    elastic, point = found
    # A small repair of large bounds is known only to their rounding.
    least, terms = _least_total(problem, known.answer)
    acceptable = max(run.options.acceptable, 16 * EPSILON * terms / (1 + least))
    options = run.options.model_copy(update={"acceptable_tolerance": acceptable})
    if not (reached := (yield from pausing(cross_over(elastic.problem, point.answer, options)))):
        return
    _, simplex = reached
    # A contradiction can be smaller than the simplex method's tolerance, but never than its certificate shows.
    for tolerance in TOLERANCES:
        if tolerance < simplex.tolerance and elastic.stretches(simplex).sum() < 0.99 * least:
            simplex.set_tolerance(tolerance)
            if not (yield from pausing(simplex.optimise())):
                return
    x, stretches = elastic.point(simplex), elastic.stretches(simplex)

    # The repaired problem has no room to spare, so the point that shows it to be feasible had better be exact.
    simplex.set_tolerance(simplex.tolerance, for_values=TOLERANCES[-1])
    if (yield from pausing(simplex.optimise(TIE_WORK))):
        x, stretches = elastic.point(simplex), elastic.stretches(simplex)
    simplex.break_ties(simplex.cost * np.pad(elastic.reluctance(), (len(x), simplex.program.height)))
    if (yield from pausing(simplex.optimise(TIE_WORK))):
        x, stretches = elastic.point(simplex), elastic.stretches(simplex)
    changes = elastic.changes(stretches)
    if changes and _violation(repaired(problem, changes), x) <= run.options.acceptable:
        yield adding(known, repair=changes)
        yield Step({"phase": "repair", "members": len(changes)})


def _stretched(problem: LinearProblem, run: Run) -> Work[tuple["_Elastic", Checked] | None]:
    """The elastic problem that spares the most, with its optimum. x = 0 meets all bounds of 0, so only `hold` can
    force one to move."""
    bounds = np.array(bounds_of(problem))
    may_move = np.isfinite(bounds) & ~held_quantities(problem, run.options.hold)
    for movable in (may_move & (bounds != 0), may_move):
        elastic = _Elastic(problem, movable)
        interior = yield from solved(elastic.problem, run, polished(iterate))
        point = interior.proven() or interior.checked("optimal")
        if point is None or point.claim != "primal_infeasible":
            return (elastic, point) if point and point.claim == "optimal" else None
    run.warnings.append(HELD_TOO_MUCH)
    return None


def repaired(problem: LinearProblem, changes: list[Answer]) -> LinearProblem:
    """The problem with a certificate's `repair` made."""
    bounds = {name: getattr(problem, name).copy() for name in ("row_lower", "row_upper", "lower", "upper")}
    for change in changes:
        bounds["row_" * (change["of"] == "row") + change["side"]][change["index"]] = change["to"]
    return replace(problem, **bounds)


class _Elastic:
    """Its variables are x within its bounds, and then how far each variable and each row goes past a bound."""

    def __init__(self, problem: LinearProblem, movable: Mask) -> None:
        """`movable` has a row for the lower bounds and one for the upper, each of the variables and then the rows."""
        self._original, (m, n) = problem, problem.A.shape
        below, above = map(np.flatnonzero, movable)
        self._quantity: Indices = np.concatenate([below, above])
        self._way = np.repeat([-1.0, 1.0], [len(below), len(above)])
        count = len(self._way)
        self._beyond = sp.csr_array((self._way, (self._quantity, np.arange(count))), shape=(n + m, count))
        A = sp.hstack([problem.A, problem.A @ self._beyond[:n] - self._beyond[n:]], format="csr")
        A.sort_indices()
        lower, upper = np.pad(problem.lower, (0, count)), np.pad(problem.upper, (0, count), constant_values=np.inf)
        self.problem = LinearProblem(
            np.pad(np.ones(count), (n, 0)), A, problem.row_lower, problem.row_upper, lower, upper
        )
        self._added = slice(n, n + count)

    def reluctance(self) -> Array:
        """Among equally small repairs, earlier rows go first. Variables go last."""
        m, n = self._original.A.shape
        return np.where(self._quantity < n, 10 + self._quantity / n, (1 + self._quantity - n) / max(m, 1))

    def stretches(self, simplex: Simplex) -> Array:
        level = simplex.primal.level[self._added]
        return np.where(level > simplex.tolerance / 100, level, 0.0) * simplex.program.value_unit[self._added]

    def point(self, simplex: Simplex) -> Array:
        n = self._added.start
        return simplex.primal.level[:n] * simplex.program.value_unit[:n] + self._beyond[:n] @ self.stretches(simplex)

    def changes(self, stretches: Array) -> list[Answer]:
        """The largest first."""
        changes = []
        for k in np.argsort(-stretches, kind="stable")[: np.count_nonzero(stretches)]:
            change = describe_bound(self._original, int(self._quantity[k]), "lower" if self._way[k] < 0 else "upper")
            changes.append(change | {"to": _tidied(change["bound"], float(self._way[k] * stretches[k]))})
        return [change for change in changes if change["to"] != change["bound"]]


def _least_total(problem: LinearProblem, certificate: Answer) -> tuple[float, float]:
    """No repair is smaller: a change of 1 takes no more from what the certificate proves than its largest entry.

    With it comes the size of its terms.
    """
    prices = np.concatenate([certificate["z"], certificate["y"]])
    pressed = np.where(prices > 0, *bounds_of(problem))
    terms = prices * np.where(np.isfinite(pressed), pressed, 0.0) / largest(prices)
    return float(terms.sum()), float(np.abs(terms).sum())


def _tidied(bound: float, change: float) -> float:
    """The new bound: 112 for 112.00000000000001. One that is no round number errs on the feasible side."""
    exact = bound + change
    short = float(f"{exact:.12g}") if abs(exact) > 1e-15 * abs(bound) else 0.0
    return short if abs(short - exact) <= 1e-15 * max(abs(bound), abs(exact)) else exact + MARGIN * change


def _violation(problem: LinearProblem, x: Array) -> float:
    no_prices = {"y": np.zeros(len(problem.row_lower)), "z": np.zeros(len(x))}
    return check(problem, "optimal", {"x": x, **no_prices}).errors.get("primal", np.inf)
