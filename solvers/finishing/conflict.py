"""An irreducible conflict among the constraints of an `lp` or a `qp`.

The vertices of the polyhedron of certificates are exactly those conflicts (Gleeson and Ryan, "Identifying minimally
infeasible subsystems of inequalities", 1990).
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array
from solvers.finishing.auxiliary import Findings, adding, passing
from solvers.finishing.extreme import Cone, cleanest, vertices
from solvers.finishing.naming import describe_bound
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import bounds_of
from solvers.result import Answer
from solvers.run import Checked, Run, Step


def find_conflict(problem: LinearProblem, known: Checked, run: Run) -> Findings:
    n = len(problem.c)
    for event in sparse_certificates(problem, np.concatenate([known.answer["z"], known.answer["y"]]), run):
        if isinstance(event, Step):
            yield event
        elif found := cleanest(passing(run, known.claim, {"y": prices[n:], "z": prices[:n]}) for prices in event):
            members = _members(problem, np.concatenate([found.answer["z"], found.answer["y"]]))
            yield adding(found, conflict=members)
            yield Step({"phase": "conflict", "members": len(members)})


def sparse_certificates(problem: LinearProblem, prices: Array, run: Run) -> Iterator[Step | list[Array]]:
    """As `vertices` gives them. The prices are those of the variables and then of the rows."""
    lower, upper = bounds_of(problem)
    bounded = np.concatenate([np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))])
    side = np.where(np.arange(len(bounded)) < np.isfinite(lower).sum(), 1.0, -1.0)
    to_prices = sp.csr_array((side, (bounded, np.arange(len(side)))), shape=(len(lower), len(side)))
    zeros = np.zeros(len(problem.c))
    M = sp.hstack([sp.eye_array(len(zeros)), problem.A.T], format="csr") @ to_prices
    cone = Cone(M, zeros, zeros, side * np.where(side > 0, lower[bounded], upper[bounded]))
    for event in vertices(cone, np.maximum(side * prices[bounded], 0), run):
        yield event if isinstance(event, Step) else [to_prices @ w for w in event]


def _members(problem: LinearProblem, prices: Array) -> list[Answer]:
    """The rows first."""
    members = np.flatnonzero(prices)
    members = members[np.argsort(members < len(problem.c), kind="stable")]
    return [describe_bound(problem, k, "lower" if prices[k] > 0 else "upper") for k in members.tolist()]
