"""A `conic` problem in units in which its matrix is equilibrated, and its right side and costs have length 1."""

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm

from solvers.arrays import Array, Sparse, largest, rows_of
from solvers.cones.table import nearest_in, rows_of_each
from solvers.linalg.equilibration import equilibrate
from solvers.linalg.operator import Operator
from solvers.problems.kinds import ConeSizes, ConicProblem
from solvers.verify.rounding import FAR


class Scaled:
    """The problem's own x, s and z are these times `x_unit`, `s_unit` and `z_unit`."""

    def __init__(self, problem: ConicProblem) -> None:
        self.problem, self.project = problem, nearest_in(problem.cones)
        n, sizes = len(problem.c), rows_of_each(problem.cones)
        P = sp.csr_array((n, n)) if problem.P is None else problem.P
        cone_of_row = np.repeat(np.arange(len(sizes)), sizes)
        cone_of_entry = cone_of_row[rows_of(problem.A)]
        by_cone, by_column = equilibrate(cone_of_entry, problem.A.indices, problem.A.data, (len(sizes), n))
        by_row = by_cone[cone_of_row]
        by_row /= _excess(by_row * problem.b, problem.cones)
        primal_size = float(norm(by_row * problem.b)) or 1.0
        curvature = largest(P.diagonal() * by_column**2)
        dual_size = max(float(norm(by_column * problem.c)), primal_size * curvature) or 1.0

        self.x_unit, self.s_unit, self.z_unit = primal_size * by_column, primal_size / by_row, dual_size * by_row
        self.objective_unit = primal_size * dual_size
        self.cost_unit = self.objective_unit / self.x_unit
        self.b, self.c = problem.b / self.s_unit, problem.c / self.cost_unit
        self.A, self.P = _between(by_row, problem.A, by_column), _between(1 / self.cost_unit, P, self.x_unit)
        self.times_A, self.times_P = Operator.of(self.A), Operator.of(self.P)
        self.times_At = self.times_A.T


def _excess(b: Array, cones: ConeSizes) -> Array:
    """How many times too large each right side is. A limit far beyond all the others may only stand for none."""
    sizes, is_limit = np.abs(b), b > 0
    is_limit[: cones.zero] = is_limit[cones.zero + cones.nonnegative :] = False
    ladder = np.unique(sizes[(sizes > 0) & (sizes >= largest(sizes[~is_limit]))])
    gaps = np.flatnonzero(ladder[1:] > FAR * ladder[:-1])
    return np.maximum(sizes / ladder[gaps[0]], 1.0) if len(gaps) else np.ones(len(b))


def _between(left: Array, matrix: Sparse, right: Array) -> Sparse:
    values = left[rows_of(matrix)] * matrix.data * right[matrix.indices]
    return sp.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
