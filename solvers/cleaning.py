"""Make a ray exact. One from an iteration has dust where it should be 0, and misses its equations slightly.

With s = Mv, each round makes the least change of (v, s) that meets that equation, each entry relative to its own size.
An entry that loses half of itself was dust, and becomes 0. Nothing here is trusted: the final check judges the result.
"""

from dataclasses import replace

import numpy as np

from solvers.arrays import Array, largest, peaks, sums
from solvers.cones.partial import PartialCone
from solvers.linalg.graph import graph_of
from solvers.linalg.ldl import SparseLDL
from solvers.linalg.ordering import System, cheapest_order
from solvers.problems.kinds import Problem
from solvers.result import Answer, Claim
from solvers.verify import Verdict, check
from solvers.verify.rays import Ray, ray_of
from solvers.verify.region import Region
from solvers.verify.rounding import ROUNDING
from solvers.verify.sums import Entries

FEWEST_ROUNDS, MOST_ROUNDS, EFFORT = 4, 40, 2e6
"""A large ray with curved cones gets fewer rounds, and one guess: its size times its rounds is about `EFFORT`."""
DUST = 1e-6
"""An entry of a cone that falls to this share of itself, or of the cone's size, is on its way to 0."""
SUPPORTS = 0.0, 1e-7, 1e-3
"""Guesses at what is dust. On the edge of a curved cone it is a root of the ray's error, and may not shrink."""
OVERSHOOT = 1.5
"""A point that has left a cone is moved this many times its distance back, which ends sooner than projections do."""
DAMPING, PRECISE_DAMPING = 1e-14, 1e-26
"""The least change ignores singular values below the root of this, for factors in doubles and in double-double."""
FEW_NEIGHBOURS = 4
MOST_PRECISE_WORK = 1e8
"""The most multiplications for factors in double-double."""


def check_cleaned(problem: Problem, claim: Claim, answer: Answer) -> tuple[Answer, Verdict]:
    """As `check`, but a certificate that is not exact gives way to an exact one, if there is one nearby."""
    verdict = check(problem, claim, answer)
    if verdict.errors.get("scaled_ray") == np.inf and verdict.errors["ray"] < np.inf:
        with np.errstate(all="ignore"):
            rough = ray_of(problem, claim, answer)
            is_curved, rounds = rough.cone.cones or rough.image_cone.cones, MOST_ROUNDS
            if is_curved:
                rounds = int(np.clip(EFFORT / sum(rough.M.shape), FEWEST_ROUNDS, MOST_ROUNDS))
            guesses = SUPPORTS if is_curved and rounds == MOST_ROUNDS else SUPPORTS[:1]
            ray = next(filter(None, (cleaned(rough, share, rounds) for share in guesses)), None)
        if ray is not None:
            answer = ray.answer(ray.v + 0.0)
            return answer, check(problem, claim, answer)
    return answer, verdict


def cleaned(rough: Ray, share: float, rounds: int) -> Ray | None:
    """None where the gain goes with the dust, as it does if the ray shows only that solutions are large.

    An entry below this share of the whole ray, or in the image below this share of its cone, is held at 0.
    """
    cones, M = (rough.cone, rough.image_cone), rough.M
    if any(isinstance(curved, PartialCone) for cone in cones for _, curved in cone.cones):
        return None
    weights = np.abs(rough.v) * np.maximum(peaks(M.cols, M.values, M.shape[1]), np.abs(rough.gains))
    is_kept = rough.cone.evened(weights) >= share * largest(weights)
    point = [rough.v * is_kept, M.times(rough.v * is_kept).high]
    moves = [np.abs(part) >= share * cone.evened(np.abs(part)) for cone, part in zip(cones, point, strict=True)]
    point = [_inside(cone, part * may) for cone, part, may in zip(cones, point, moves, strict=True)]
    change: LeastChange | None = None
    for _ in range(rounds):
        units = [cone.evened(np.abs(part)) * may for cone, part, may in zip(cones, point, moves, strict=True)]
        if change is None or not change.moves_the_same(*units):
            change = LeastChange(rough.M, *units)
        steps = change.step(rough.M.times(point[0]).less(point[1]))
        point = [_inside(cone, _moved(cone, *each)) for cone, *each in zip(cones, point, steps, units, strict=True)]
        ray = replace(rough, v=point[0])
        if not ray.gain > rough.gain / 2:
            return None
        if ray.is_exact:
            return ray
    return None


