"""The search for lines of a semidefinite matrix that must be 0. Its steps are an answer's `faces`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.arrays import Indices, Mask
from solvers.verify.faces import MATRICES, step_of
from solvers.verify.forced_zeros import DEFINITE, MatrixRows, WithMatrices, ZeroSums


def sieve(problem: WithMatrices, pause: Callable[[], None]) -> list[list[dict[str, Any]]]:
    """The steps on the caller's own side, and then those on the other.

    There are none where only single rows are struck, as a linear constraint needs no interior. With no objective, the
    other side has the solution 0, and is left alone.
    """
    whole = table = MatrixRows.of(problem)
    found: list[list[dict[str, Any]]] = []
    is_live = np.ones(len(table.labels), bool)
    has_objective = (table.b if problem.kind == "sdp" else table.c).any() or table.is_curved.any()
    for side in list(MATRICES[problem.kind])[: 1 + has_objective]:
        steps: list[dict[str, Any]] = []
        equations, was_live, is_live, count = table.equations(side), is_live, is_live.copy(), -1
        while count < (count := len(steps)):
            if steps:
                pause()
            for k in _likely(equations, is_live).tolist():
                if len(lines := equations.forced(k, is_live)):
                    steps.append(step_of(problem, whole, side, k, lines))
                    is_live[lines] = False
        if steps and (whole.is_coupled & was_live & ~is_live).any():
            table = table.without(side, is_live)
        else:
            steps, is_live = [], was_live
        found.append(steps)
    return [*found, []][:2]


def _likely(equations: ZeroSums, is_live: Mask) -> Indices:
    """Those whose diagonal has one sign, and whose submatrices of order 2 are definite."""
    kept = is_live[equations.i] & is_live[equations.j]
    which, i, j, values = equations.which[kept], equations.i[kept], equations.j[kept], equations.values[kept]
    if not (on := i == j).any():
        return which[:0]
    count, n = int(which[-1]) + 1, len(is_live)
    is_likely = (np.bincount(which[on & (values > 0)], minlength=count) > 0) ^ (
        np.bincount(which[on & (values < 0)], minlength=count) > 0
    )
    off, keys = ~on & is_likely[which], which[on] * n + i[on]
    order = np.argsort(keys)
    keys, roots, bound = keys[order], np.sqrt(np.abs(values[on][order])), 1 - DEFINITE
    for wanted in (which[off] * n + i[off], which[off] * n + j[off]):
        places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        bound = bound * roots[places] * (keys[places] == wanted)
    is_likely[which[off][np.abs(values[off]) > bound]] = False
    return np.flatnonzero(is_likely)
