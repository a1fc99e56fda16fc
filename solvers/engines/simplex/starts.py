"""Where the simplex method starts: at an optimum that is no vertex, or at a given basis."""

from typing import Any

import numpy as np

from solvers.arrays import EPSILON, Array, Mask
from solvers.engines.simplex.engine import Simplex
from solvers.engines.simplex.program import Program
from solvers.linalg.basis.factorisation import factorise
from solvers.linalg.basis.factors import Factors
from solvers.linalg.lines import Lines
from solvers.problems.kinds import LinearProblem
from solvers.restating.model import bounds_of

LEAST_PIVOT, THRESHOLD = 1e-2, 0.3
"""For the first basis. A column that is left out costs only a push, but a bad one would spoil them all."""
SURPLUS = 2.0
"""The first basis is chosen among at most this many columns for each row."""
CLEAR = 1e4


def at_optimum(problem: LinearProblem, x: Array, y: Array, z: Array) -> Simplex:
    """Each quantity is put at its bound or has its price dropped, whichever is the smaller change."""
    values, prices = np.concatenate([x, problem.A @ x]), np.concatenate([z, y])
    lower, upper = bounds_of(problem)
    pressed = np.where(problem.sign * prices > 0, lower, upper)
    program = Program.of(problem, _clear_values(values, np.abs(values - pressed), np.abs(prices)))
    lower, upper, prices = program.lower, program.upper, prices / program.price_unit
    values, pressed = np.clip(values / program.value_unit, lower, upper), pressed / program.value_unit
    is_held = (np.abs(values - pressed) <= np.abs(prices)) & (prices != 0)
    room = np.minimum(values - lower, upper - values)
    lu = _first_basis(program, np.where(is_held, 0.0, room / np.maximum(np.abs(prices), EPSILON)))
    return Simplex(program, lu, np.where(is_held, pressed, values), np.where(is_held, prices, 0.0))


def _clear_values(values: Array, distances: Array, prices: Array) -> Array:
    """Without those at a bound, or no larger than what keeps an interior point from its bounds."""
    blurs = distances[(distances < prices) & (distances > 0)]
    blur = np.median(blurs) if len(blurs) else 0.0
    return np.where((distances > prices) & (np.abs(values) > CLEAR * blur), values, 0.0)


def at_basis(program: Program, is_basic: Mask, values: Array) -> Simplex:
    """The others go to the bound that is nearest to the caller's `values`. Any number may be said to be basic."""
    lower, upper, values = program.lower, program.upper, values / program.value_unit
    nearest = np.where(values - lower <= upper - values, lower, upper)
    lu = factorise(program.columns, program.height, np.flatnonzero(is_basic))
    return Simplex(program, lu, np.where(np.isfinite(nearest), nearest, 0.0), np.zeros(len(values)))


def at_slacks(program: Program) -> Simplex:
    """With no knowledge of the solution: the rows' values are basic."""
    size = len(program.cost)
    simplex = at_basis(program, np.arange(size) >= size - program.height, np.zeros(size))
    simplex.favour_prices()
    return simplex


def following(earlier: Simplex, program: Program) -> Simplex:
    """At the basis that another has reached, with each nonbasic quantity on the same side. That one stays as it is."""
    (level, floor, ceiling, _), lower, upper = earlier.primal, program.lower, program.upper
    is_upper = (level == ceiling) & ((level > floor) | (earlier.dual.level < 0))
    bounds = np.where((is_upper & (upper < np.inf)) | (lower == -np.inf), upper, lower)
    is_same = program.columns is earlier.program.columns
    lu = _copied(earlier.lu) if is_same else factorise(program.columns, program.height, earlier.lu.basic)
    return Simplex(program, lu, np.where(np.isfinite(bounds), bounds, 0.0), np.zeros(len(level)))


def _copied(lu: Factors) -> Factors:
    """With its own copy of all that an update writes to."""
    written: dict[str, Any] = {
        name: getattr(lu, name).copy() for name in ("counters", "column_in", "slot_of", "inverse")
    }
    written |= {name: Lines(*(part.copy() for part in getattr(lu, name))) for name in ("U_columns", "etas")}
    return lu._replace(**written)


def at_point(program: Program, values: Array) -> Simplex:
    """At the caller's `values`, which are feasible, or nearly."""
    values = np.clip(values / program.value_unit, program.lower, program.upper)
    room = np.minimum(values - program.lower, program.upper - values)
    return Simplex(program, _first_basis(program, room), values, np.zeros(len(values)))


def _first_basis(program: Program, weight: Array) -> Factors:
    """Of quantities with a positive weight, as far as they are independent."""
    candidates = np.flatnonzero(weight > 0)
    candidates = candidates[np.argsort(-weight[candidates], kind="stable")][: int(SURPLUS * program.height)]
    return factorise(program.columns, program.height, candidates, LEAST_PIVOT, THRESHOLD)
