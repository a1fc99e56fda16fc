"""Scale each curved cone to where its point lies.

Such cones square or exponentiate their data: x ≤ log t with x = 25 has the point (25, 1, 7e10), which no scaling of the
whole cone can even out. But each cone has maps that leave it as it is, and one of those does.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Sparse
from solvers.cones.table import curved_cones
from solvers.problems.kinds import ConicProblem
from solvers.result import Answer, Claim
from solvers.verify.sums import Entries


@dataclass(frozen=True, eq=False)
class Balanced:
    original: ConicProblem
    problem: ConicProblem
    maps: list[tuple[slice, list[Sparse]]]
    """For each kind of cone, its rows and the matrices that were applied to them in turn."""

    def restore(self, claim: Claim, answer: Answer) -> Answer:
        found = {name: np.array(values) for name, values in answer.items()}
        for own, factors in self.maps if "z" in found else ():
            for factor in reversed(factors):
                found["z"][own] = found["z"][own] @ factor
        if claim == "optimal":  # mapping s back would magnify its residual
            s = Entries.of(self.original.A).times(-found["x"], self.original.b).high
            for own, _ in self.maps:
                found["s"][own] = s[own]
        return found


def balanced(problem: ConicProblem, x: Array) -> Balanced | None:
    """None where every cone is even enough at x."""
    data, sizes = sp.hstack([problem.A, problem.b[:, None]], format="csr"), np.append(np.abs(x), 1.0)
    flat = problem.cones.zero + problem.cones.nonnegative
    parts, maps = [data[:flat]], []
    for own, cone in curved_cones(problem.cones) if np.isfinite(sizes).all() else ():
        parts.append(data[own])
        if factors := cone.balancing(sp.csr_array(parts[-1] * sizes)):
            maps.append((own, factors))
        for factor in factors:
            parts[-1] = factor @ parts[-1]
    if not maps:
        return None
    data = sp.vstack(parts, format="csr")
    data.eliminate_zeros()
    data.sort_indices()
    if not np.isfinite(data.data).all():
        return None
    return Balanced(problem, replace(problem, A=data[:, :-1], b=data[:, [-1]].toarray().ravel()), maps)
