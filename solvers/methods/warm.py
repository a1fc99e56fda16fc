"""Warm starts: solve changed versions of one problem from what its answer, and theirs, have shown.

An `lp` goes on from a basis, and a `qp` from its active bounds; so does a `conic` problem with no curved cone. One
with curved cones starts near the end of the last path, and a plain `correlation` from its base's multipliers. Where
that gives no answer that passes the final check, the solve begins afresh. So does any other with a matrix cone, which
must first be searched for faces.
"""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Array, Sparse
from solvers.engines.active_set import engine as active_set
from solvers.engines.interior.warm import Paths
from solvers.engines.least_squares import auto as least_squares
from solvers.engines.simplex import auto as simplex
from solvers.engines.simplex.engine import Simplex
from solvers.engines.simplex.program import Program
from solvers.engines.simplex.starts import at_optimum, at_slacks, following
from solvers.finishing.polish_digits import with_short_digits
from solvers.linalg.products import are_equal
from solvers.methods.matrix_cones import may_split
from solvers.methods.simplex import interior_work
from solvers.options import Options
from solvers.problems.kinds import ConicProblem, CorrelationProblem, LinearProblem, Problem
from solvers.result import Answer, Claim
from solvers.run import Run, Step, Steps, restated
from solvers.verify import require_convex

_VECTORS = ("c", "row_lower", "row_upper", "lower", "upper")
LONGEST_REST = 64
"""After failures in a row, twice as many solves begin afresh each time before the next try, up to this many."""


class _Reached(NamedTuple):
    problem: LinearProblem
    simplex: Simplex


def can_start_warm(problem: Problem, options: Options) -> bool:
    """A limit on iterations would count those of a start that failed, and so could change the verdict."""
    match problem:
        case ConicProblem():
            can = not problem.cones.semidefinite
        case CorrelationProblem(fixed=None, H=None, W=None):
            can = problem.min_eigenvalue < 1
        case _:
            can = isinstance(problem, LinearProblem)
    return can and options.method in ("auto", "simplex") and options.iteration_limit is None


class WarmStart:
    """From a problem for which `can_start_warm`, and its solution if it has one."""

    def __init__(self, base: Problem, solution: Answer | None) -> None:
        if solution is not None and isinstance(base, ConicProblem):
            solution = {"x": solution["x"], "y": -solution["z"], "z": np.zeros(len(base.c))}
        self._problem, self._solution = base, solution
        self._first: _Reached | None = None
        self._last: _Reached | None = None
        self._conditions: active_set.Conditions | None = None
        self._sides: Array | None = None
        self._convex: Sparse | None = None
        self._paths = Paths()
        self._failures = self._rest = 0

    @cached_property
    def _base(self) -> LinearProblem:
        assert isinstance(self._problem, LinearProblem | ConicProblem)
        return _as_linear(self._problem)

    def iterate(self, problem: Problem, run: Run) -> Steps:
        """The steps end only if none of their answers has ended the solve."""
        if self._rest:
            self._rest -= 1
            return
        failures, self._failures = self._failures, 0
        with suppress(MemoryError):  # a fresh start may leave less to factorise
            yield from self._steps(problem, run)
        self._failures, self._rest = failures + 1, min(2**failures // 4, LONGEST_REST)

    def _steps(self, problem: Problem, run: Run) -> Steps:
        if isinstance(problem, CorrelationProblem):
            assert isinstance(self._problem, CorrelationProblem)
            return (
                least_squares.iterate_from(self._problem, self._solution, problem, run) if self._solution else iter(())
            )
        assert isinstance(problem, LinearProblem | ConicProblem)
        if isinstance(problem, ConicProblem) and problem.cones.zero + problem.cones.nonnegative < len(problem.b):
            run.method = "interior_point"
            return self._paths.follow(problem, run) if self._is_convex(problem) and not may_split(problem) else iter(())
        linear = self._shared(_as_linear(problem))
        steps = self._pivot(linear, run) if linear.P is None else self._guess(linear, run)
        return restated(steps, lambda claim, answer: _answer_to(problem, claim, answer))

    def _is_convex(self, problem: LinearProblem | ConicProblem) -> bool:
        """Raises `InputError` where it is not so even to the rounding of its entries."""
        if problem.P is not self._convex and not require_convex(problem):
            self._convex = problem.P
        return problem.P is self._convex

    def _shared(self, problem: LinearProblem) -> LinearProblem:
        """With the base's own matrices where they are equal, which is how the engines know what they can keep."""
        pairs = ((name, getattr(problem, name), getattr(self._base, name)) for name in ("A", "P"))
        same: dict[str, Any] = {name: old for name, new, old in pairs if new is not old and are_equal(new, old)}
        return replace(problem, **same) if same else problem

    def _pivot(self, problem: LinearProblem, run: Run) -> Steps:
        run.method = "simplex"
        self._first = self._first or (yield from self._first_basis())
        starts = (self._last, self._first) if self._last else (self._first,)
        before, earlier = min(starts, key=lambda start: _differences(start.problem, problem))
        engine = following(earlier, earlier.program.for_changed(problem, problem.A is before.A))
        self._last = None
        for step in simplex.iterate(problem, engine, interior_work(problem)):
            if step.row and step.row["stage"] == "vertex":
                self._last = _Reached(problem, engine)
            yield step

    def _first_basis(self) -> Generator[Step, None, _Reached]:
        base, solution = replace(self._base, P=None), self._solution
        if solution is None:
            engine = at_slacks(Program.of(base))
        else:
            engine = at_optimum(base, solution["x"], solution["y"], solution["z"])
            for _ in engine.push():
                yield Step()
        for _ in engine.optimise(interior_work(base)):
            yield Step()
        engine.refactorise()
        return _Reached(base, engine)

    def _guess(self, problem: LinearProblem, run: Run) -> Steps:
        if not self._is_convex(problem):
            return
        run.method = "active_set"
        if not (self._conditions and self._conditions.take(problem)):
            self._conditions = active_set.Conditions(problem, run.reserve)
        if self._sides is None:
            loose = np.zeros(sum(problem.A.shape))
            self._sides = loose if self._solution is None else active_set.sides_at(self._base, self._solution)
        sides = self._sides.copy()
        for step in active_set.iterate(problem, self._conditions, sides):
            if step.candidates:
                self._sides = sides
            yield step


def _as_linear(problem: LinearProblem | ConicProblem) -> LinearProblem:
    if isinstance(problem, LinearProblem):
        return problem
    b, free = problem.b, np.full(len(problem.c), np.inf)
    row_lower = np.where(np.arange(len(b)) < problem.cones.zero, b, -np.inf)
    return LinearProblem(problem.c, problem.A, row_lower, b, -free, free, problem.P, "min", problem.offset)


def _answer_to(problem: LinearProblem | ConicProblem, claim: Claim, answer: Answer) -> Answer:
    answer = with_short_digits(problem, answer) if claim == "optimal" else answer
    if isinstance(problem, LinearProblem) or claim == "dual_infeasible":
        return answer
    z = 0.0 - answer["y"]
    if claim == "primal_infeasible":
        return {"z": z}
    is_loose = (np.arange(len(z)) >= problem.cones.zero) & (z == 0)
    return {"x": answer["x"], "s": np.maximum(problem.b - problem.A @ answer["x"], 0.0) * is_loose, "z": z}


def _differences(one: LinearProblem, other: LinearProblem) -> int:
    pairs = ((getattr(one, name), getattr(other, name)) for name in _VECTORS)
    return sum(int(np.count_nonzero(u != v)) for u, v in pairs if u is not v)
