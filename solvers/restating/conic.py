"""`conic` in standard form, as its dual or as its primal: whichever has the smaller Schur complement."""

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse
from solvers.cones.product import Cones
from solvers.cones.triangles import triangle_entries
from solvers.problems.kinds import ConeSizes, ConicProblem
from solvers.restating.form import StandardForm, Statement
from solvers.result import Answer, Claim


def state_conic(problem: ConicProblem) -> Statement:
    tied_rows, tied_variables = tied_pairs(problem)
    if primal_order(problem, len(tied_rows)) < len(problem.c):
        return _as_primal(problem, tied_rows, tied_variables)
    return _as_dual(problem)


def tied_pairs(problem: ConicProblem) -> tuple[Indices, Indices]:
    """Rows of the cones that hold a single variable, which their slack can then replace; each variable once.

    Modelling tools state a matrix variable so. One that is in P stays, since P may not touch a curved cone.
    """
    A = problem.A
    rows = np.flatnonzero(np.diff(A.indptr) == 1)[::-1]  # the semidefinite rows, which come last, choose first
    rows = rows[rows >= problem.cones.zero]
    if problem.P is not None:
        rows = rows[np.diff(problem.P.indptr)[A.indices[A.indptr[rows]]] == 0]
    variables, first = np.unique(A.indices[A.indptr[rows]], return_index=True)
    return rows[first], variables


def primal_order(problem: ConicProblem, tied: int) -> float:
    """The rows and the free variables that the primal statement keeps; infinite where it could bring no gain."""
    return len(problem.b) + len(problem.c) - 2 * tied if problem.cones.semidefinite else np.inf


def _unpacking(sizes: ConeSizes) -> Sparse:
    """The matrix that takes a vector of the problem's rows to whole blocks. Its transpose takes them back."""
    plain = sizes.zero + sizes.nonnegative + sum(sizes.second_order)
    sources, factors, start = [np.arange(plain)], [np.ones(plain)], plain
    for order in sizes.semidefinite:
        rows, cols, scale = triangle_entries(order)
        packed = np.empty((order, order), np.int64)
        packed[rows, cols] = packed[cols, rows] = np.arange(len(rows))
        sources.append(start + packed.ravel())
        factors.append(scale[packed.ravel()])
        start += len(rows)
    source = np.concatenate(sources)
    return sp.csr_array((np.concatenate(factors), source, np.arange(len(source) + 1)), shape=(len(source), start))


def _as_dual(problem: ConicProblem) -> Statement:
    """The form's y is the caller's x, and its x the caller's z."""
    sizes, unpack = problem.cones, _unpacking(problem.cones)
    cones = Cones(sizes.zero, sizes.nonnegative, sizes.second_order, sizes.semidefinite)
    A = sp.csr_array((unpack @ problem.A).T)
    form = StandardForm(A, -problem.c, unpack @ problem.b, cones, Q=problem.P, offset=-problem.offset)

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        if claim == "optimal":
            return {"x": y, "s": s @ unpack, "z": x @ unpack}
        return {"x": y} if claim == "primal_infeasible" else {"z": x @ unpack}

    return Statement(form, recover, sign=-1.0, is_dual=True)


def _as_primal(problem: ConicProblem, tied_rows: Indices, tied_variables: Indices) -> Statement:
    """The form's x is the untied variables, then the slacks: the caller's x is origin + T·x, and s is U·x."""
    sizes, (m, n) = problem.cones, problem.A.shape
    untied, rows = np.setdiff1d(np.arange(n), tied_variables), np.setdiff1d(np.arange(m), tied_rows)
    pack = _unpacking(sizes)[sizes.zero :].T
    U = sp.hstack([sp.csr_array((m, len(untied))), pack], format="csr")
    pivots = problem.A.data[problem.A.indptr[tied_rows]]
    solve_ties = sp.csr_array((1 / pivots, (tied_variables, tied_rows)), shape=(n, m))
    T = sp.csr_array((np.ones(len(untied)), (untied, np.arange(len(untied)))), shape=(n, U.shape[1])) - solve_ties @ U
    origin = solve_ties @ problem.b
    A = sp.csr_array(problem.A[rows] @ T + U[rows])
    A.sort_indices()
    form = StandardForm(
        A=A,
        b=(problem.b - problem.A @ origin)[rows],
        c=problem.c @ T,
        cones=Cones(len(untied), sizes.nonnegative, sizes.second_order, sizes.semidefinite),
        P=None if problem.P is None else sp.csr_array(T.T @ problem.P @ T),
        offset=problem.offset + float(problem.c @ origin),
    )

    def recover(claim: Claim, x: Array, y: Array, s: Array) -> Answer:
        if claim == "dual_infeasible":
            return {"x": T @ x}
        z = U @ s
        z[: sizes.zero] = -y[: sizes.zero]
        return {"x": origin + T @ x, "s": U @ x, "z": z} if claim == "optimal" else {"z": z}

    return Statement(form, recover)
