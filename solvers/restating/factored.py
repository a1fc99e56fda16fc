"""The answer to an `sdp` or an `lmi` from X's factors and from y, with nothing the size of a dense block."""

import numpy as np

from solvers.arrays import Array
from solvers.problems.blocks import factor_blocks, sparse_blocks
from solvers.problems.stack import MatrixStack
from solvers.problems.standard import Semidefinite, standard
from solvers.result import Answer


def factored_answer(problem: Semidefinite, factors: list[Array] | None, y: Array | None) -> Answer:
    """With both it is a solution, and with one a certificate. They are those of the `standard` problem."""
    sdp, answer = standard(problem), Answer()
    if factors is not None:
        answer["X" if sdp is problem else "Z"] = factor_blocks(factors, sdp.layout)
    if y is not None:
        answer |= {"y": y} if sdp is problem else {"x": 0.0 - y}
    if factors is not None and y is not None:
        C, A = sdp.C, sdp.A
        rows, values = np.append(C.rows, A.rows), sdp.sign * np.append(C.values, -y[A.which] * A.values)
        S = MatrixStack.from_triangles(1, C.order, 0 * rows, rows, np.append(C.cols, A.cols), values)
        answer["S"] = sparse_blocks(S, sdp.layout)
    return answer
