"""What `auto` does for an `lcp`."""

from collections.abc import Generator

import numpy as np

from solvers.arrays import Array
from solvers.engines.complementarity import block_pivoting, lemke, m_matrix
from solvers.engines.complementarity.scaled import Scaled, has_m_matrix_signs
from solvers.engines.interior import auto as interior
from solvers.engines.interior.search import relaying
from solvers.problems.kinds import ComplementarityProblem, LinearProblem
from solvers.run import Run, Step, Steps
from solvers.verify.convexity import is_monotone


def iterate(problem: ComplementarityProblem, run: Run) -> Steps:
    if has_m_matrix_signs(problem.M):
        yield from m_matrix.iterate(Scaled.of(problem))
    if not (run.proven() or is_monotone(problem.M)):
        yield from _search(Scaled.of(problem), run)
    if not run.proven():
        run.method = "interior_point"  # which also copes with an M that is nearly monotone, even a singular one
        yield from interior.iterate(problem, run)


def _search(scaled: Scaled, run: Run) -> Steps:
    """No method is sure to solve a problem that is not monotone, but the final check can judge what one finds."""
    yield Step(candidates=[scaled.candidate(np.zeros(len(scaled.q)))])
    run.method = "block_pivoting"
    yield from block_pivoting.iterate(scaled, scaled.q < 0)
    if run.proven():
        return
    run.method = "interior_point"
    least = yield from _least_point(scaled, run)
    if run.proven():
        return
    run.method = "block_pivoting"
    yield from block_pivoting.iterate(scaled, least > scaled.M @ least + scaled.q)
    if len(scaled.q) <= lemke.LARGEST_ORDER and not run.proven():
        run.method = "lemke"
        yield from lemke.iterate(scaled)


def _least_point(scaled: Scaled, run: Run) -> Generator[Step, None, Array]:
    """Minimises Σx over x ≥ 0 with Mx + q ≥ 0, and offers the certificate if there is no such x.

    Where M has no positive entry off its diagonal, that x is a solution (Cottle and Veinott 1972).
    """
    n = len(scaled.q)
    unbounded = np.full(n, np.inf)
    linear = LinearProblem(np.ones(n), scaled.M, -scaled.q, unbounded, np.zeros(n), unbounded)
    relay = relaying("primal_infeasible", lambda ray: {"y": np.maximum(ray["y"], 0) * scaled.row_scales})
    own = yield from run.solve_aside(linear, interior.iterate, relay=relay)
    own.proven()
    best = own.checked("optimal")
    return best.answer["x"] if best else np.zeros(n)
