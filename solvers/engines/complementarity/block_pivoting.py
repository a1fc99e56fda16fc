"""Block principal pivoting: guess which x are positive, solve for them, and exchange all that have the wrong sign.

For optimal stopping this is Howard's policy iteration. It may cycle on a general M, and creep on a fine grid.
"""

from collections.abc import Generator

import numpy as np

from solvers.arrays import Mask
from solvers.engines.complementarity.scaled import Scaled
from solvers.run import Step


def iterate(scaled: Scaled, basic: Mask, exchanges: int = 25) -> Generator[Step, None, bool]:
    """Returns whether every sign came right."""
    seen: set[bytes] = set()
    while len(seen) < exchanges and basic.tobytes() not in seen:
        seen.add(basic.tobytes())
        try:
            x = scaled.basic_point(basic)
        except np.linalg.LinAlgError:
            break
        yield Step(scaled.row(x, "block_pivoting"), [scaled.candidate(x)])
        is_wrong = np.where(basic, x, scaled.M @ x + scaled.q) < 0
        if not is_wrong.any():
            return True
        basic = basic ^ is_wrong
    return False
