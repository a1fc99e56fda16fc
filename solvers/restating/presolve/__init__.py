"""Presolve: make a model smaller, and undo that on its solutions, rays and bases (Andersen and Andersen, 1995).

A reduction is a function that changes the `Workspace`, and pushes on its stack what will undo the change.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from solvers.arrays import Array
from solvers.linalg.products import transposed_product
from solvers.restating.model import Model, remainder
from solvers.restating.presolve.dominated_columns import fix_dominated_columns
from solvers.restating.presolve.doubleton_equations import substitute_doubletons
from solvers.restating.presolve.fixed_columns import remove_fixed_columns
from solvers.restating.presolve.forcing_rows import remove_idle_and_forcing_rows
from solvers.restating.presolve.free_columns import substitute_free_columns
from solvers.restating.presolve.parallel_columns import merge_parallel_columns
from solvers.restating.presolve.parallel_rows import merge_parallel_rows
from solvers.restating.presolve.singleton_rows import remove_singleton_rows
from solvers.restating.presolve.slack_columns import remove_slack_columns
from solvers.restating.presolve.workspace import ContradictionError, Values, Workspace
from solvers.result import Answer, Claim

Reduction: TypeAlias = Callable[[Workspace], None]

LIGHT: tuple[Reduction, ...] = (remove_singleton_rows, remove_idle_and_forcing_rows, remove_fixed_columns)
"""These remove what would leave a problem with no interior, and are repeated before each round of the others."""
ALL: tuple[Reduction, ...] = (
    *LIGHT,
    merge_parallel_rows,
    fix_dominated_columns,
    merge_parallel_columns,
    remove_fixed_columns,
    remove_slack_columns,
    substitute_doubletons,
    substitute_free_columns,
)
ROUNDS, LIGHT_ROUNDS = 24, 20
PROGRESS, LIGHT_PROGRESS, ENOUGH = 0.03, 0.001, 300
"""A round is repeated if it removed this share of the rows and columns, or `ENOUGH` of them."""


@dataclass(frozen=True)
class Presolved:
    """The smaller model, and the way back from it."""

    model: Model
    space: Workspace
    certificate: Answer | None
    """For the original model, where presolve met a contradiction. It leaves that in the smaller model too."""

    @property
    def eased_rows(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.space.data.is_eased).tolist())

    def restore(self, claim: Claim, answer: Answer) -> Answer:
        """A solution with `places`, those of the columns and then of the rows in a basis, gets the model's."""
        data = self.space.data
        values = Values.zero(data, claim, "places" in answer)
        if claim != "primal_infeasible":
            values.x[data.has_column] = answer["x"]
        if claim != "dual_infeasible":
            values.y[data.has_row], values.z[data.has_column] = answer["y"], answer["z"]
        if not values.is_vertex:
            return answer | self.space.undo(values)
        values.columns[data.has_column], values.rows[data.has_row] = np.split(answer["places"], [len(answer["x"])])
        return self.space.undo(values) | {"places": np.concatenate([values.columns, values.rows])}

    def reduce(self, x: Array, y: Array) -> Answer:
        """The smaller model's optimum from that of an `lp`."""
        data, small, merged = self.space.data, self.model.linear, {"x": x.copy(), "y": y.copy()}
        for field, kept, twins, ratios in self.space.mergers:
            np.add.at(merged[field], kept, ratios * merged[field][twins])
        y = merged["y"][data.has_row]
        paid, terms = transposed_product(small.A, y)
        return {"x": merged["x"][data.has_column], "y": y, "z": remainder(small.c, paid, terms)}


def presolve(model: Model, allowances: Callable[[], Array], reductions: Sequence[Reduction] = ALL) -> Presolved:
    """`allowances` gives the contradiction in each row that is mere rounding. It is called only if there is one."""
    space, certificate = Workspace(model, allowances), None
    light, others = reductions[: len(LIGHT)], reductions[len(LIGHT) :]
    try:
        _repeat(space, light, LIGHT_ROUNDS, LIGHT_PROGRESS)
        _repeat(space, [*others, lambda _: _repeat(space, light, LIGHT_ROUNDS, LIGHT_PROGRESS)], ROUNDS, PROGRESS)
    except ContradictionError as contradiction:
        certificate = space.undo(contradiction.values)
        remove_fixed_columns(space)
    return Presolved(space.remaining(), space, certificate)


def _repeat(space: Workspace, reductions: Sequence[Reduction], rounds: int, progress: float) -> None:
    for _ in range(rounds):
        before = space.size
        for reduction in reductions:
            reduction(space)
        if before - space.size <= min(progress * before, ENOUGH):
            return
