"""Least squares as a quadratic SDP (Kang 2008, section 2.4), in which each bound is a cone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import largest
from solvers.engines.least_squares.answers import Point
from solvers.engines.least_squares.form import Form, plus
from solvers.engines.quadratic_sdp.program import PathPoint, QuadraticForm
from solvers.problems.stack import BlockLayout
from solvers.restating.constraints import with_slacks
from solvers.run import Candidate


@dataclass(frozen=True, eq=False)
class AsQuadratic:
    """For a form that was not whitened."""

    form: Form

    @cached_property
    def program(self) -> QuadraticForm:
        form, n = self.form, len(self.form.C)
        blocks, rows = with_slacks(form.stack, form.equalities)
        layout = BlockLayout(blocks)
        at_zero = form.gradient(np.zeros((n, n)))
        terms = [] if form.squares is not None else [np.eye(n) if form.W is None else form.W]
        return QuadraticForm(
            layout=layout,
            c=np.r_[(at_zero + at_zero.T).ravel() / 2, np.zeros(layout.size - n * n)],
            A=layout.flatten(rows),
            b=form.b,
            terms=[terms, []][: len(blocks)],
            cost=form.cost,
            offset=form.offset / form.cost - float(np.vdot(at_zero, form.C)) / 2,
            squares=form.squares,
            upper=None if form.data.upper is None else plus(np.zeros((n, n)), form.width),
        )

    def offer(self, iterate: PathPoint) -> list[Candidate]:
        form, (Y, *_), (V, *rest) = self.form, *map(self.program.cones.split, (iterate.x, iterate.s))
        U, complementarity = None, np.vdot(V, Y)
        if self.program.upper is not None:
            U = rest[-1]
            complementarity += np.vdot(U, self.program.upper - Y)
        point = Point(
            form,
            Y,
            form.signed(iterate.y),
            lambda: (V, U),
            complementarity=float(complementarity),
            dual_residual=iterate.measures["dual_residual"],
            bound_residual=largest(iterate.headroom) / (1 + largest(Y)),
        )
        return list(point.step().candidates)
