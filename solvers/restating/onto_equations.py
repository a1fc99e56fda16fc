"""Move the factors of an X that nearly meets its equations onto them, by Gauss-Newton steps of least length.

Completing X raises its diagonal slightly, which large coefficients magnify. As SV is nearly 0, the gap hardly changes.
"""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, sums
from solvers.linalg.ldl import SparseLDL
from solvers.problems.kinds import SemidefiniteProblem

MOVED = 6
"""Only the longest columns move."""
DAMPING, STEPS = 1e-10, 3
MOST_PAIRS = 5e6
"""Of equations that share a line. With more, the factors are left as they are."""


def onto_equations(problem: SemidefiniteProblem, factors: list[Array]) -> list[Array]:
    A, n, m = problem.A, problem.A.order, len(problem.b)
    off = A.rows != A.cols
    keys, pair = np.unique(np.append(A.which * n + A.rows, (A.which * n + A.cols)[off]), return_inverse=True)
    equation, line = np.divmod(keys, n)
    if not 0 < (np.bincount(line) ** 2).sum() <= MOST_PAIRS:
        return factors
    lines_of_A = sp.csr_array(
        (np.append(A.values, A.values[off]), (pair, np.append(A.cols, A.rows[off]))), (len(keys), n)
    )
    V, first_rows = np.zeros((n, max(each.shape[1] for each in factors))), problem.layout.first_rows
    for first, each in zip(first_rows, factors, strict=False):
        V[first : first + len(each), : each.shape[1]] = each @ np.linalg.eigh(each.T @ each)[1][:, ::-1]

    def levels(V: Array) -> Array:
        return sums(equation, np.einsum("ij,ij->i", lines_of_A @ V, V[line]), m)

    moved, wanted = V[:, :MOVED], problem.b - levels(V[:, MOVED:])
    width, slopes = moved.shape[1], 2 * (lines_of_A @ moved)
    lengths = np.sqrt(sums(equation, (slopes**2).sum(axis=1), m))
    lengths[lengths == 0] = np.inf
    places = equation.repeat(width), (line[:, None] * width + np.arange(width)).ravel()
    J = sp.csr_array(((slopes / lengths[equation, None]).ravel(), places), (m, n * width))
    normal = sp.triu(J @ J.T + DAMPING * sp.eye_array(m), format="coo")
    (system := SparseLDL(normal.row, normal.col, np.ones(m))).factor(normal.data)
    missing = wanted - levels(moved)
    for _ in range(STEPS):
        trial = moved + (system.solve(missing / lengths) @ J).reshape(n, width)
        if not np.linalg.norm(left := wanted - levels(trial)) < np.linalg.norm(missing):
            break
        moved[:], missing = trial, left
    return [
        V[first : first + len(each), : each.shape[1]].copy() for first, each in zip(first_rows, factors, strict=False)
    ]
