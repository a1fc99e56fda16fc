"""CBF's cones as ours: a linear map takes the rows of each into one of the cones of a `conic` problem."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse, starts_of

CONES = ("F", "L=", "L+", "L-", "Q", "QR", "SEMIDEFINITE", "EXP", "EXP*", "POW", "POW*")
FREE, ZERO, NONNEGATIVE, NONPOSITIVE, QUADRATIC, ROTATED, SEMIDEFINITE, EXP, DUAL_EXP, POW, DUAL_POW = range(11)

_HALF_ROOT = np.sqrt(0.5)
_HEADS = {
    ROTATED: [[_HALF_ROOT, _HALF_ROOT], [_HALF_ROOT, -_HALF_ROOT]],  # 2ab = ((a + b)² − (a − b)²)/2
    EXP: [[0, 0, 1], [0, 1, 0], [1, 0, 0]],  # CBF puts the bound first: a ≥ b·exp(c/b)
    DUAL_EXP: [[0, -1, 1], [0, 0, -1], [1, 0, 0]],  # a ≥ −c·exp(b/c − 1)
}
"""The map of a cone's first rows, where that is not the identity."""


class Cones(NamedTuple):
    """For each cone in turn, its kind, its number of rows, and its parameter: a power's α, or a matrix's order."""

    kinds: Indices
    sizes: Indices
    parameters: Array


def restated(runs: list[Cones]) -> tuple[Sparse, dict[str, Any]]:
    """A matrix T and the `cones` field, such that g lies in CBF's cones exactly when Tg lies in ours."""
    kinds, sizes = np.concatenate([run.kinds for run in runs]), np.concatenate([run.sizes for run in runs])
    parameters = np.concatenate([run.parameters for run in runs])
    starts = starts_of(sizes)
    scales = np.repeat(np.where(kinds == NONPOSITIVE, -1.0, 1.0), sizes)
    dual = np.flatnonzero(kinds == DUAL_POW)  # (a/α)^α · (b/(1 − α))^(1 − α) ≥ |c|
    scales[starts[dual]], scales[starts[dual] + 1] = 1 / parameters[dual], 1 / (1 - parameters[dual])
    for k in np.flatnonzero(kinds == SEMIDEFINITE):
        diagonal = np.arange(int(parameters[k]))
        scales[starts[k] : starts[k + 1]] = np.sqrt(2)
        scales[starts[k] + triangle_place(diagonal, diagonal)] = 1
    entries = []
    for kind, head in _HEADS.items():
        firsts = starts[:-1][kinds == kind]
        for (i, j), value in np.ndenumerate(head):
            scales[firsts + i] = 0
            entries.append((np.full(len(firsts), float(value)), firsts + i, firsts + j))
    entries.append((scales, np.arange(len(scales)), np.arange(len(scales))))
    values, rows, cols = map(np.concatenate, zip(*entries, strict=True))
    mapping = sp.csr_array((values, (rows, cols)), shape=(len(scales), len(scales)))
    mapping.eliminate_zeros()

    # Our rows go by cone, and each of CBF's pairs of kinds is one of ours.
    group = np.searchsorted([ZERO, NONNEGATIVE, QUADRATIC, SEMIDEFINITE, EXP, POW], kinds, "right")
    by_group = np.argsort(np.repeat(group, sizes), kind="stable")[sizes[group == 0].sum() :]
    return mapping[by_group], {
        "zero": int(sizes[group == 1].sum()),
        "nonnegative": int(sizes[group == 2].sum()),
        "second_order": sizes[group == 3],
        "semidefinite": parameters[group == 4].astype(np.int64),
        "exponential": int((group == 5).sum()),
        "power": parameters[group == 6],
    }


def triangle_place(i: Indices, j: Indices) -> Indices:
    """Where an entry or its mirror lies in the upper triangle, taken by columns."""
    column = np.maximum(i, j)
    return column * (column + 1) // 2 + np.minimum(i, j)
