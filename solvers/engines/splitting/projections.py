"""The nearest point of a `conic` problem's whole cone."""

import numpy as np

from solvers.arrays import Array
from solvers.cones.table import curved_cones
from solvers.problems.kinds import ConeSizes


class Projection:
    def __init__(self, cones: ConeSizes) -> None:
        self._equations, self._flat, self._curved = (
            cones.zero,
            cones.zero + cones.nonnegative,
            list(curved_cones(cones)),
        )
        self.cone_sizes = np.concatenate([np.ones(self._flat, np.int64), *(cone.rows for _, cone in self._curved)])
        """The rows in each cone; a flat row is a cone of its own."""

    def __call__(self, v: Array) -> Array:
        s = v.copy()
        s[: self._equations] = 0.0
        np.maximum(s[: self._flat], 0.0, out=s[: self._flat])
        for own, cone in self._curved:
            cone.project(s[own])
        return s
