"""How near a point is to a solution, and whether the points are running off along a ray."""

from functools import partial

import numpy as np
from numpy.linalg import norm

from solvers.arrays import Array, dot, largest
from solvers.engines.splitting.scaled import Scaled
from solvers.engines.splitting.stepper import Point, Stepper
from solvers.result import Answer, Claim, TraceRow
from solvers.run import Candidate

DRIFT = 0.1
"""The error, for each unit of what it would prove, at which a drift is worth following up."""
RUNAWAY = 1e3
"""The penalty follows ‖z‖ / ‖s‖, so beyond this it shows one of them growing without end."""


def read(scaled: Scaled, point: Point) -> tuple[TraceRow, Candidate]:
    x, s, z = point
    Px, unit = scaled.times_P @ x, scaled.objective_unit
    curvature, offset = dot(x, Px) / 2, scaled.problem.offset / unit
    primal_value, dual_value = dot(scaled.c, x) + curvature + offset, offset - dot(scaled.b, z) - curvature
    primal = _relative(scaled.times_A @ x + s - scaled.b, np.abs(s) + np.abs(scaled.b), scaled.s_unit)
    dual = _relative(Px + scaled.c + scaled.times_At @ z, np.abs(Px) + np.abs(scaled.c), scaled.cost_unit)
    gap = abs(primal_value - dual_value) / (min(1, 1 / unit) + abs(primal_value) + abs(dual_value))
    row: TraceRow = {"primal_objective": unit * primal_value, "dual_objective": unit * dual_value}
    row |= {"primal_residual": primal, "dual_residual": dual, "gap": gap}
    return row, Candidate("optimal", largest(np.array([primal, dual, gap])), partial(_solution, scaled, point))


def _relative(residual: Array, terms: Array, units: Array) -> float:
    """The worse of two: each entry in the caller's units, as the final check has it, and all of them in ours."""
    return max(largest(residual / (1 / units + terms)), float(norm(residual) / (1 + norm(terms))))


def _solution(scaled: Scaled, point: Point) -> Answer:
    return {"x": point.x * scaled.x_unit, "s": point.s * scaled.s_unit, "z": point.z * scaled.z_unit}


def suspected(stepper: Stepper, earlier: Point) -> Claim | None:
    """Without a solution, the change in z or in x tends to a certificate (Banjac and others 2019), but slowly."""
    scaled, later, penalty = stepper.scaled, stepper.point, stepper.penalties.common
    dx, dz = later.x - earlier.x, later.z - earlier.z
    room = DRIFT * -dot(scaled.b, dz)
    if norm(scaled.times_At @ dz) < room and norm(scaled.project(-dz)) < room:  # Π(−z) = 0 for z in the dual cone
        return "primal_infeasible"
    room, ds = DRIFT * -dot(scaled.c, dx), -(scaled.times_A @ dx)
    if norm(scaled.times_P @ dx) < room and norm(scaled.project(ds) - ds) < room:
        return "dual_infeasible"
    if not 1 / RUNAWAY < penalty < RUNAWAY:
        return "primal_infeasible" if penalty > 1 else "dual_infeasible"
    return None
