"""A basis with its values and prices, and the ways to improve it.

The long operations are generators. They yield the name of their stage every few hundredths of a second, which gives
the caller a chance to stop.
"""

from collections.abc import Callable, Generator
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from solvers.arrays import Array, Indices, Mask
from solvers.engines.simplex.levels import compute_prices, compute_values
from solvers.engines.simplex.pivoting import MENDED, PAUSED, dual_steps, primal_steps
from solvers.engines.simplex.pricing import Faults
from solvers.engines.simplex.program import Program, remainder
from solvers.engines.simplex.pushes import push_prices, push_values
from solvers.engines.simplex.ranging import find_leeway
from solvers.engines.simplex.tableau import Side, Tableau
from solvers.linalg.basis.factorisation import factorise
from solvers.linalg.basis.factors import WORK, Factors
from solvers.linalg.basis.storage import Packed

TOLERANCE = 1e-9
"""By how much a scaled value or reduced cost may be outside its interval."""
FORGIVEN = 1000.0
"""A fault of up to this many tolerances that no pivot can mend is taken for rounding, and left to the final check."""
PERTURBATION = 100.0
"""In tolerances."""
MOST_ROUNDS = 20
"""Each method's perturbation leaves a little for the other to mend, and is smaller in the next round."""

Stages: TypeAlias = Generator[str, None, None]


@lru_cache(maxsize=1)
def _jitter(size: int) -> Array:
    return np.random.default_rng(0).uniform(1, 2, size)


