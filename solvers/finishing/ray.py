"""An endless direction of an `lp` or a `qp` that moves few variables."""

import numpy as np
import scipy.sparse as sp

from solvers.finishing.auxiliary import Findings, passing
from solvers.finishing.extreme import Cone, cleanest, vertices
from solvers.problems.kinds import LinearProblem
from solvers.run import Checked, Run, Step


def find_sparse_ray(problem: LinearProblem, known: Checked, run: Run) -> Findings:
    rising, falling = np.flatnonzero(np.isinf(problem.upper)), np.flatnonzero(np.isinf(problem.lower))
    moved, way = np.concatenate([rising, falling]), np.repeat([1.0, -1.0], [len(rising), len(falling)])
    to_direction = sp.csr_array((way, (moved, np.arange(len(way)))), shape=(len(problem.c), len(way)))
    M, lower, upper = problem.A, problem.row_lower, problem.row_upper
    if problem.P is not None:
        zeros = np.zeros(len(problem.c))
        M, lower, upper = sp.vstack([M, problem.P], format="csr"), np.append(lower, zeros), np.append(upper, zeros)
    lower, upper = (np.where(np.isinf(bounds), bounds, 0.0) for bounds in (lower, upper))
    cone = Cone(M @ to_direction, lower, upper, -problem.sign * way * problem.c[moved])
    for event in vertices(cone, np.maximum(way * known.answer["x"][moved], 0), run):
        if isinstance(event, Step):
            yield event
        elif found := cleanest(passing(run, known.claim, {"x": to_direction @ w}) for w in event):
            yield found
            yield Step({"phase": "ray", "members": int(np.count_nonzero(found.answer["x"]))})
