"""HiGHS as a reference, and models that several tests use."""

import highspy
import numpy as np
import scipy.sparse as sp

from solvers import Observer


class Trace(Observer):
    def __init__(self):
        self.rows = []

    def record(self, row):
        self.rows.append(row)


def stacked(problem):
    """The variables and then the rows, with their bounds."""
    M = np.vstack([np.eye(len(problem.c)), problem.A.toarray()])
    return M, np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]


def highs(c, A, row_lower, row_upper, lower=-np.inf, upper=np.inf, sense="min"):
    solver, A = highspy.Highs(), sp.csr_array(A)
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.addVars(len(c), np.full(len(c), lower), np.full(len(c), upper))
    solver.changeColsCost(len(c), np.arange(len(c)), c)
    solver.addRows(A.shape[0], row_lower, row_upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    solver.changeObjectiveSense(highspy.ObjSense.kMinimize if sense == "min" else highspy.ObjSense.kMaximize)
    solver.run()
    return solver


def highs_on(problem):
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    return highs(problem.c, problem.A, *bounds, problem.sense)


def is_feasible(M, lower, upper):
    return (
        not len(M) or highs(np.zeros(M.shape[1]), M, lower, upper).getModelStatus() == highspy.HighsModelStatus.kOptimal
    )


def assignment(costs):
    """Its rows are dependent, and each of its vertices is degenerate."""
    n = len(costs)
    A = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    return {"kind": "lp", "c": np.ravel(costs), "A": A, "row_lower": 1, "row_upper": 1}


def degenerate(seed, m=12, n=18):
    """Small integers, with ties everywhere, free variables, and rows and columns that are repeated or summed."""
    rng = np.random.default_rng(seed)
    A = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < 0.3)
    A[:, -1], A[-1], A[-2] = A[:, 0], A[0], A[1] + A[2]
    x = rng.integers(-2, 3, n)
    levels = np.r_[x, A @ x].astype(float)
    below, above = rng.choice([0, 0, 1, np.inf], (2, n + m))
    prices = rng.integers(0, 2, n + m) * (below == 0) - rng.integers(0, 2, n + m) * (above == 0)
    c, lower, upper = prices[:n] + A.T @ prices[n:], levels - below, levels + above
    fields = {"kind": "lp", "c": c, "A": A, "lower": lower[:n], "upper": upper[:n]}
    return fields | {"row_lower": lower[n:], "row_upper": upper[n:]}, c @ x


def in_other_units(fields, seed, decades=3):
    rng, (m, n) = np.random.default_rng(seed), fields["A"].shape
    rows, columns = 10 ** rng.uniform(-decades, decades, m), 10 ** rng.uniform(-decades, decades, n)
    scaled = {"A": rows[:, None] * fields["A"] * columns, "c": fields["c"] * columns}
    scaled |= {name: fields[name] * rows for name in ("row_lower", "row_upper")}
    return fields | scaled | {name: fields[name] / columns for name in ("lower", "upper") if name in fields}
