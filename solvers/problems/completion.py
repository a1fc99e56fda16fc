"""A likely value for each missing correlation, from which the repair starts.

Any completion is optimal, and one that started from zeros would end near the edge of what is possible. Here each
variable in turn is regressed on those before it with which its correlation is known, and taken to be otherwise
independent of the rest. Where the known pairs form a chordal graph, as for one missing pair or for blocks that overlap,
that is the completion of largest determinant (Grone, Johnson, Sá and Wolkowicz 1984).
"""

import numpy as np

from solvers.arrays import Array, Indices, Mask

MOST_REGRESSORS = 100
"""Of more, those most correlated with the variable are used, which bounds the work for each row."""
SMALLEST_EIGENVALUE = 1e-8


def with_likely_values(C: Array, missing: Mask) -> Array:
    likely = np.clip(C, -1, 1)
    np.fill_diagonal(likely, 1)
    order = _by_known_neighbours(missing)
    for count, k in enumerate(order.tolist()):
        earlier = order[:count]
        unknown, known = earlier[missing[k, earlier]], earlier[~missing[k, earlier]]
        if len(unknown) and len(known):
            known = known[np.argsort(-np.abs(likely[k, known]), kind="stable")[:MOST_REGRESSORS]]
            weights = _regression(likely[np.ix_(known, known)], likely[k, known])
            likely[k, unknown] = likely[unknown, k] = np.clip(likely[np.ix_(unknown, known)] @ weights, -1, 1)
    return np.where(missing, likely, C)


def _by_known_neighbours(missing: Mask) -> Indices:
    """Next comes the variable with the most known pairs among those before it (Tarjan and Yannakakis 1984)."""
    counts, order = np.zeros(len(missing)), np.zeros(len(missing), np.int64)
    for place in range(len(missing)):
        order[place] = k = counts.argmax()
        counts += ~missing[k]
        counts[k] = -np.inf
    return order


def _regression(among: Array, target: Array) -> Array:
    """A negative eigenvalue shows how far off the data are, so no eigenvalue counts as smaller than that."""
    values, vectors = np.linalg.eigh(among)
    return vectors @ (vectors.T @ target / np.maximum(values, max(-values[0], SMALLEST_EIGENVALUE)))