def _moved(cone: Region, v: Array, step: Array, units: Array) -> Array:
    """Without what proves to be dust. A cone that had some loses its other tiny entries too."""
    moved, is_own_unit = v + step, np.abs(v) > units / 2
    is_dust = np.where(is_own_unit, moved / v < 1 / 2, np.abs(moved) < DUST * np.abs(v))
    is_dust |= (cone.evened(1.0 * is_dust) > 0) & (np.abs(moved) < DUST * units)
    return np.where(is_dust, 0.0, moved)


def _inside(cone: Region, v: Array) -> Array:
    """A point of the cone near v, with each entry in the unit of its own size."""
    v = cone.clipped(v)
    for own, curved in cone.cones:
        units = curved.evened(np.abs(v[own]))
        part = np.where(units > 0, v[own], 0.0)
        is_out = ~curved.contains(part, ROUNDING / 4 * np.abs(part), cone.is_dual).repeat(curved.rows)
        if is_out.any():
            scaled = np.where(units > 0, part / units, 0.0)
            curved.project(nearest := -scaled if cone.is_dual else scaled.copy())
            back = nearest if cone.is_dual else nearest - scaled  # by Moreau's decomposition
            part += is_out * OVERSHOOT * back * units
        v[own] = part
    return v


class LeastChange:
    """The Δv and Δs with MΔv − Δs = −residual that are shortest in the given units. An entry with no unit stays."""

    def __init__(self, M: Entries, v_units: Array, s_units: Array) -> None:
        self._v_units, self._s_units = v_units, s_units
        kept = v_units[M.cols] * M.values != 0
        self._rows, rows = np.unique(M.rows[kept], return_inverse=True)
        self._cols, cols = np.unique(M.cols[kept], return_inverse=True)
        m, n, values = len(self._rows), len(self._cols), (M.values * v_units[M.cols])[kept]
        self._lengths = sums(rows, np.abs(values), m) + s_units[self._rows]
        nodes = np.arange(n + m)
        graph = graph_of(cols, n + rows, n + m)
        many = ((nodes < n) == (n > m)) & (graph.degrees <= FEW_NEIGHBOURS)  # the entries of a matrix, which go first
        analysis = graph, cheapest_order(graph, [System(many)], rounds=3).tree
        places = np.append(cols, nodes), np.append(n + rows, nodes)
        self._factors = SparseLDL(*places, np.where(nodes < n, 1.0, -1.0), analysis)
        is_precise = self._factors.multiplications <= MOST_PRECISE_WORK
        pivots = (s_units[self._rows] / self._lengths) ** 2 + (PRECISE_DAMPING if is_precise else DAMPING)
        self._factors.assemble(np.concatenate([values / self._lengths[rows], np.ones(n), -pivots]))
        self._factors.decompose_precisely() if is_precise else self._factors.decompose()

    def moves_the_same(self, v_units: Array, s_units: Array) -> bool:
        """Whether the same entries have units."""
        return np.array_equal(v_units > 0, self._v_units > 0) and np.array_equal(s_units > 0, self._s_units > 0)

    def step(self, residuals: Array) -> tuple[Array, Array]:
        rows, cols, n = self._rows, self._cols, len(self._cols)
        solution = self._factors.solve(np.append(np.zeros(n), -residuals[rows] / self._lengths))
        dv, ds = np.zeros(len(self._v_units)), residuals.copy()  # in a row that nothing can move, s must follow
        dv[cols] = solution[:n] * self._v_units[cols]
        ds[rows] = solution[n:] * self._s_units[rows] ** 2 / self._lengths
        return dv, ds
