"""`discretization`: Xi and Luo's algorithm 1, which asks yᵀF(x)y ≥ 0 only on a grid, and solves that LP."""

import math

import numpy as np
from pydantic import Field

from solvers.arrays import Array
from solvers.methods.cuts import MOST_ENTRIES, CutProgram, Cuts, full_blocks
from solvers.methods.method import Method, Parameters
from solvers.problems.standard import Semidefinite
from solvers.result import Claim
from solvers.run import Run, Step, Steps

MOST_POINTS = 2_000_000
OUTCOMES: dict[Claim | None, str] = {
    "optimal": "was solved, but its objective only bounds the true one",
    "primal_infeasible": "is unbounded, which proves nothing, so the objective is no bound",
}
"""By what was proven of (D3), where that does not settle the caller's problem."""


class DiscretizationParameters(Parameters):
    h: int = Field(default=10, ge=1, le=10**6, description="Each edge of the cube is cut into 2h + 1 parts.")


def iterate(problem: Semidefinite, parameters: DiscretizationParameters, run: Run) -> Steps:
    relaxation = CutProgram(Cuts(problem), [half_grid(order, parameters.h) for order in problem.blocks if order > 0])
    yield from relaxation.solve(run, is_traced=True)
    yield Step(candidates=relaxation.candidates())
    if not run.proven():
        outcome = OUTCOMES.get(relaxation.claim, "was not solved accurately enough to bound the objective")
        run.warnings.append(f"the LP of the grid's inequalities {outcome}; try a larger h, or cutting_plane")


def half_grid(n: int, h: int) -> Array:
    """Step 3's points on the surface of [−1, 1]ⁿ, as unit vectors. Of y and −y, which give the same cut, only one."""
    nodes = np.linspace(-1, 1, 2 * h + 2)
    # On face k, yₖ is the first entry of size 1, and is positive.
    faces = [np.meshgrid(*[nodes[1:-1]] * k, nodes[-1:], *[nodes] * (n - 1 - k)) for k in range(n)]
    points = np.concatenate([np.reshape(face, (n, -1)).T for face in faces])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _objection(problem: Semidefinite, parameters: DiscretizationParameters) -> str | None:
    excess = _excess(problem, parameters.h)
    return excess and f"at h = {parameters.h} the grid has {excess}; lower h, or use cutting_plane"


def _excess(problem: Semidefinite, h: int) -> str | None:
    """The grid's size, where that is too large. Each block has (2h + 2)ⁿ − (2h)ⁿ points."""
    n = max(0, *problem.blocks)
    if (digits := n * math.log10(2 * h + 2)) > 30:  # too many to count exactly, or to print
        digits += math.log10(1 - (h / (h + 1)) ** n)
        return f"about {10 ** (digits % 1):.1f}e{int(digits)} points, past the limit of {MOST_POINTS:,}"
    grids = [((2 * h + 2) ** order - (2 * h) ** order, count) for order, count in full_blocks(problem)]
    points, entries = sum(size for size, _ in grids), sum(size // 2 * count for size, count in grids)
    if points > MOST_POINTS:
        return f"{points:,} points, past the limit of {MOST_POINTS:,}"
    if entries > MOST_ENTRIES:
        return f"{points:,} points and its LP {entries:,} entries, past the limit of {MOST_ENTRIES:,}"
    return None


METHOD = Method(
    name="discretization",
    summary="Bounds the optimum by one LP, which tests the matrix inequality on a fixed grid. For very small blocks.",
    kinds=("lmi", "sdp"),
    iterate=iterate,
    parameters=DiscretizationParameters,
    source="Xi Mingxiao and Luo Honglin, Solving semidefinite programs via discretization method for solving "
    "semiinfinite programming problems, 2018",
    objection=_objection,
)
