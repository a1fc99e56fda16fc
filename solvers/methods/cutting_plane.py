"""`cutting_plane`: Xi and Luo's LP, with the grid built as it goes from the eigenvectors that F(x) ⪰ 0 fails on.

One iteration is one LP. Where that is unbounded, the cuts come from its ray x, on which Σ xᵢFᵢ ⪰ 0 fails.
"""

import math

import numpy as np
import scipy.linalg
from pydantic import Field

from solvers.methods import discretization
from solvers.methods.cuts import MOST_ENTRIES, CutProgram, Cuts, full_blocks
from solvers.methods.method import Method, Parameters
from solvers.problems.standard import Semidefinite
from solvers.run import Run, Step, Steps

BOXES = (math.inf, *(10.0**power for power in range(1, 11)))
"""None at first. While few cuts hold x it can drift too far for the LP to be solved, and then the next applies."""
NEGLIGIBLE = 1e-6
"""An eigenvector's smaller entries are dropped. They barely change its cut, and would spoil the LP's scaling."""
FEWEST_ROUNDS = 10


class CuttingPlaneParameters(Parameters):
    cuts: int = Field(
        default=100, ge=1, le=10_000, description="The most eigenvectors that a round adds to a block, lowest first."
    )


def iterate(problem: Semidefinite, parameters: CuttingPlaneParameters, run: Run) -> Steps:
    cuts = Cuts(problem)
    vectors = [np.eye(order) for order in problem.blocks if order > 0]
    boxes = list(BOXES)
    while boxes:
        relaxation = CutProgram(cuts, vectors, boxes[0])
        if relaxation.program.A.nnz > MOST_ENTRIES:
            run.warnings.append(f"cutting_plane stopped when its LP passed {MOST_ENTRIES:,} entries; use auto")
            return
        yield from relaxation.solve(run, is_traced=False)
        row = {
            name: value
            for name, value in relaxation.last_row.items()
            if name.endswith(("objective", "residual", "gap"))
        }
        row = (row if relaxation.claim == "optimal" else {}) | {"cuts": relaxation.size, "box": boxes[0]}
        if relaxation.claim in (None, "dual_infeasible"):
            yield Step(row, relaxation.candidates())
            del boxes[0]
            continue

        spectra = [scipy.linalg.eigh(block, check_finite=False) for block in relaxation.full_slack_blocks()]
        lowest = min((values[0] for values, _ in spectra), default=math.inf)
        yield Step(row | {"lowest_eigenvalue": lowest}, relaxation.candidates())
        # A cut that fails by no more than those in the LP do would change nothing.
        noise = 2 * relaxation.violation()
        new = [(V * (np.abs(V) > NEGLIGIBLE)).T[values < -noise][: parameters.cuts] for values, V in spectra]
        vectors = [np.concatenate(pair) for pair in zip(vectors, new, strict=True)]
        if not any(map(len, new)) and run.proven():
            return
        if not any(map(len, new)) or relaxation.pressure() > -lowest / cuts.size_of_F0:
            del boxes[0]


def _objection(problem: Semidefinite, parameters: CuttingPlaneParameters) -> str | None:
    entries = sum(
        (order + FEWEST_ROUNDS * min(order, parameters.cuts)) * count for order, count in full_blocks(problem)
    )
    if entries > MOST_ENTRIES:
        return (
            f"within {FEWEST_ROUNDS} rounds its LP could have {entries:,} entries, past the limit of {MOST_ENTRIES:,}"
        )
    return None


METHOD = Method(
    name="cutting_plane",
    summary="Solves LPs, adding to each the eigenvectors on which the last one's answer fails. For small problems.",
    kinds=("lmi", "sdp"),
    iterate=iterate,
    parameters=CuttingPlaneParameters,
    source=discretization.METHOD.source,
    iteration_limit=lambda problem, parameters: 1000,
    objection=_objection,
)
