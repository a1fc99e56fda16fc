"""What each command does. Results go to standard output; progress, warnings and errors to standard error."""

import io
import os
import re
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from farkas import checker
from farkas._cli import files, studies, summary
from farkas._cli.arguments import parser
from farkas._cli.scenario_table import read_scenarios
from farkas._cli.wording import with_flags
from farkas._errors import FarkasError, JobCancelledError, UnreachableError
from farkas._progress import HEADING, progress_line
from farkas._sync import Client, Job
from farkas._wording import printable

ERROR, UNFINISHED, INTERRUPTED = 1, 5, 130
_EXIT_CODES = {"optimal": 0, "primal_infeasible": 3, "dual_infeasible": 4}
_OPTIONS = (
    *("name", "format", "relax", "sense", "method", "parameters", "vertex", "ranges", "hold", "prove"),
    *("min_eigenvalue", "missing", "covariance", "fixed", "labels", "sheet", "range"),
    *("tolerance", "acceptable_tolerance", "time_limit", "iteration_limit", "callback"),
)
_ROWS_KEPT = 50  # so many rows of progress stay on the screen, and later ones overwrite each other


def main() -> None:
    arguments = parser().parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if arguments.command == "check":
            code = _check(arguments.file)
        else:
            with Client(arguments.url) as client:
                code = _COMMANDS[arguments.command](client, arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        code = INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = ERROR
    except OSError as error:
        _say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        code = ERROR
    except (FarkasError, ValueError) as error:
        _say(_reworded(str(error), arguments))
        code = ERROR
    sys.exit(code)


def _say(message: str) -> None:
    print(f"farkas: {printable(message)}", file=sys.stderr)


def _options(arguments: Namespace) -> Any:
    """Those that were given."""
    given = vars(arguments) | {"parameters": dict(getattr(arguments, "parameter", None) or ()) or None}
    if hold := {f"{noun}s": names for noun in ("row", "column") if (names := given.get(f"hold_{noun}"))}:
        given["hold"] = hold
    return {name: value for name in _OPTIONS if (value := given.get(name)) is not None and value is not False}


def _reworded(message: str, arguments: Namespace) -> str:
    return with_flags(message, (*_OPTIONS, "limit"), _options(arguments))


def _solve(client: Client, arguments: Namespace) -> int:
    if arguments.output and arguments.detach:
        raise ValueError("--detach has no result to save; give --output to `farkas show --wait`")
    if arguments.output:
        files.check_writable(arguments.output, arguments.file, arguments.fixed, arguments.scenarios)
    scenarios = arguments.scenarios and read_scenarios(arguments.scenarios, _say)
    if arguments.prove and arguments.output and files.is_table(arguments.output):
        raise ValueError("a table cannot hold a proof; give --output a name that ends in .json")
    source = sys.stdin.buffer.read() if arguments.file == "-" else arguments.file
    job = None
    try:
        with _interrupt_put_off():
            if scenarios:
                job = studies.submit(client, source, scenarios, _options(arguments))
            else:
                factors = {"factored": True} if _may_have_blocks(arguments) and not arguments.dense else {}
                job = client.submit(source, **_options(arguments) | {"explain": True} | factors)
        if arguments.detach:
            print(files.as_json(job.to_dict()) if arguments.json else job.id)
            return 0
        return _report(job, arguments, wait=True)
    except KeyboardInterrupt:
        if job is not None:
            print(file=sys.stderr)
            job.cancel()
            _say(f"cancelled job {job.id}" if job.state in ("cancelled", "running") else f"job {job.id} had ended")
        raise


def _may_have_blocks(arguments: Namespace) -> bool:
    """The server knows their orders, and leaves a small one dense."""
    named = arguments.format or arguments.file.lower()
    return not re.search(r"(^|\.)(mps|qps|lp|cbf|csv|tsv|xlsx)(\.\w+)?$", named)


@contextmanager
def _interrupt_put_off() -> Iterator[None]:
    """A job can be cancelled only once its ID is known, so the first Ctrl-C waits for that."""
    interrupts = []

    def note(*_: object) -> None:
        interrupts.append(True)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _say("cancelling as soon as the server answers; Ctrl-C again leaves now, and the job may then run")

    before = signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if interrupts:
        raise KeyboardInterrupt


def _show(client: Client, arguments: Namespace) -> int:
    if arguments.output:
        files.check_writable(arguments.output)
    return _report(client.job(arguments.id), arguments, arguments.wait)


def _report(job: Job, arguments: Namespace, wait: bool) -> int:
    early = list(job.warnings)
    for warning in early:
        _say(f"warning: {_reworded(warning, arguments)}")
    if "scenarios" in job.to_dict() and (wait or job.has_ended):
        return 0 if studies.report(job, arguments) else UNFINISHED
    result = None
    try:
        if wait and sys.stderr.isatty():
            _follow(job)
        if wait or job.has_ended:
            result = job.wait()
    except JobCancelledError:
        pass
    except UnreachableError as error:
        raise UnreachableError(f"{error}: try `farkas show --wait {job.id}` later") from None
    if result is None:
        print(files.as_json(job.to_dict()) if arguments.json else summary.of_job(job))
        return UNFINISHED
    for warning in result.warnings:
        if warning not in early:
            _say(f"warning: {_reworded(warning, arguments)}")
    print(files.as_json(files.document(result)) if arguments.json else summary.of_result(job, result))
    if arguments.output:
        files.save(result, job, arguments.output)
    return _EXIT_CODES.get(result.status, UNFINISHED)


def _follow(job: Job) -> None:
    print(f"job {job.id}: {job.kind}, {job.state}", file=sys.stderr)
    count = 0
    for count, row in enumerate(job.trace(), 1):
        opening = f"{HEADING}\n" if count == 1 else "\n" if count <= _ROWS_KEPT else "\r"
        print(opening + progress_line(row), end="", file=sys.stderr, flush=True)
    print("\n" if count else "", file=sys.stderr)


def _check(file: str) -> int:
    try:
        print(checker.check(sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()))
    except checker.NotProvenError as fault:
        print(f"Not proven: {printable(str(fault))}.", file=sys.stderr)
        return ERROR
    return 0


def _jobs(client: Client, arguments: Namespace) -> int:
    jobs = client.jobs(state=arguments.state, limit=arguments.limit)
    print(files.as_json([job.to_dict() for job in jobs]) if arguments.json else summary.of_jobs(jobs))
    return 0


def _cancel(client: Client, arguments: Namespace) -> int:
    jobs = [client.job(job_id) for job_id in arguments.ids]
    lines = []
    for job in jobs:
        job.cancel()
        had_ended = job.state in ("finished", "failed")
        lines.append(f"job {job.id} had already {job.state}" if had_ended else f"cancelled job {job.id}")
    print(files.as_json([job.to_dict() for job in jobs]) if arguments.json else "\n".join(lines))
    return 0


def _methods(client: Client, arguments: Namespace) -> int:
    methods = client.methods()
    chosen = [method for method in methods if arguments.name in (None, method["name"])]
    if not chosen:
        raise ValueError(f"there is no method {arguments.name!r}; choose from {', '.join(m['name'] for m in methods)}")
    if arguments.json:
        print(files.as_json(chosen))
    else:
        print(summary.of_method(chosen[0]) if arguments.name else summary.of_methods(chosen))
    return 0


_COMMANDS = {"solve": _solve, "show": _show, "jobs": _jobs, "cancel": _cancel, "methods": _methods}
