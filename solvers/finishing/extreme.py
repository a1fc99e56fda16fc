"""Sparse points of a cone: the vertices of its slice where gainsᵀw = 1.

Certificates of either kind are such points. A vertex has no entry that it could do without, and the vertex of least
1-norm has few. Weights of 1/|w| then make it fewer still (Candès, Wakin and Boyd, "Enhancing sparsity by reweighted
l1 minimization", 2008).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Sparse, largest
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_basis, at_point
from solvers.finishing.auxiliary import pausing
from solvers.problems.kinds import LinearProblem
from solvers.run import Checked, Step

MOST_WORK = 3e9
"""Operations that the search for the least 1-norm may take: some seconds' worth."""
WORK_PER_ENTRY = 2e7
"""And each search for fewer entries, for each entry that there is."""
ZEROS = (1e-11, 1e-14, 0.0)
"""An entry below such a share of the largest may be a rounded 0. The final check decides."""


@dataclass(frozen=True)
class Cone:
    """The w ≥ 0 with row_lower ≤ Mw ≤ row_upper, where each of those bounds is 0 or infinite."""

    M: Sparse
    row_lower: Array
    row_upper: Array
    gains: Array


def vertices(cone: Cone, known: Array) -> Iterator[Step | list[Array]]:
    """Vertices with ever fewer entries. Each comes as it would be with more or with fewer of them taken for 0."""
    A = sp.vstack([cone.M, sp.csr_array(cone.gains[None])], format="csr")
    known, size = known / (cone.gains @ known), len(known)
    bounds = np.append(cone.row_lower, 1.0), np.append(cone.row_upper, 1.0), np.zeros(size), np.full(size, np.inf)
    values = np.concatenate([known, A @ known])
    program = Program.of(LinearProblem(np.ones(size), A, *bounds), np.where(values > 1e-6 * largest(known), values, 0))

    # From w = 0, the dual method takes in only what it needs. Failing that, any vertex near the known point will do.
    simplex = at_basis(program, np.arange(len(values)) >= size, values)
    if not (yield from pausing(simplex.optimise(MOST_WORK))):
        simplex = at_point(program, values)
        simplex.cost = np.zeros(len(values))
        yield from pausing(simplex.push())
        if not (yield from pausing(simplex.optimise())):
            return
    fewest = size + 1
    while True:
        w = simplex.primal.level[:size]
        entries = w[w > ZEROS[0] * largest(w)]
        if not 0 < len(entries) < fewest:
            return
        fewest = len(entries)
        yield [np.where(w > zero * largest(w), w, 0.0) * program.value_unit[:size] for zero in ZEROS]
        simplex.cost = np.append(1 / (1 + np.abs(w) / np.median(entries)), np.zeros(program.height))
        if not (yield from pausing(simplex.optimise(WORK_PER_ENTRY * min(fewest, 100)))):
            return


def cleanest(readings: Iterable[Checked | None]) -> Checked | None:
    """Of a vertex's readings that passed the check, the first whose zeros cost no accuracy."""
    passed = [each for each in readings if each]
    least = min((each.verdict.worst for each in passed), default=0.0)
    return next((each for each in passed if each.verdict.worst <= max(10 * least, 1e-13)), None)
