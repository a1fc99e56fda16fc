"""What CVXPY's bisection, for `qcp=True`, expects of a solver without saying so."""

import traceback
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solvers import bisection

from farkas._types import Document, Result

_TIGHT, _ROOM = 1e-9, 1e-4
"""Beside a right side: a slack that counts as none, and one that is enough."""


def is_bisecting() -> bool:
    """Only the stack shows it."""
    return any(frame.f_globals is vars(bisection) for frame, _ in traceback.walk_stack(None))


def off_the_bounds(problem: Document, result: Result, solve: Callable[[Document], Result]) -> Result:
    """A feasible point that leaves room in each inequality that can have some.

    Bisection writes ceil(x) ≥ 16 as x ≥ 15, and counts on a point with x > 15. Presolve may give 15 itself.
    """
    if result.status != "optimal":
        return result
    A, b, cones, x = sp.csr_array(problem["A"]), problem["b"], problem["cones"], result.solution["x"]
    start, end = cones["zero"], cones["zero"] + cones["nonnegative"]
    sizes = 1 + np.abs(b)
    tight = start + np.flatnonzero((result.solution["s"] <= _TIGHT * sizes)[start:end])
    if not (count := len(tight)):
        return result
    # Each tight row gets a variable between 0 and 1 for the room that it has, and their sum is maximised.
    rooms = sp.csr_array((_ROOM * sizes[tight], (tight, np.arange(count))), shape=(len(b), count))
    wide, own = sp.hstack([A, rooms], format="csr"), sp.eye_array(count, len(x) + count, k=len(x), format="csr")
    roomy = solve(
        {
            "kind": "conic",
            "c": np.r_[np.zeros(len(x)), -np.ones(count)],
            "A": sp.vstack([wide[:end], -own, own, wide[end:]], format="csr"),
            "b": np.r_[b[:end], np.zeros(count), np.ones(count), b[end:]],
            "cones": cones | {"nonnegative": cones["nonnegative"] + 2 * count},
        }
    )
    if roomy.status != "optimal":
        return result
    middle = (x + roomy.solution["x"][: len(x)]) / 2  # which has room wherever either of them has
    return replace(result, solution=result.solution | {"x": middle, "s": b - A @ middle})
