"""The bounds for which Kang's thesis has an explicit projection, which `quasi_newton` and `dykstra` rest on."""

import numpy as np

from solvers.arrays import Array, largest
from solvers.engines.least_squares.dual import Dual
from solvers.engines.least_squares.faces import find_exposure
from solvers.engines.least_squares.form import Form, plus
from solvers.engines.least_squares.spectral import Projection, eigh
from solvers.linalg.dense import matmul
from solvers.problems.kinds import CorrelationProblem, LeastSquaresProblem

COMMUTING = 1e-11


def objection(problem: LeastSquaresProblem | CorrelationProblem) -> str | None:
    if problem.H is not None:
        return "with entry weights H, clipping eigenvalues is not the projection onto the bounds"
    if isinstance(problem, CorrelationProblem) or problem.upper is None:
        return None
    if problem.W is not None:
        return "with both W and an upper bound, clipping eigenvalues is not the projection onto the bounds"
    if np.ndim(problem.lower) == np.ndim(problem.upper) == 0:
        return None
    # A random combination of the rows, applied to a random vector, stands for all of them.
    rng, (A, G) = np.random.default_rng(0), (problem.A, problem.G)
    B, v = plus(plus(np.zeros_like(problem.C), problem.upper), -problem.lower), rng.standard_normal(len(problem.C))
    rows = (each.combine(rng.standard_normal(each.count) / np.maximum(each.norms(), 1e-300)) for each in (A, G))
    for M in (plus(problem.C.copy(), -problem.lower), *rows):
        if largest(M @ (B @ v) - B @ (M @ v)) > COMMUTING * largest(np.abs(M) @ (np.abs(B) @ np.abs(v))):
            return "it can project onto a matrix bound only if upper − lower commutes with C − lower and each A and G"
    return None


def dual_of(form: Form) -> Dual:
    if not isinstance(form.width, np.ndarray):
        return Dual.clipping(form, find_exposure(form))
    widths, Q = eigh(form.width)
    eigenspaces = np.split(Q, 1 + np.flatnonzero(np.diff(widths) > COMMUTING * largest(widths)), axis=1)

    def project_commuting(M: Array) -> Projection:
        """Theorem 4.1.3. M has a block for each eigenspace of the bound, clipped on its own (corollary 3.2.11)."""
        blocks = [eigh(matmul(E.T, matmul(M, E))) for E in eigenspaces]
        vectors = np.hstack([matmul(E, block) for E, (_, block) in zip(eigenspaces, blocks, strict=True)])
        return Projection(M, np.concatenate([values for values, _ in blocks]), vectors, np.maximum(widths, 0))

    return Dual(form, project_commuting)
