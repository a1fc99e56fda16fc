"""Certificates do not depend on the quadratic term's size, so they are sought as answers to linear problems.

Path following from an infeasible start runs off along a ray where there is one, but slowly. The homogeneous engine
finds it quickly, at the cost of one `sdp` with the same constraints.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from solvers.arrays import Array, largest
from solvers.cones.nesterov_todd import congruence
from solvers.engines.interior import auto as interior
from solvers.engines.quadratic_sdp.statement import NULL, Statement
from solvers.problems.build import make_problem
from solvers.problems.kinds import SemidefiniteProblem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.result import Answer, Claim
from solvers.run import Candidate, Run, Step, Steps

SOLVED, PROMISING = 1e-7, 1e-3
FAILED_RAYS = 3
"""After an iteration has offered this many certificates in vain, the engine is asked for one."""
STALLED_ITERATIONS = 200


def with_ray_search(steps: Steps, search: Callable[[], Steps], run: Run) -> Steps:
    """Runs `search` once: as soon as the iteration seems to diverge, or else when it ends with nothing proved."""
    suspicions, best, waited = 0, np.inf, 0
    for step in steps:
        yield step
        suspicions += any(candidate.claim != "optimal" for candidate in step.candidates)
        if step.row is not None and isinstance(residual := step.row["primal_residual"], float):
            is_falling = residual < best / 2 or residual < run.options.acceptable
            best, waited = (residual, 0) if is_falling else (best, waited + 1)
        if suspicions >= FAILED_RAYS or waited >= STALLED_ITERATIONS:
            yield from search()
            if not ((best_answer := run.proven()) and best_answer.claim != "optimal"):
                yield from steps
            return
    if not run.proven():
        yield from search()


def _linear_rays(linear: SemidefiniteProblem, claim: Claim, convert: Callable[[Answer], Answer], run: Run) -> Steps:
    """The engine's steps on another problem, offering only its certificates for `claim`, converted."""
    own_run = run.aside(linear)
    note = f"{run.method} did not settle whether there is a solution, so the homogeneous engine sought a certificate"
    if run.options.method != "auto" and note not in run.warnings:
        run.warnings.append(note)

    def converted(found: Candidate) -> Candidate:
        # Converting may repair a rough ray, so it is checked early.
        return Candidate(claim, found.estimate * (found.estimate > PROMISING), lambda: convert(found.build()))

    for step in interior.iterate(linear, own_run):
        row = step.row and step.row | {"primal_objective": None, "dual_objective": None, "phase": "certificate"}
        yield Step(row, [converted(found) for found in step.candidates if found.claim == claim])
        if any(found.claim != claim and found.estimate <= SOLVED for found in step.candidates):
            return
        if (best := run.checked(claim)) and best.verdict.worst <= run.options.acceptable:
            for found in step.candidates:
                own_run.offer(found)  # so that the engine does not start over when it stalls


def infeasibility_rays(
    blocks: tuple[int, ...], A: MatrixStack, b: Array, convert: Callable[[Answer], Answer], run: Run
) -> Steps:
    """Certificates against A(X) = b with X ⪰ 0, for rows that are scaled to about 1."""
    flat = BlockLayout(blocks).flatten(A)
    # Rows that contradict each other need no cone: take the part of b that lies outside their range.
    values, vectors = scipy.linalg.eigh((flat @ flat.T).toarray(), driver="evd", check_finite=False)
    null = vectors[:, values <= NULL * values[-1]]
    if largest(y := null @ (b @ null)) > NULL * largest(b):
        yield Step(candidates=[Candidate("primal_infeasible", 0.0, lambda: convert({"y": y}))])
    rows = np.arange(A.order)
    trace = MatrixStack(
        1, A.order, 0 * rows, rows, rows, np.ones(A.order)
    )  # as the cost, it gives the dual an interior
    yield from _linear_rays(SemidefiniteProblem(blocks, trace, A, b), "primal_infeasible", convert, run)


def search_rays(statement: Statement, run: Run) -> Steps:
    program = statement.program
    if len(program.b):
        blocks, A = program.layout.blocks, statement.rows
        yield from infeasibility_rays(blocks, A, program.b, lambda ray: statement.contradiction(ray["y"]), run)
    if not run.proven():
        yield from _search_direction(statement, run)


def _search_direction(statement: Statement, run: Run) -> Steps:
    """The linear problem in the Z of X = NZNᵀ, on which the quadratic term vanishes."""
    problem, program = statement.problem, statement.program
    if not any(program.terms):
        yield from _linear_rays(replace(problem, P=None, b=0 * problem.b), "dual_infeasible", lambda ray: ray, run)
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
    assert isinstance(linear, SemidefiniteProblem)
    yield from _linear_rays(linear, "dual_infeasible", extended, run)
