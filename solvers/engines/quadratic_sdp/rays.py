"""Rays for a `qsdp`. They do not depend on the quadratic term's size, so they are those of linear problems.

Path following from an infeasible start runs off along a ray where there is one, but slowly. The homogeneous engine
finds it quickly, at the cost of one `sdp` with the same constraints.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, largest
from solvers.cones.nesterov_todd import congruence
from solvers.engines.interior import auto as interior
from solvers.engines.interior.search import relaying, seek_contradiction
from solvers.engines.quadratic_sdp.statement import NULL, ScaledProblem
from solvers.problems.build import make_problem
from solvers.problems.stack import BlockLayout
from solvers.restating.constraints import constraints_of
from solvers.result import Answer
from solvers.run import Run, Steps


def search_rays(statement: ScaledProblem, run: Run) -> Steps:
    if len(statement.program.b):
        yield from seek_contradiction(constraints_of(statement.problem), run)
    if not run.proven():
        yield from _search_direction(statement, run)


def _search_direction(statement: ScaledProblem, run: Run) -> Steps:
    """The linear problem in the Z of X = NZNᵀ, on which the quadratic term vanishes."""
    problem, program = statement.problem, statement.program
    if not any(program.terms):
        homogeneous = replace(problem, P=None, b=0 * problem.b)
        yield from run.solve_aside(homogeneous, interior.iterate, relay=relaying("dual_infeasible", lambda ray: ray))
        return
    bases = statement.null_spaces
    kept = [k for k, N in enumerate(bases) if N.size]
    if not kept:
        return
    layout = BlockLayout(tuple(bases[k].shape[1] if bases[k].ndim == 2 else -len(bases[k]) for k in kept))

    def restricted(flat: Array) -> sp.coo_array:
        blocks = program.layout.split(flat)
        parts = [
            congruence(N.T, blocks[k]) if (N := bases[k]).ndim == 2 else sp.diags_array(blocks[k][N]) for k in kept
        ]
        M = sp.coo_array(sp.block_diag(parts))
        M.data[np.abs(M.data) <= NULL * largest(flat)] = 0
        return M

    def extended(ray: Answer) -> Answer:
        x = np.zeros(program.layout.size)
        blocks = program.layout.split(x)
        for k, Z in zip(kept, ray["X"], strict=True):
            if Z.ndim == 2:
                blocks[k][:] = congruence(bases[k], Z)
            else:
                blocks[k][bases[k]] = Z
        return statement.direction(x)

    A = [restricted(program.A[[k]].toarray()[0]) for k in range(len(program.b))]
    linear = make_problem(
        {"kind": "sdp", "blocks": layout.blocks, "C": restricted(program.c), "A": A, "b": 0 * program.b}
    )
    yield from run.solve_aside(linear, interior.iterate, relay=relaying("dual_infeasible", extended))
