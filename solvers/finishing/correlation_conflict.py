"""A few of a correlation matrix's fixed entries that already cannot hold together."""

import numpy as np
import scipy.linalg

from solvers.arrays import Array, Indices, Mask
from solvers.engines.least_squares import auto as least_squares
from solvers.finishing.auxiliary import Findings, Work, adding, passing, solved
from solvers.finishing.thinning import thin
from solvers.problems.kinds import CorrelationProblem
from solvers.run import Checked, Run, Step

MOST_SCANNED = 200
"""The likeliest rows, among which every pair and every three are tried."""
MOST_LISTED = 5000


def find_correlation_conflict(problem: CorrelationProblem, known: Checked, run: Run) -> Findings:
    """First it leaves out whole rows with their columns, and then single entries."""
    if problem.fixed is None or problem.min_eigenvalue > 1:  # the floor alone is at fault
        yield adding(known, conflict=[])
        return
    fixed = np.triu(problem.fixed | problem.fixed.T, 1)
    i, j = np.nonzero(fixed)

    def among(rows: Indices) -> Indices:
        return np.flatnonzero(np.isin(i, rows) & np.isin(j, rows))

    def refute(entries: Indices) -> Work[Checked | None]:
        Y = (yield from _certificate(problem, i[entries], j[entries], run)) if len(entries) else None
        found = None if Y is None else passing(run, known.claim, {"Y": Y})
        return found and _listed(problem, found, i[entries], j[entries])

    rows: Indices = np.union1d(i, j)
    rows = rows[np.argsort(known.answer["Y"].diagonal()[rows], kind="stable")]
    if found := (yield from refute(among(_worst_clique(problem, fixed, np.sort(rows[-MOST_SCANNED:]))))):
        yield found
        yield Step({"phase": "conflict", "members": len(found.answer["conflict"])})
        return
    yield _listed(problem, known, i, j)
    rows, found = yield from thin(rows, lambda kept: refute(among(kept)), lambda kept: len(kept) ** 2)
    entries, Y = among(rows), (found or known).answer["Y"]
    entries = entries[np.argsort(np.abs(Y[i[entries], j[entries]]), kind="stable")]
    yield from thin(entries, refute, lambda _: 30 * len(rows) ** 2)


def _worst_clique(problem: CorrelationProblem, fixed: Mask, rows: Indices) -> Indices:
    """Two or else three of the rows whose entries are all fixed and give a negative determinant; or none."""
    within = np.ix_(rows, rows)
    R = np.where(fixed[within], problem.C[within] / (1 - problem.min_eigenvalue), np.nan)
    if (np.abs(R) > 1).any():
        return rows[list(np.unravel_index(np.nanargmax(np.abs(R)), R.shape))]
    least, worst = 0.0, rows[:0]
    for first in range(len(rows)):
        others = np.flatnonzero(~np.isnan(R[first]))
        a, c = R[first, others], R[np.ix_(others, others)]
        determinants = np.nan_to_num(1 - a[:, None] ** 2 - a**2 - c**2 + 2 * np.outer(a, a) * c)
        if determinants.min(initial=0.0) < least:
            second, third = np.unravel_index(determinants.argmin(), determinants.shape)
            least, worst = determinants.min(), rows[np.r_[first, others[second], others[third]]]
    return worst


def _certificate(problem: CorrelationProblem, i: Indices, j: Indices, run: Run) -> Work[Array | None]:
    """With only the entries (i, j) fixed."""
    rows = np.union1d(i, j)
    C, fixed = problem.C[np.ix_(rows, rows)], np.zeros((len(rows), len(rows)), bool)
    np.fill_diagonal(C, 1.0)
    fixed[np.searchsorted(rows, i), np.searchsorted(rows, j)] = True
    if len(i) == len(rows) * (len(rows) - 1) // 2:  # nothing is free, so an eigenvector decides
        yield Step()
        (smallest,), vector = scipy.linalg.eigh(C, subset_by_index=(0, 0))
        small = vector @ vector.T / (problem.min_eigenvalue - smallest) if smallest < problem.min_eigenvalue else None
    else:
        part = CorrelationProblem(C, problem.min_eigenvalue, fixed | fixed.T)
        proven = (yield from solved(part, run, least_squares.iterate)).proven()
        small = proven and proven.answer.get("Y")
    if small is None:
        return None
    Y = np.zeros_like(problem.C)
    Y[np.ix_(rows, rows)] = small
    return Y


def _listed(problem: CorrelationProblem, found: Checked, i: Indices, j: Indices) -> Checked:
    if len(i) > MOST_LISTED:
        return found
    members = []
    for row, column in zip(i.tolist(), j.tolist(), strict=True):
        labels = {"labels": [problem.labels[row], problem.labels[column]]} if problem.labels else {}
        members.append({"of": "entry", "row": row, "column": column, **labels, "value": float(problem.C[row, column])})
    return adding(found, conflict=members)
