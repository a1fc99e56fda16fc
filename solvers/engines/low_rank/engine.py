"""The main loop: Newton steps on L, and between them a review of the multipliers, the penalty and the rank.

(After Wang and Hu, Solving low-rank semidefinite programs via manifold optimization, 2023.)
"""

import math
from collections.abc import Generator
from functools import partial

import numpy as np

from solvers.arrays import Array, sums
from solvers.engines.low_rank.lagrangian import Lagrangian
from solvers.engines.low_rank.rank import LANES, negative_directions, refitted
from solvers.engines.low_rank.spheres import SparseForm
from solvers.engines.low_rank.trust_region import newton_move
from solvers.problems.standard import Semidefinite, standard
from solvers.restating.factored import factored_answer
from solvers.result import Answer, TraceRow
from solvers.run import Candidate, Run, Step, Steps

FIRST_RANK = 20
FIRST_AIM = 1e-3
"""The gradient's relative size at the first review."""
MOST_PRODUCTS = 300
"""In one step."""
MOST_STEPS = 2000
FEWEST_LANCZOS, MOST_LANCZOS = 300, 1200
PATIENCE, FINAL_PATIENCE = 60, 6
"""The steps in which the error may fail to halve, and the same once an acceptable answer is in hand."""


def iterate(problem: Semidefinite, run: Run, budget: float = math.inf) -> Steps:
    """Gives up when it stalls, or after `budget` products with the Hessian."""
    search, record, waited = Search(problem, run), math.inf, 0
    yield Step(candidates=[search.candidate(math.inf)])
    while budget > 0 and waited < PATIENCE and math.isfinite(search.at.stationarity):
        products, length = yield from search.step()
        is_reviewed = search.at.stationarity <= search.aim
        directions = search.look_for_columns() if is_reviewed else None
        error = max(search.at.stationarity, search.at.infeasibility, search.at.gap, search.negativity)
        yield Step(search.row() | {"step": length, "cg_iterations": products}, [search.candidate(error)])
        if error <= run.options.tolerance and (checked := run.checked("optimal")):
            error = checked.verdict.worst  # which is larger, or the solve would be over
            search.lanczos_steps = min(2 * search.lanczos_steps, MOST_LANCZOS)
        record, waited = (error, 0) if error < record / 2 else (record, waited + 1)
        is_growing = directions is not None and directions.size
        if waited >= FINAL_PATIENCE and error <= run.options.acceptable and not is_growing and run.proven():
            return
        if directions is not None:
            search.review(directions)
        budget -= products


class Search:
    def __init__(self, problem: Semidefinite, run: Run) -> None:
        self._problem, self._run, self._rng = problem, run, np.random.default_rng(0)
        self._form = form = SparseForm(standard(problem))
        rank = min(FIRST_RANK, LANES * math.ceil(math.sqrt(2 * len(form.problem.b) + 1) / LANES))
        V = form.spheres.retract(self._rng.normal(size=(len(form.diagonal), rank)) / math.sqrt(rank))
        self.at = Lagrangian(form, V, np.zeros(len(form.b)), 1.0)
        self.aim, self.negativity, self.lanczos_steps = FIRST_AIM, 0.0, FEWEST_LANCZOS
        self._radius = self._infeasibility = math.inf
        self._degrees = sums(form.rows, np.abs(form.c) * (form.rows != form.cols), len(V))

    def step(self) -> Generator[Step, None, tuple[int, float]]:
        """Returns the products that it took, and the share of the Newton step that lowered L."""
        at, spheres, weights = self.at, self._form.spheres, self._weights()
        self._radius = min(self._radius, math.sqrt(weights @ np.einsum("ij,ij->i", at.V, at.V)) / 2)
        reduction = min(max(at.stationarity**0.25, self._run.options.tolerance / (5 * at.stationarity)), 0.1)
        move = yield from newton_move(at, weights, self._radius, reduction, MOST_PRODUCTS)
        for share in 0.5 ** np.arange(8):  # shortening a step costs far less than finding another
            V = spheres.retract(at.V + share * move.step)
            if (quality := -at.change_to(V) / (share * (2 - share) * move.promised)) > 0.25:
                self.at = Lagrangian(self._form, V, at.y, at.sigma)
                break
        if share < 1:
            self._radius = share * move.length
        elif quality > 0.75 and move.length == self._radius:
            self._radius *= 2
        return move.products, share

    def _weights(self) -> Array:
        """About the Hessian's diagonal. The lines of a sphere share one, so that dividing by it keeps a tangent."""
        spheres, weights = self._form.spheres, self._degrees + self.at.sigma * self._form.stiffness
        weights += weights.mean() / 1000 or 1.0
        return np.where(spheres.is_on, spheres.totals(weights) / np.maximum(spheres.totals(spheres.is_on), 1), weights)

    def look_for_columns(self) -> Array:
        """The directions in which S is clearly negative."""
        values, directions = negative_directions(self.at, self.lanczos_steps, self._rng)
        self.negativity = max(-values[0], 0) / self.at.slope
        return directions[:, values < -10 * self.at.stationarity * self.at.slope]

    def review(self, directions: Array) -> None:
        at, is_slow = self.at, self.at.infeasibility > max(self._infeasibility / 4, self.at.stationarity)
        V = self._form.spheres.retract(refitted(at.V, directions, self._rng))
        self.at, self._infeasibility = Lagrangian(self._form, V, at.next_y, at.sigma * 4**is_slow), at.infeasibility
        self.aim = max(at.stationarity / 10, min(self.aim, at.infeasibility / 10))
        if directions.size:
            self._radius, self.aim = math.inf, max(self.aim, self.negativity / 100)

    def row(self) -> TraceRow:
        at, form, is_dual = self.at, self._form, self._form.problem is not self._problem
        sides = [(at.objective, at.infeasibility), (at.bound, max(at.stationarity, self.negativity))]
        row: TraceRow = {"gap": at.gap, "phase": "low_rank", "rank": at.V.shape[1], "penalty": at.sigma}
        for side, (value, residual) in zip(("primal", "dual"), sides[:: -1 if is_dual else 1], strict=True):
            row[f"{side}_objective"] = value * form.cost * (-1 if is_dual else form.problem.sign)
            row[f"{side}_residual"] = residual
        return row

    def candidate(self, error: float) -> Candidate:
        return Candidate("optimal", error, partial(self._answer, self.at))

    def _answer(self, at: Lagrangian) -> Answer:
        """Half of the tolerance is spent on the gap, to lift S's eigenvalues of 0 clear of their errors."""
        y = self._form.multipliers(at.next_y, at.pressures - self._run.options.tolerance * at.slope / 2)
        return factored_answer(self._problem, self._form.factors(at.V), y)
