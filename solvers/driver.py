"""Run a method: limits, tracing and the final status are decided here, once for all of them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.engines.interior.search import seek_contradiction
from solvers.finishing.extras import ONLY_FOR_LP, Extra, extras_for
from solvers.finishing.proofs import find_proof
from solvers.linalg.threads import BlasThreads, available_cores
from solvers.methods import auto, choose_method, convexified
from solvers.methods.warm import WarmStart, can_start_warm
from solvers.options import Options
from solvers.problems.kinds import NAME_FIELDS, Problem
from solvers.problems.reports import is_negated, negated_row, reported
from solvers.restating.constraints import constraints_of
from solvers.result import Answer, Result, Status, TraceRow
from solvers.run import Checked, Iterate, Run, Steps, until_out_of_time
from solvers.verify import require_monotone
from solvers.verify.faces import faces_warning
from solvers.verify.fragility import fragility
from solvers.verify.rounding import without_noise

TRACE_FIELDS = ("primal_objective", "dual_objective", "primal_residual", "dual_residual", "gap", "step")
LARGE = 1e6
"""A solution that is known to be larger than this may be why none was found."""
NONE_FOUND = "none was found that passes the final check"
RESCALE = "state the problem in units that bring its numbers nearer to 1"


class Observer:
    """Watches a solve. Override what you need; an exception from any method abandons the solve."""

    def record(self, row: TraceRow) -> None:
        """Called with each iteration's trace row."""

    def checkpoint(self) -> None:
        """Called at least once an iteration, and within long ones."""

    def reserve(self, size: int) -> None:
        """Called with the bytes that a factorisation will need, before they are allocated."""

    def keep(self, result: Result) -> None:
        """Called with the plain answer before the work that `vertex`, `ranges`, `explain` or `prove` adds to it."""

    def threads(self) -> int:
        """How many BLAS threads the solve may use now."""
        return available_cores()


def solve(
    problem: Problem, options: Options | None = None, observer: Observer | None = None, start: WarmStart | None = None
) -> Result:
    """Solve a problem. The status is decided by recomputing the answer's errors on the problem's own data.

    Raises `InputError` where the method does not fit, the problem is not convex, or it is not monotone and
    no answer is found. `start` is for a problem that is a changed version of another.
    """
    options, observer = options or Options(), observer or Observer()
    method, parameters = choose_method(problem, options)
    as_sent, (problem, noisy_rows) = problem, without_noise(problem)
    run = Run(problem, options, method.name, eased=noisy_rows, checkpoint=observer.checkpoint, reserve=observer.reserve)
    limit = method.iteration_limit(problem, parameters) if options.iteration_limit is None else options.iteration_limit
    with BlasThreads(observer.threads()) as threads, np.errstate(all="ignore"):
        steps = _steps(lambda stated, own: method.iterate(stated, parameters, own), start, problem, run)
        iterations, stop, found = _follow(steps, run, limit, observer, threads)
        proven = found or run.proven()
        if proven and proven.claim == "dual_infeasible":
            iterations, stop, proven = _with_a_feasible_point(proven, start, run, iterations, observer, threads)
        if not proven and (stop == "approximate" or (stop == "iteration_limit" and options.iteration_limit is None)):
            require_monotone(problem)
        if extras := extras_for(problem.kind, proven.claim if proven else stop, options):
            observer.keep(_result(proven, stop, run, iterations))
        proven, iterations = _add_extras(extras, proven, run, iterations, observer)
        if options.prove:
            return _with_proof(as_sent, _result(proven, stop, run, iterations), proven, run, observer)
    return _result(proven, stop, run, iterations)


def _steps(method: Iterate, start: WarmStart | None, problem: Problem, run: Run) -> Steps:
    if start and can_start_warm(problem, run.options):
        yield from start.iterate(problem, run)
    yield from convexified.iterate(problem, method, run)


def _with_proof(as_sent: Problem, plain: Result, proven: Checked | None, run: Run, observer: Observer) -> Result:
    """An `approximate` point may be near enough to lead to true bounds."""
    observer.keep(plain)
    known = proven or (run.checked("optimal") if plain.status == "approximate" else None)
    found, iterations, reason, run.warnings = None, plain.iterations, "the solve was stopped first", []
    if known:
        extra = Extra("proof", lambda _, known, run: find_proof(as_sent, known, run))
        found, iterations, reason = _seek(extra, known, run, iterations, observer)
    if reason != NONE_FOUND:
        run.warnings.append(f"{'the proof was cut short' if found else 'the answer comes with no proof'}: {reason}")
    proof, warnings = found.answer["proof"]() if found else None, (*plain.warnings, *run.warnings)
    return replace(plain, proof=proof, iterations=iterations, seconds=run.seconds, warnings=warnings)


def _result(proven: Checked | None, stop: Status, run: Run, iterations: int) -> Result:
    problem, best = run.problem, proven or run.checked("optimal")
    answer = _with_names(problem, best.answer) if best else None
    is_certificate = best is not None and best.claim != "optimal"
    warnings = [*run.warnings, *([_rounding_warning(run.eased)] if run.eased and not is_certificate else [])]
    if not proven:
        warnings += _what_is_known(run)
    if proven and proven.verdict.unforgiven > run.options.acceptable:
        error = f"an error of {proven.verdict.unforgiven:.0e}, which was forgiven"
        warnings.append(f"the answer has numbers so large that their rounding alone leaves {error}; {RESCALE}")
    if best and best.claim == "optimal" and (proven or stop == "approximate"):
        warnings += fragility(problem, best.answer, run.options.tolerance, best.verdict.objective_size)
    if best and "faces" in best.answer:
        warnings.append(faces_warning(problem.kind, best.answer["faces"]))
    result = Result(
        status=proven.claim if proven else stop,
        objective=best.verdict.objective if best else None,
        method=run.method,
        iterations=iterations,
        seconds=run.seconds,
        errors=best.verdict.errors if best else {},
        solution=None if is_certificate else answer,
        certificate=answer if is_certificate else None,
        warnings=tuple(warnings),
    )
    return reported(problem, result)


