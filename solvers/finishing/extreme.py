"""Sparse points of a cone: the vertices of its slice where gainsᵀw = 1.

Certificates of either kind are such points. A vertex has no entry that it could do without, and the vertex of least
1-norm has few. Weights of 1/|w| then make it fewer still (Candès, Wakin and Boyd, "Enhancing sparsity by reweighted
l1 minimization", 2008).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solvers.arrays import EPSILON, Array, Sparse, largest
from solvers.engines.simplex.engine import TOLERANCE, Simplex
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_basis, at_point
from solvers.finishing.auxiliary import Work, pausing, solved
from solvers.problems.kinds import LinearProblem
from solvers.run import Checked, Run, Step

FIRST_WORK = 3e7
"""Operations that the search for the least 1-norm may take before another way is tried: hundredths of a second."""
MOST_WORK = 3e9
"""Those of any later search: some seconds' worth."""
WORK_PER_ENTRY, MOST_READ = 1e7, 300
"""Fewer entries are sought only where there are few enough for someone to read them."""
FAINT = 1e-8
"""A point whose gain is less than this share of its terms."""
EXACT = 1e-13
ZEROS = (1e-11, 1e-14, 0.0)
"""An entry below such a share of the largest may be a rounded 0. The final check decides."""


@dataclass(frozen=True)
class Cone:
    """The w ≥ 0 with row_lower ≤ Mw ≤ row_upper, where each of those bounds is 0 or infinite."""

    M: Sparse
    row_lower: Array
    row_upper: Array
    gains: Array


def vertices(cone: Cone, known: Array, run: Run) -> Iterator[Step | list[Array]]:
    """Vertices with ever fewer entries. Each comes as it would be with more or with fewer of them taken for 0."""
    known, size = known / (cone.gains @ known), len(known)
    if np.abs(cone.gains) @ known > 1 / FAINT:
        yield from _faint_vertex(cone, known)
        return
    program, values = _slice(cone, cone.gains, np.ones(size), known)

    # From w = 0, the dual method takes in one entry a pivot, which suits a short vertex. A long one is reached sooner
    # by pushing from a point that has few entries already.
    simplex = at_basis(program, np.arange(len(values)) >= size, values)
    if not (yield from _optimised(simplex, size, FIRST_WORK)):
        if (sparser := (yield from _on_best_face(cone, run))) is not None:
            program, values = _slice(cone, cone.gains, np.ones(size), sparser)
        simplex = at_point(program, values)
        simplex.cost = np.zeros(len(values))
        yield from pausing(simplex.push())
        if not (yield from _optimised(simplex, size, np.inf)):
            return
    fewest = size + 1
    while True:
        w = simplex.primal.level[:size]
        entries = w[w > ZEROS[0] * largest(w)]
        if not 0 < len(entries) < fewest:
            return
        fewest = len(entries)
        yield _readings(simplex, size)
        simplex.cost = np.append(1 / (1 + np.abs(w) / np.median(entries)), np.zeros(program.height))
        if fewest > MOST_READ or not (yield from _optimised(simplex, size, WORK_PER_ENTRY * min(fewest, 100))):
            return


def _on_best_face(cone: Cone, run: Run) -> Work[Array | None]:
    """The most gain with no gaining entry above 1, which uses only entries that help. Unlike the slice, that problem
    has no dense row, so the interior method takes no longer over it than over the caller's."""
    caps = np.where(cone.gains != 0, 1.0, np.inf)
    boxed = LinearProblem(
        -cone.gains, cone.M.sorted_indices(), cone.row_lower, cone.row_upper, np.zeros(len(caps)), caps
    )
    if not (optimum := (yield from solved(boxed, run)).proven()) or optimum.claim != "optimal":
        return None
    w = np.where(optimum.answer["x"] * largest(cone.gains) > optimum.answer["z"], optimum.answer["x"], 0.0)
    return w / gain if (gain := cone.gains @ w) > 0 else None


def _faint_vertex(cone: Cone, known: Array) -> Iterator[Step | list[Array]]:
    """Where the gains all but cancel they make a poor row, so they become the objective and Σw is held instead."""
    program, values = _slice(cone, np.full(len(known), 1 / known.sum()), -cone.gains, known)
    simplex = at_point(program, values)
    gain = abs(program.cost @ simplex.primal.level) / simplex.primal.level[: len(known)].sum()
    yield from pausing(simplex.push())
    simplex.set_tolerance(float(np.clip(gain / 1000, 4 * EPSILON, TOLERANCE)), for_values=EXACT)
    if (yield from pausing(simplex.optimise(MOST_WORK))):
        yield _readings(simplex, len(known))


def _slice(cone: Cone, row: Array, cost: Array, known: Array) -> tuple[Program, Array]:
    """The program with rowᵀw = 1, and the known point's values in it."""
    A, size = sp.vstack([cone.M, sp.csr_array(row[None])], format="csr"), len(known)
    bounds = np.append(cone.row_lower, 1.0), np.append(cone.row_upper, 1.0), np.zeros(size), np.full(size, np.inf)
    values = np.concatenate([known, A @ known])
    return Program.of(LinearProblem(cost, A, *bounds), np.where(values > 1e-6 * largest(known), values, 0)), values


def _readings(simplex: Simplex, size: int) -> list[Array]:
    w = simplex.primal.level[:size]
    return [np.where(w > zero * largest(w), w, 0.0) * simplex.program.value_unit[:size] for zero in ZEROS]


def _optimised(simplex: Simplex, size: int, most_work: float) -> Work[bool]:
    """A certificate must be far more exact than a solution, beside a size that is known only once it is found."""
    if not (yield from pausing(simplex.optimise(most_work))):
        return False
    simplex.set_tolerance(TOLERANCE, for_values=EXACT * largest(simplex.primal.level[:size]))
    return (yield from pausing(simplex.optimise(most_work)))


def cleanest(readings: Iterable[Checked | None]) -> Checked | None:
    """The first of a vertex's readings that passes the check, which has the most zeros."""
    return next(filter(None, readings), None)
