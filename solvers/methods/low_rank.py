"""`low_rank`: the engine of that name alone, whatever the problem's shape."""

from solvers.engines.low_rank import engine
from solvers.methods.method import Method

METHOD = Method(
    name="low_rank",
    summary="Newton steps on a thin factor of X, for a large block with few constraints. It finds no certificate.",
    kinds=("sdp", "lmi"),
    iterate=lambda problem, parameters, run: engine.iterate(problem, run),
    source="Burer and Monteiro, A nonlinear programming algorithm for solving semidefinite programs via low-rank "
    "factorization, 2003",
    iteration_limit=lambda problem, parameters: engine.MOST_STEPS,
)