def _follow(
    steps: Steps, run: Run, limit: float, observer: Observer, threads: BlasThreads, iterations: int = 0
) -> tuple[int, Status, Checked | None]:
    """The iterations taken, why they stopped, and the answer if one met the tolerance."""
    for step in until_out_of_time(steps):
        if step.row is not None:
            if iterations >= limit:  # only a limit of 0, for a method that offers no starting point
                return iterations, "iteration_limit", None
            iterations += 1
            observer.record(_trace_row(iterations, run, step.row))
        observer.checkpoint()
        for candidate in step.candidates:
            if run.offer(candidate):
                return iterations, candidate.claim, run.checked(candidate.claim)
        if step.candidates and iterations >= limit:
            return iterations, "iteration_limit", None
        if run.seconds_left <= 0:
            return iterations, "time_limit", None
        threads.set(observer.threads())
    return iterations, "approximate", None


def _with_a_feasible_point(
    direction: Checked, start: WarmStart | None, run: Run, iterations: int, observer: Observer, threads: BlasThreads
) -> tuple[int, Status, Checked | None]:
    """As `_follow`. An endless direction shows a problem to be unbounded only if it has a point to start from."""
    is_feasible = False

    def steps() -> Steps:
        nonlocal is_feasible
        is_feasible = yield from seek_contradiction(
            constraints_of(run.problem), run, partial(_steps, auto.solve, start)
        )

    limit = math.inf if run.options.iteration_limit is None else run.options.iteration_limit
    iterations, stop, _ = _follow(steps(), run, limit, observer, threads, iterations)
    if (proven := run.proven()) and proven.claim == "primal_infeasible":
        return iterations, stop, proven
    if not is_feasible:
        run.warnings.append(
            "the objective improves without end along a direction, but no feasible point was found: "
            "the problem is unbounded or infeasible"
        )
    return iterations, stop, direction if is_feasible else None


def _what_is_known(run: Run) -> list[str]:
    """What the rays of a solve with no proof have shown."""
    if (ray := run.checked("primal_infeasible")) and ray.verdict.errors.get("scaled_ray") == 0:
        found = f"the problem seems infeasible, but rounding leaves its certificate an error of {ray.verdict.worst:.0e}"
    elif run.least_size > LARGE:
        found = f"the solution or its multipliers have a size of at least {run.least_size:.0e}, if there is a solution"
    else:
        return []
    return [f"{found}; {RESCALE}"]


def _rounding_warning(eased: list[str]) -> str:
    others = f" and {len(eased) - 1:,} more" if len(eased) > 1 else ""
    return f"{eased[0]}{others} can be met only to within the rounding of the data, which was forgiven"


def _add_extras(
    extras: list[Extra], proven: Checked | None, run: Run, iterations: int, observer: Observer
) -> tuple[Checked | None, int]:
    """The answer with what `vertex`, `ranges` and `explain` ask for, as far as the limits allow, and the iterations."""
    kind, options, best = run.problem.kind, run.options, proven or run.checked("optimal")
    if kind != "lp" and (options.vertex or options.ranges):
        run.warnings.append(ONLY_FOR_LP.format(kind=kind))
    for extra in extras:
        if best is None or (extra.needs and extra.needs not in best.answer):
            break
        found, iterations, reason = _seek(extra, best, run, iterations, observer)
        if found:
            best = proven = found
        if not found or (extra.adds and extra.adds not in found.answer):
            run.warnings.append(f"the answer comes with no {extra.name}: {reason}")
    return proven, iterations


def _seek(
    extra: Extra, known: Checked, run: Run, iterations: int, observer: Observer
) -> tuple[Checked | None, int, str]:
    """The last that it found, the iterations by then, and why it stopped."""
    found, limit = None, math.inf if run.options.iteration_limit is None else run.options.iteration_limit
    events = extra.find(run.problem, known, run)
    while run.seconds_left > 0 and iterations < limit:
        try:
            event = next(events, None)
        except MemoryError:
            return found, iterations, "there was not enough memory"
        if event is None:
            return found, iterations, NONE_FOUND
        if isinstance(event, Checked):
            found = event
        elif event.row is not None:
            iterations += 1
            observer.record(_trace_row(iterations, run, event.row))
        observer.checkpoint()
    return found, iterations, f"the {'time' if iterations < limit else 'iteration'} limit was reached first"


def _trace_row(iteration: int, run: Run, measured: TraceRow) -> TraceRow:
    row: TraceRow = {"iteration": iteration, "seconds": run.seconds, **dict.fromkeys(TRACE_FIELDS)}
    for name, value in measured.items():
        if isinstance(value, float):
            row[name] = float(value) if math.isfinite(value) else None
        else:
            row[name] = value.item() if isinstance(value, np.generic) else value
    return negated_row(row) if is_negated(run.problem) else row


def _with_names(problem: Problem, answer: Answer) -> Answer:
    names = {field: list(given) for field in NAME_FIELDS if (given := getattr(problem, field, None))}
    return answer | names
