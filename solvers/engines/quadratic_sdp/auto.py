"""What `auto` does for a `qsdp`."""

from dataclasses import replace

from solvers.engines.interior import auto as interior
from solvers.engines.interior.search import with_ray_search
from solvers.engines.quadratic_sdp import conic
from solvers.engines.quadratic_sdp.path import follow_path, predictor_corrector, restart_path
from solvers.engines.quadratic_sdp.program import PathPoint
from solvers.engines.quadratic_sdp.rays import search_rays
from solvers.engines.quadratic_sdp.statement import ScaledProblem
from solvers.problems.kinds import SemidefiniteProblem
from solvers.run import Run, Steps

SMALL_ORDER, MANY_BLOCKS = 12, 4
"""Up to this order, a block's P⊗P costs the compiled engine less than the calls for one block cost here."""


def iterate(problem: SemidefiniteProblem, run: Run) -> Steps:
    run.method = "interior_point"
    if problem.P is None or not len(problem.P.values):
        yield from interior.iterate(replace(problem, P=None), run)
        return
    statement = ScaledProblem.of(problem)
    if max(problem.blocks) <= SMALL_ORDER and (len(problem.blocks) >= MANY_BLOCKS or max(problem.blocks) < 0):
        yield from conic.iterate(statement, run)
        if run.proven():
            return
    steps = follow_path(PathPoint.start(statement.program), predictor_corrector, statement.offer)
    yield from with_ray_search(steps, lambda: search_rays(statement, run), run)
    yield from restart_path(statement.program, predictor_corrector, statement.offer, run)
