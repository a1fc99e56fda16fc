"""Douglas-Rachford splitting between the cone and the rest of the problem. Its state is x and v = s − R⁻¹z:

    s = Π(v) in the norm of R,    z = R(s − v),    so that s ∈ K, z ∈ K* and sᵀz = 0 at every step
    (P + σI)·dx + Aᵀdz = −(Px + c + Aᵀz),    A·dx − R⁻¹dz = −(Ax + s − b)
    x ← x + dx,    v ← v − α·R⁻¹dz

The system gives changes from residuals, so its rounding does not limit the accuracy.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.engines.splitting.anderson import Anderson
from solvers.engines.splitting.penalties import Penalties
from solvers.engines.splitting.scaled import Scaled
from solvers.engines.splitting.system import StepSystem
from solvers.run import Run

RELAXATION = 1.5
"""α, on the cones' rows. The equations take a plain step, which settles them."""


class Point(NamedTuple):
    x: Array
    s: Array
    z: Array


def origin(scaled: Scaled) -> Point:
    return Point(np.zeros(len(scaled.c)), np.zeros(len(scaled.b)), np.zeros(len(scaled.b)))


class Stepper:
    def __init__(self, scaled: Scaled, run: Run) -> None:
        self.scaled, self.penalties = scaled, Penalties(scaled.problem.cones)
        m, equations = len(scaled.b), scaled.problem.cones.zero
        self._equations, self._cones = slice(equations), slice(equations, m)
        self._system, self._anderson = StepSystem(scaled.A, scaled.P, run), Anderson(m - equations)
        self.point = origin(scaled)
        self._restart()

    def retune(self) -> None:
        if self.penalties.update(self.point.s, self.point.z):
            self._restart()

    def _restart(self) -> None:
        self._R = self.penalties.of_rows
        self._root = np.sqrt(self._R)  # multiplying by it keeps each cone as it is
        self._metric = self._root[self._cones]  # in which a step brings any two points no further apart
        self._system.factor(self._R, self.penalties.of_variables)
        self._v = self.point.s - self.point.z / self._R
        self._anderson.forget()

    def advance(self) -> None:
        scaled, x, v, equations, cones = self.scaled, self.point.x, self._v, self._equations, self._cones
        s = scaled.project(v * self._root) / self._root
        z = self._R * (s - v)
        dual = -(scaled.times_P @ x + scaled.c + scaled.times_At @ z)
        dx, dz = self._system.solve(dual, scaled.b - s - scaled.times_A @ x)
        z[equations] += dz[equations]
        self.point = Point(x + dx, s, z)
        move = -RELAXATION * dz[cones] / self._metric
        v[equations] = -z[equations] / self._R[equations]
        v[cones] = self._anderson.next_point(v[cones] * self._metric + move, move) / self._metric