class Simplex:
    def __init__(self, program: Program, lu: Factors, values: Array, prices: Array) -> None:
        self.program, self.lu, self.cost = program, lu, program.cost
        size, m = len(values), program.height
        self.primal = Side(values, program.lower.copy(), program.upper.copy(), np.empty(size))
        self.dual = Side(prices, np.empty(size), np.empty(size), np.empty(size))
        vectors = Packed.with_room(m), Packed.with_room(size + 1), Packed.with_room(m)
        counter = np.zeros(1, np.int64)
        self._tableau = Tableau(
            program.columns, program.rows, self.primal, self.dual, *vectors, np.zeros(size), counter
        )
        self.obstacle: tuple[Side, int] | None = None
        """The last quantity that no pivot could mend, and its side."""
        self.work = 0
        """About how many operations it has done."""
        self.set_tolerance(TOLERANCE)
        self._limit_prices()

    @property
    def pivots(self) -> int:
        return int(self._tableau.pivots[0])

    @property
    def is_basic(self) -> Mask:
        return self.lu.slot_of >= 0

    @property
    def faults(self) -> int:
        """The values that are outside their bounds."""
        return int(np.count_nonzero(self.primal.violations()))

    def set_tolerance(self, tolerance: float, for_values: float | None = None) -> None:
        self.tolerance, self._value_tolerance = tolerance, for_values or tolerance
        self.primal.tolerance[:], self.dual.tolerance[:] = self._value_tolerance, tolerance

    def push(self) -> Stages:
        """From a feasible and complementary point to a basic one."""
        yield from self._work_through("dual push", push_prices, self._priced_basics)
        yield from self._work_through("primal push", push_values, self._loose_nonbasics)

    def optimise(self, most_work: float = np.inf) -> Generator[str, None, bool]:
        """Pivot until the basis is optimal. False where the program has no optimum, or none was reached."""
        most_work += self.work
        for turn in range(MOST_ROUNDS):
            self._compute_values()
            self._compute_prices()
            perturbation = PERTURBATION / 2**turn
            if self.primal.violations().any():
                is_mended = yield from self._mend(self.primal, perturbation, most_work)
            elif self.dual.violations().any():
                is_mended = yield from self._mend(self.dual, perturbation, most_work)
            elif len(self._loose_nonbasics()):  # a singular basis has lost them
                yield from self._work_through("primal push", push_values, self._loose_nonbasics)
                continue
            else:
                return bool(np.isfinite(self.primal.level).all() and np.isfinite(self.dual.level).all())
            if not is_mended:
                break
        return False

    def favour_prices(self) -> None:
        """Put each nonbasic quantity that has two bounds at the one that its reduced cost presses on."""
        self._compute_prices()
        level, floor, ceiling, _ = self.primal
        pressed = np.where(self.dual.level > 0, floor, ceiling)
        np.copyto(level, pressed, where=(np.abs(self.dual.level) > self.tolerance) & np.isfinite(pressed))
        self._limit_prices()
        self._compute_values()

    def ray(self) -> Array:
        """What the obstacle shows. For a value, multipliers of the bounds that contradict each other. For a reduced
        cost, a direction in which the cost falls without end."""
        assert self.obstacle is not None
        (side, j), program = self.obstacle, self.program
        ray, start = np.zeros(len(self.cost)), np.zeros(len(self.cost))
        start[j] = 1.0 if side.level[j] < side.floor[j] else -1.0
        if side is self.dual:
            for _ in range(2):
                ray += self.lu.solve(remainder(np.zeros(program.height), program.rows, start + ray))
            return start + ray
        y = np.zeros(program.height)
        for _ in range(2):
            y += self.lu.solve_transposed(ray - start)
            ray = remainder(np.zeros(len(ray)), program.columns, y)
        return np.where(self.is_basic, start, ray)

    def break_ties(self, cost: Array) -> None:
        """Keep to the optima of the present cost from now on, and take this one in its place."""
        is_held = np.abs(self.dual.level) > self.dual.tolerance
        self.primal.floor[is_held] = self.primal.ceiling[is_held] = self.primal.level[is_held]
        self.cost = cost
        self._limit_prices()

    def leeway(self, quantities: Indices) -> Generator[str, None, Array]:
        """The least and the most change that each one's cost can bear if it is basic, or its value if it is not."""
        self._compute_values()
        self._compute_prices()
        self.primal.settle()
        self.dual.settle()
        found, queue = np.zeros((len(self.cost), 2)), quantities
        while len(queue):
            queue = queue[find_leeway(self._tableau, self.lu, queue, found) :]
            self.lu.counters[WORK] = 0
            yield "ranges"
        return found[quantities]

    def _priced_basics(self) -> Indices:
        queue = np.flatnonzero(self.is_basic & (self.dual.level != 0))
        return queue[np.argsort(np.abs(self.dual.level[queue]), kind="stable")]

    def _loose_nonbasics(self) -> Indices:
        level, floor, ceiling, _ = self.primal
        room = np.minimum(level - floor, ceiling - level)
        queue = np.flatnonzero(~self.is_basic & np.where(room == np.inf, level != 0, room > 0))
        return queue[np.argsort(-room[queue], kind="stable")]

    def _work_through(self, stage: str, push: Callable[..., int], pending: Callable[[], Indices]) -> Stages:
        for _ in range(MOST_ROUNDS):  # again only where a singular basis was repaired
            queue = pending()
            if not len(queue):
                return
            while len(queue):
                queue = queue[push(self._tableau, self.lu, queue) :]
                is_intact = self._pause()
                yield stage
                if not is_intact:
                    break

    def _mend(self, side: Side, perturbation: float, most_work: float) -> Generator[str, None, bool]:
        """The dual simplex method for the primal side, or the primal one for the dual side."""
        is_primal = side is self.primal
        stage = "dual simplex" if is_primal else "primal simplex"
        kept, recompute = (self.dual, self._compute_values) if is_primal else (self.primal, self._compute_prices)
        may_fail, size = self.is_basic == is_primal, len(self.cost)
        self._perturb(kept, ~may_fail, perturbation)
        faults, room = Faults.among(may_fail), [Packed.with_room(size) for _ in range(3 if is_primal else 1)]
        steps: Callable[..., int] = dual_steps if is_primal else primal_steps
        most_pivots = self.pivots + 20 * size + 1000
        while self.work < most_work and self.pivots < most_pivots:
            outcome, lu = steps(self._tableau, self.lu, faults, *room), self.lu
            self._pause()
            yield stage
            if outcome == MENDED:
                return True
            if outcome != PAUSED:
                violation, self.obstacle = side.violations()[outcome], (side, outcome)
                if not violation <= FORGIVEN * (self._value_tolerance if is_primal else self.tolerance):
                    return False
                side.tolerance[outcome] = 2 * violation
            if self.lu is not lu:
                kept.clip()
                recompute()
                faults.steepest[:] = np.inf
        return False

    def _perturb(self, side: Side, chosen: Mask, size: float) -> None:
        """Move levels into their intervals and a little further, so that no step has length 0."""
        level, floor, ceiling, tolerance = side
        margin = np.minimum(size * tolerance * _jitter(len(level)), (ceiling - floor) / 3) * chosen
        np.minimum(np.maximum(level, floor + margin), ceiling - margin, out=level)

    def _pause(self) -> bool:
        """False where new factors were due and showed the basis to be singular, so that it was changed."""
        self.work += int(self.lu.counters[WORK])
        self.lu.counters[WORK] = 0
        return not self.lu.is_stale or self.refactorise()

    def refactorise(self) -> bool:
        was_basic = self.is_basic
        self.lu = factorise(self.program.columns, self.program.height, self.lu.basic)
        lost = was_basic & ~self.is_basic
        if lost.any():
            self.primal.level[lost] = np.clip(self.primal.level, self.primal.floor, self.primal.ceiling)[lost]
            self._limit_prices()
        return not lost.any()

    def _limit_prices(self) -> None:
        (level, floor, ceiling, _), is_basic = self.primal, self.is_basic
        self.dual.floor[:] = np.where(is_basic | (level < ceiling), 0.0, -np.inf)
        self.dual.ceiling[:] = np.where(is_basic | (level > floor), 0.0, np.inf)

    def _compute_values(self) -> None:
        compute_values(self._tableau, self.lu, np.empty(self.program.height))

    def _compute_prices(self) -> None:
        compute_prices(self._tableau, self.lu, self.cost, np.empty(self.program.height))
