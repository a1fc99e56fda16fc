"""`hsd`: the homogeneous self-dual predictor-corrector for linear programs. Equation numbers are Deng's.

The LP and its dual are one skew-symmetric system (2.4) of order N. As in the paper's section 2, x holds all its
variables, φ last, and z their slacks, ψ last:

    Ax + z = 0,   x, z ≥ 0,   A = −[  M   q ]    with the M and q of the optimality conditions.
                                   [ −qᵀ  0 ]
"""

import math

import numpy as np
from numpy.linalg import norm

from solvers.arrays import EPSILON, Array
from solvers.engines.interior.measures import Gauge
from solvers.engines.interior.point import Point, Residuals
from solvers.methods.method import Method, Parameters
from solvers.methods.optimality import Conditions, greatest_order
from solvers.problems.kinds import LinearProblem
from solvers.restating.presolve import LIGHT
from solvers.restating.statements import state
from solvers.result import TraceRow
from solvers.run import Candidate, Run, Step, Steps

OUTER = 0.5
"""The predictor's neighbourhood is ‖XZe − μe‖ ≤ μ/2. The corrector returns to half of that."""
LONGEST = 1 - 1e-6
"""A longer step would leave only the rounding error of the entries that it takes to 0."""
SMALLEST_MU = EPSILON**2


def iterate(problem: LinearProblem, parameters: Parameters, run: Run) -> Steps:
    gauge = Gauge(state(problem, LIGHT))
    conditions = Conditions(gauge.form)

    def read(x: Array, z: Array) -> tuple[TraceRow, list[Candidate]]:
        point = Point(*conditions.in_standard_form(x[:-1], z[:-1]), x[-1], z[-1])
        return gauge.read(point, Residuals(gauge.form, point))

    N = len(conditions.q) + 1
    x, z, mu, delta = np.ones(N), np.ones(N), 1.0, 0
    initial = norm(_infeasibility(conditions, x, z)) or 1.0
    yield Step(candidates=read(x, z)[1])
    while N > 1 and mu > SMALLEST_MU:
        dx, dz = _direction(conditions, x, z, delta)
        theta = 1.0 if delta else _predictor_step(x * z / mu - 1, dx * dz / mu)
        x, z = x + theta * dx, z + theta * dz
        mu = float(x @ z) / N
        proximity = float(norm(x * z / mu - 1))
        if not (min(x.min(), z.min()) > 0 and theta > 0 and proximity < (OUTER if delta else 1)):
            return  # theorem 2.3 rules this out, so rounding has taken over
        row, candidates = read(x, z)
        row |= {"phase": "corrector" if delta else "predictor", "step": theta, "mu": mu, "proximity": proximity}
        nu = float(norm(_infeasibility(conditions, x, z)) / initial)
        yield Step(row | {"nu": nu, "tau": x[-1], "kappa": z[-1], "order": N}, candidates)
        delta = 1 - delta


def _infeasibility(conditions: Conditions, x: Array, z: Array) -> Array:
    """ρ = Ax + z."""
    q = conditions.q
    return z - np.append(conditions.times(x[:-1]) + q * x[-1], -q @ x[:-1])


def _direction(conditions: Conditions, x: Array, z: Array, delta: int) -> tuple[Array, Array]:
    """AΔx + Δz = −(1 − δ)ρ and ZΔx + XΔz = δμe − XZe, by the reduced system (3.8) and its two solutions (3.9)."""
    q, h = conditions.q, z / x
    centring = delta * (x @ z / len(x)) / x - z
    right = centring if delta else centring + _infeasibility(conditions, x, z)
    conditions.factor(h[:-1])
    f, g = conditions.solve(right[:-1]), conditions.solve(q)
    d_phi = (right[-1] + q @ f) / (q @ g + h[-1])
    dx = np.append(f - g * d_phi, d_phi)
    return dx, centring - h * dx


def _predictor_step(offset: Array, products: Array) -> float:
    """The longest step (2.10). By theorem 2.2(4) it has ‖offset + u·products‖ = ½, where u = θ²/(1 − θ)."""
    a, b, c = products @ products, offset @ products, OUTER**2 - offset @ offset
    inverse_u = (b + np.sqrt(b * b + a * c)) / c
    return min(float(2 / (1 + np.sqrt(1 + 4 * inverse_u))), LONGEST)


def _iteration_limit(problem: LinearProblem, parameters: Parameters) -> int:
    """Section 2.4: μ falls by a factor e within 4√N steps."""
    return math.ceil(4 * math.sqrt(greatest_order(problem) + 1) * -math.log(SMALLEST_MU))


METHOD = Method(
    name="hsd",
    summary="The homogeneous self-dual predictor-corrector, in a narrow neighbourhood of the central path.",
    kinds=("lp",),
    iterate=iterate,
    source="Deng Zexiao, The homogeneous self-dual algorithm, 2024",
    iteration_limit=_iteration_limit,
)
