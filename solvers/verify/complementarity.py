"""The final check of a solution for `lcp`. It asks nothing of M: a point that passes is a solution, monotone or not."""

import numpy as np

from solvers.arrays import excess, largest
from solvers.problems.kinds import ComplementarityProblem
from solvers.result import Answer
from solvers.verify.common_form import common_form
from solvers.verify.measures import Plain, cone_miss, residual_miss, row_sizes
from solvers.verify.verdict import Verdict


def check_complementarity(problem: ComplementarityProblem, answer: Answer) -> Verdict:
    form, q, x, s = common_form(problem), problem.q, answer["x"], answer["s"]
    levels, plain, signs = form.A.times(x, q), Plain(1 + largest(q)), form.region.directions
    of_rows, of_x = row_sizes(form.A, q, x, form.sizes.rows, form.sizes.x), form.sizes.x.least
    pairs = np.minimum(np.abs(x) / of_x, 1) * np.minimum(np.abs(s) / of_rows, 1)
    errors = {
        "slack": residual_miss(levels.less(s), levels.terms, of_rows, plain).error,
        "signs": max(cone_miss(x, signs, of_x, plain).error, cone_miss(s, signs, of_rows, plain).error),
        "complementarity": max(float(np.abs(x) @ np.abs(s)) / (1 + abs(float(q @ x))), excess(pairs)),
    }
    return Verdict(errors)
