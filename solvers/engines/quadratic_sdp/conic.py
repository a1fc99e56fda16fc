"""A `qsdp` as a `conic` problem whose variables are the blocks' triangles. Only for small blocks: it forms P⊗P."""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Sparse
from solvers.cones.triangles import triangle_entries
from solvers.engines.interior import auto as interior
from solvers.engines.quadratic_sdp.hessians import congruence_matrix
from solvers.engines.quadratic_sdp.program import PathPoint, QuadraticForm
from solvers.engines.quadratic_sdp.statement import ScaledProblem
from solvers.problems.kinds import ConeSizes, ConicProblem
from solvers.result import Answer, Claim
from solvers.run import Run, Steps, restated


def iterate(statement: ScaledProblem, run: Run) -> Steps:
    program, m = statement.program, len(statement.program.b)
    blocks = program.layout.blocks
    order = sorted(range(len(blocks)), key=lambda k: blocks[k] > 0)  # the cones come with the orthant first
    unpack = sp.vstack([_unpacking(program, k) for k in order], format="csr").T
    size = unpack.shape[1]
    conic = ConicProblem(
        c=program.c @ unpack,
        A=sp.vstack([program.A @ unpack, -sp.eye_array(size)], format="csr"),
        b=np.r_[program.b, np.zeros(size)],
        cones=ConeSizes(m, -sum(n for n in blocks if n < 0), (), tuple(n for n in blocks if n > 0)),
        P=sp.csr_array(sp.block_diag([_quadratic(blocks[k], program.terms[k]) for k in order])),
    )

    def translate(claim: Claim, answer: Answer) -> Answer:
        if claim == "primal_infeasible":
            return statement.contradiction(-answer["z"][:m])
        if claim == "dual_infeasible":
            return statement.direction(unpack @ answer["x"])
        return statement.solution(
            PathPoint(program, unpack @ answer["s"][m:], -answer["z"][:m], unpack @ answer["z"][m:])
        )

    for step in restated(interior.iterate(conic, run), translate):
        for name in ("primal_objective", "dual_objective"):
            if step.row and isinstance(value := step.row.get(name), float):
                step.row[name] = value * program.cost
        yield step


def _unpacking(program: QuadraticForm, k: int) -> Sparse:
    """A row for each of block k's variables: the flat matrix that it stands for."""
    n, start, size = program.layout.blocks[k], program.layout.starts[k], program.layout.size
    if n < 0:
        return sp.eye_array(-n, size, k=start, format="csr")
    i, j, halves = triangle_entries(n)
    places = np.tile(np.arange(len(i)), 2), start + np.r_[i * n + j, j * n + i]
    return sp.csr_array((np.tile(np.where(i == j, 0.5, halves), 2), places), shape=(len(i), size))


def _quadratic(n: int, terms: list[Array]) -> Sparse:
    if n < 0:
        return sp.diags_array(sum((p**2 for p in terms), np.zeros(-n)), format="csr")
    entries = triangle_entries(n)
    total = sum((congruence_matrix(P, *entries) for P in terms), np.zeros((len(entries[0]),) * 2))
    return sp.csr_array((total + total.T) / 2)
