"""A certificate for a `conic` problem that is 0 on all but a few constraints. Each linear row is one, and each cone."""

from dataclasses import replace
from itertools import compress

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Mask, peaks, rows_of, starts_of, sums
from solvers.cones.table import curved_cones, rows_of_each
from solvers.finishing.auxiliary import Findings, Work, passing, solved
from solvers.finishing.conflict import sparse_certificates
from solvers.finishing.extreme import cleanest
from solvers.finishing.thinning import thin
from solvers.problems.kinds import ConeSizes, ConicProblem, LinearProblem
from solvers.run import Checked, Run, Step

INNOCENT = 1e-5
"""A constraint with less than this share of the greatest blame is thought to play no part."""


def find_conic_conflict(problem: ConicProblem, known: Checked, run: Run) -> Findings:
    cones = problem.cones
    if cones.zero + cones.nonnegative == cones.rows:
        yield from _linear_conflict(problem, known, run)
        return
    owner = _owners(cones)
    entries = sums(owner, np.diff(problem.A.indptr) + 1.0, owner[-1] + 1)

    def refute(members: Indices) -> Work[Checked | None]:
        is_kept = np.isin(np.arange(len(entries)), members)
        proven = (yield from solved(_restricted(problem, is_kept, owner), run)).proven()
        if proven is None or proven.claim != known.claim:
            return None
        z = np.zeros(len(owner))
        z[is_kept[owner]] = proven.answer["z"]
        return passing(run, known.claim, {"z": z})

    blame = yield from _blame(problem, owner, known.answer["z"], run)
    innocent = int(np.count_nonzero(blame < INNOCENT * blame.max()))
    _, found = yield from thin(np.argsort(blame), refute, lambda members: entries[members].sum(), innocent)
    if found is None:  # none can be spared
        yield known


def _linear_conflict(problem: ConicProblem, known: Checked, run: Run) -> Findings:
    (m, n), b = problem.A.shape, problem.b
    lower, free = np.where(np.arange(m) < problem.cones.zero, b, -np.inf), np.full(n, np.inf)
    linear = LinearProblem(np.zeros(n), problem.A, lower, b, -free, free)
    for event in sparse_certificates(linear, np.pad(-known.answer["z"], (n, 0)), run):
        if isinstance(event, Step):
            yield event
        elif found := cleanest(passing(run, known.claim, {"z": 0.0 - prices[n:]}) for prices in event):
            yield found
            yield Step({"phase": "conflict", "members": int(np.count_nonzero(found.answer["z"]))})


def _owners(cones: ConeSizes) -> Indices:
    """The constraint that each row belongs to."""
    sizes = rows_of_each(cones)
    return np.repeat(np.arange(len(sizes)), sizes)


def _restricted(problem: ConicProblem, is_kept: Mask, owner: Indices) -> ConicProblem:
    """With no objective, some of the constraints, and the variables that they hold."""
    cones, rows = problem.cones, np.flatnonzero(is_kept[owner])
    counts = [cones.zero, cones.nonnegative, len(cones.second_order), len(cones.semidefinite), cones.exponential]
    zero, nonnegative, second_order, semidefinite, exponential, power = np.split(is_kept, starts_of(counts)[1:])
    kept = ConeSizes(
        zero=int(zero.sum()),
        nonnegative=int(nonnegative.sum()),
        second_order=tuple(compress(cones.second_order, second_order)),
        semidefinite=tuple(compress(cones.semidefinite, semidefinite)),
        exponential=int(exponential.sum()),
        power=tuple(compress(cones.power, power)),
    )
    A = problem.A[rows]
    A = A[:, np.unique(A.indices) if A.nnz else [0]]
    return ConicProblem(np.zeros(A.shape[1]), A, problem.b[rows], kept)


def _blame(problem: ConicProblem, owner: Indices, known: Array, run: Run) -> Work[Array]:
    """Each constraint's share in the certificate of least 1-norm. That is the dual of: min t, with every constraint
    loosened by t times its own size."""
    A, b, cones = problem.A, problem.b, problem.cones
    count, zero = owner[-1] + 1, cones.zero
    sizes = peaks(owner[rows_of(A)], A.data, count)
    sizes[sizes == 0] = 1.0
    both_ways = sp.vstack([-A[:zero], A], format="csr")
    centre = np.concatenate([np.ones(zero + cones.nonnegative), *(cone.centre() for _, cone in curved_cones(cones))])
    loosening = np.concatenate([sizes[:zero], sizes[owner] * centre])
    loosened = ConicProblem(
        c=np.append(np.zeros(A.shape[1]), 1.0),
        A=sp.hstack([both_ways, sp.csr_array(-loosening[:, None])], format="csr"),
        b=np.concatenate([-b[:zero], b]),
        cones=replace(cones, zero=0, nonnegative=cones.nonnegative + 2 * zero),
    )
    proven, z = (yield from solved(loosened, run)).proven(), known
    if proven and proven.claim == "optimal":
        z = proven.answer["z"][zero:] - np.pad(proven.answer["z"][:zero], (0, len(b) - zero))
    return sizes * peaks(owner, z, count)
