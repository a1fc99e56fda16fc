"""Splitting for each kind that it solves, for as long as that is worth while."""

import math
from functools import partial

from solvers.engines.splitting.engine import split
from solvers.engines.splitting.statement import Splittable, steps_for
from solvers.run import Run, Steps

PROGRESS = 0.9
"""The error has improved when it falls to this share of its record."""
PATIENCE = 200
"""Rounds without improvement before giving up, or half of those so far if that is more."""
LEAST_SHARE = 0.1
"""Splitting often lingers and then speeds up, so it has this share of its budget before its pace is judged."""
FINAL_EFFORT = 2.0
"""With an acceptable answer in hand, the full tolerance is worth this many times the rounds so far."""
FEWEST_JUDGED = 10
MOST_ROUNDS = 5000


def iterate(problem: Splittable, run: Run, budget: float = math.inf) -> Steps:
    """`budget` is what another method would cost, in rounds. Splitting stops when it looks like costing more."""
    pace = Pace(run, budget)
    for step in steps_for(problem, partial(split, run=run)):
        yield step
        if step.row is not None and pace.is_too_slow(
            min((each.estimate for each in step.candidates), default=math.inf)
        ):
            return


class Pace:
    def __init__(self, run: Run, budget: float) -> None:
        self._run, self._budget = run, budget
        self._records = [math.inf]
        """The least error so far, after each round."""

    def is_too_slow(self, error: float) -> bool:
        options, records = self._run.options, self._records
        if error <= options.tolerance and (checked := self._run.checked("optimal")):
            error = checked.verdict.worst  # which is larger, or the solve would be over
        records.append(min(records[-1], error))
        rounds = len(records) - 1
        if rounds < FEWEST_JUDGED:
            return False
        remaining = self._rounds_to(options.tolerance)
        if records[-1] <= options.acceptable and remaining > FINAL_EFFORT * rounds and self._run.proven():
            return True
        if rounds > self._budget or (rounds > LEAST_SHARE * self._budget and remaining > self._budget):
            return True
        return rounds > PATIENCE and not records[-1] < PROGRESS * records[min(rounds - PATIENCE, rounds // 2)]

    def _rounds_to(self, aim: float) -> float:
        """At the rate of the later half of the rounds."""
        span = len(self._records) // 2
        earlier, latest = self._records[-1 - span], self._records[-1]
        return span * math.log(latest / aim) / math.log(earlier / latest) if 0 < latest < earlier else math.inf
