"""`low_rank`: the engine of that name, whatever the problem's shape."""

from solvers.engines.interior.search import with_ray_search
from solvers.engines.low_rank import engine
from solvers.methods import matrix_cones
from solvers.methods.method import Method, Parameters
from solvers.problems.standard import Semidefinite
from solvers.run import Run, Step, Steps


def iterate(problem: Semidefinite, parameters: Parameters, run: Run) -> Steps:
    def only_rays(step: Step) -> Step:
        rays = [each for each in step.candidates if each.claim != "optimal"]
        return Step(step.row and step.row | {"phase": "feasibility"}, rays)

    def search() -> Steps:
        yield from run.solve_aside(problem, matrix_cones.iterate, relay=only_rays)

    return with_ray_search(engine.iterate(problem, run), search, run)


METHOD = Method(
    name="low_rank",
    summary="Newton steps on a thin factor of X, for a large block with few constraints.",
    kinds=("sdp", "lmi"),
    iterate=iterate,
    source="Burer and Monteiro, A nonlinear programming algorithm for solving semidefinite programs via low-rank "
    "factorization, 2003",
    iteration_limit=lambda problem, parameters: engine.MOST_STEPS,
)
