"""`splitting`: the engine of that name alone, whatever the problem's size."""

from solvers.engines.splitting import auto as splitting
from solvers.methods.method import Method

METHOD = Method(
    name="splitting",
    summary="Operator splitting with Anderson acceleration. It forms no Schur complement, and so needs little memory.",
    kinds=("conic", "sdp", "lmi"),
    iterate=lambda problem, parameters, run: splitting.iterate(problem, run),
    source="Garstka, Cannon and Goulart, COSMO: a conic operator splitting method for convex conic problems, 2021",
    iteration_limit=lambda problem, parameters: splitting.MOST_ROUNDS,
)
