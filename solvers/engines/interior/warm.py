"""Follow the path of each of several like problems from near the end of the last one's, with its scaling and order.

The start mixes that end with the central point (Skajaa, Andersen and Ye, "Warmstarting the homogeneous and self-dual
interior point method for linear and conic quadratic problems", 2013).
"""

from typing import Any, cast

from solvers.arrays import dot
from solvers.engines.interior.engine import PathStep, follow_path
from solvers.engines.interior.kkt import Supervision
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.newton import NewtonSystem
from solvers.engines.interior.point import Point, combination
from solvers.engines.interior.start import starting_point
from solvers.linalg.products import are_equal
from solvers.problems.kinds import Problem
from solvers.restating.form import Statement
from solvers.restating.statements import state
from solvers.run import Run, Steps

CENTRE_SHARE = 0.03


class Paths:
    def __init__(self) -> None:
        self._last: PathStep | None = None
        """The end of the last path that reached a solution."""

    def follow(self, problem: Problem, run: Run) -> Steps:
        statement, last = state(problem), self._last
        if statement.certificate or statement.eased_rows:
            return
        if last and _shape(last.gauge.statement) != _shape(statement):
            last = self._last = None
        gauge = Gauge(statement, last.gauge.units if last else None)
        form, kkt = gauge.form, None
        if last and are_equal(last.gauge.form.A, form.A) and are_equal(last.gauge.form.P, form.P):
            kkt = cast(NewtonSystem, last.system).kkt
        system = NewtonSystem(form, Supervision(run.pause, run.reserve), kkt)
        start = starting_point(system, homogeneous=True)
        if last:
            x, y, s, _, _ = combination(((1 - CENTRE_SHARE) / last.point.tau, CENTRE_SHARE), (last.point, start))
            start = Point(x, y, s, 1.0, dot(x, s) / form.cones.degree)
        for step in follow_path(gauge, system, start, run, "warm" if last else "homogeneous"):
            if step.candidates[0].estimate <= run.options.acceptable:
                self._last = step
            yield step
        self._last = None  # no answer has ended the solve


def _shape(statement: Statement) -> tuple[Any, ...]:
    form = statement.form
    return statement.is_dual, form.A.shape, form.bound_rows, form.cones.nonnegative
