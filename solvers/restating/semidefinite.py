"""`sdp` and `lmi` in standard form."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Array, Indices, largest
from solvers.cones.product import Cones
from solvers.problems.kinds import MatrixInequality, SemidefiniteProblem
from solvers.problems.stack import BlockLayout, MatrixStack
from solvers.restating.form import StandardForm, Statement
from solvers.result import Answer, Claim


def state_semidefinite(problem: SemidefiniteProblem) -> Statement:
    """Each block is split into the connected components of its data. That is exact, as S is 0 between them."""
    layout, sign = problem.layout, problem.sign
    blocks, original_row = split_into_components(problem)
    split, new_row = BlockLayout(blocks), np.argsort(original_row)

    def renumbered(stack: MatrixStack) -> MatrixStack:
        return replace(stack, rows=new_row[stack.rows], cols=new_row[stack.cols])

    def in_callers_blocks(flat: Array) -> list[Array]:
        if blocks == layout.blocks and (np.diff(original_row) == 1).all():
            return layout.split(flat)
        rows, cols = split.entries()
        whole = np.zeros(layout.size)
        whole[layout.positions(original_row[rows], original_row[cols])] = flat
        return layout.split(whole)

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        if claim == "optimal":
            return {"X": in_callers_blocks(x), "y": sign * y, "S": in_callers_blocks(s)}
        return {"y": y} if claim == "primal_infeasible" else {"X": in_callers_blocks(x)}

    cones = Cones(nonnegative=max(-blocks[0], 0), semidefinite=tuple(order for order in blocks if order > 0))
    form = StandardForm(
        split.flatten(renumbered(problem.A)), problem.b, sign * split.vector(renumbered(problem.C)), cones
    )
    return Statement(form, recover, sign, residual_units=(1 + largest(problem.b), 1 + largest(problem.C.values)))


def state_inequality(problem: MatrixInequality) -> Statement:
    return as_inequality(state_semidefinite(problem.dual()))


def as_inequality(dual: Statement) -> Statement:
    """The statement of an `lmi`, from that of its dual `sdp`."""

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        found = dual.recover(claim, x, y, s)
        if claim == "optimal":
            return {"x": -found["y"], "S": found["S"], "Z": found["X"]}
        return {"x": -found["y"]} if claim == "primal_infeasible" else {"Z": found["X"]}

    return replace(dual, recover=recover, sign=-1.0, is_dual=True)


def split_into_components(problem: SemidefiniteProblem) -> tuple[tuple[int, ...], Indices]:
    """The new blocks, one diagonal block of the single rows first, and the original number of each new row."""
    n = problem.C.order
    places = np.concatenate([problem.C.rows, problem.A.rows]), np.concatenate([problem.C.cols, problem.A.cols])
    labels = connected_components(sp.csr_array((np.ones(len(places[0]), bool), places), shape=(n, n)), directed=False)[
        1
    ]
    sizes = np.bincount(labels)
    single = sizes[labels] == 1
    diagonal = (-int(single.sum()),) if single.any() else ()
    return (*diagonal, *sizes[sizes > 1].tolist()), np.argsort(np.where(single, -1, labels), kind="stable")
