"""The interior-point engine, polished. Where an LP's factors are dear, the simplex method first gets a try.

Some such problems need less than a pivot for each row, and none of the fill that makes those factors dear.
"""

import numpy as np

from solvers.arrays import Sparse
from solvers.engines.interior import auto as interior
from solvers.engines.simplex import auto as simplex
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_slacks
from solvers.finishing.polish import polished
from solvers.finishing.polish_digits import with_short_digits
from solvers.linalg.ordering import CROWDED, SCATTERED
from solvers.problems.kinds import Problem
from solvers.restating.form import Reduced
from solvers.result import Answer, Claim
from solvers.run import Run, Steps, restated

DEAR = 1e9
"""The work of a factorisation, in multiplications: about a second for the engine's whole path."""
FIRST_SHARE, EARNED_SHARE = 0.02, 0.3
"""The simplex method's operations for each of those: what it gets in any case, and what more it earns by mending all
its faults. A share of 0.7 would take about as long as the engine."""


def _iterate(problem: Problem, run: Run) -> Steps:
    steps, attempt = interior.iterate(problem, run), None
    for step in steps:
        yield step
        if not (
            isinstance(step, interior.Prepared) and (reduced := step.statement.reduced) and reduced.model.is_linear
        ):
            break
        if (work := step.work or _products(reduced.model.linear.A)) >= DEAR:
            run.method, attempt = "simplex", attempt or _Try(problem, reduced)
            yield from attempt.go_on(work)
            run.method = "interior_point"
    del attempt  # its memory is wanted for the factors
    yield from steps


def _products(A: Sparse) -> float:
    """The work of AAᵀ or AᵀA alone, without its dense lines. Where that is dear, so is the search for an order."""
    sides = zip((np.diff(A.indptr), np.bincount(A.indices)), A.shape[::-1], strict=True)
    return SCATTERED * min(
        float(np.square(each[each < CROWDED * size**0.5], dtype=float).sum()) for each, size in sides
    )


class _Try:
    def __init__(self, problem: Problem, reduced: Reduced) -> None:
        def restore(claim: Claim, answer: Answer) -> Answer:
            whole = reduced.restore(claim, answer | {"s": np.zeros(0)})
            return with_short_digits(problem, whole) if claim == "optimal" else whole

        small = reduced.model.linear
        self._engine = at_slacks(Program.of(small))
        self._most_faults = max(self._engine.faults, 1)
        self._steps = restated(simplex.iterate(small, self._engine, np.inf, getattr(problem, "sign", 1.0)), restore)

    def go_on(self, work: float) -> Steps:
        for step in self._steps:
            yield step
            self._most_faults = max(self._most_faults, faults := self._engine.faults)
            if self._engine.work > (FIRST_SHARE + EARNED_SHARE * (1 - faults / self._most_faults)) * work:
                return


iterate = polished(_iterate)
