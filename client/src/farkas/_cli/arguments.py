"""The command's arguments."""

import argparse
import importlib.metadata
import json
from pathlib import Path
from typing import Any, get_args

from farkas._calls import DEFAULT_URL
from farkas._types import Format, State

_EPILOG = """exit codes of solve and show:
  0  optimal    3  infeasible    5    unfinished or cancelled
  1  error      4  unbounded     130  interrupted

FARKAS_URL gives the server's address, and FARKAS_API_KEY its key."""


def parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {
        "epilog": _EPILOG,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,  # or a later flag could break today's scripts
    }
    top = argparse.ArgumentParser("farkas", description="Solve convex problems on a Farkas server.", **style)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    url_help = f"the server (default: FARKAS_URL, or {DEFAULT_URL})"
    top.add_argument("--url", help=url_help)
    top.add_argument("--version", action="version", version=f"farkas {_version()}")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, **style)
        added.add_argument("--url", default=argparse.SUPPRESS, help=url_help)
        added.add_argument("--json", action="store_true", help="print JSON in place of the summary")
        return added

    solve = command("solve", "solve a file, and wait for the result; Ctrl-C cancels the job")
    solve.add_argument(
        "file", metavar="FILE", help="MPS, LP, SDPA, CBF, CSV, xlsx or JSON, perhaps compressed; - is standard input"
    )
    solve.add_argument("--name", help="a label for the job (default: the file's name)")
    solve.add_argument("--detach", action="store_true", help="print the job's ID, and do not wait")
    solve.add_argument("--callback", metavar="URL", help="have the server call this when the job ends")
    solve.add_argument(
        "--scenarios", type=Path, metavar="TABLE", help="a CSV file: a row for each, and columns such as c[chairs]"
    )
    solve.add_argument("--format", choices=get_args(Format), help="default: by the name or the content")
    solve.add_argument("--relax", action="store_true", help="treat integer variables as continuous")
    solve.add_argument("--sense", choices=("min", "max"), help="minimise or maximise, whatever the file says")
    _add_matrix_options(solve.add_argument_group("for a correlation matrix"))
    solve.add_argument("--vertex", action="store_true", help="LP: give a vertex, and a sensitivity report")
    solve.add_argument("--ranges", action="store_true", help="LP: the same, with the ranges of costs and bounds")
    solve.add_argument("--prove", action="store_true", help="LP, SDP: an exact proof, which --output FILE.json saves")
    for noun, what in (("row", "constraint"), ("column", "variable")):
        solve.add_argument(
            f"--hold-{noun}",
            action="append",
            metavar="NAME",
            help=f"a {what} that a repair must not change; repeatable",
        )
    solve.add_argument("--dense", action="store_true", help="SDP: give even a large block whole, and not as a factor")
    solve.add_argument("--method", help="default: auto; `farkas methods` lists the others")
    solve.add_argument(
        "--parameter", type=_parameter, action="append", metavar="NAME=VALUE", help="one of the method's; repeatable"
    )
    solve.add_argument("--tolerance", type=float, metavar="X", help="the relative error to aim for")
    solve.add_argument("--acceptable-tolerance", type=float, metavar="X", help="the largest error of a claimed status")
    solve.add_argument("--time-limit", type=float, metavar="SECONDS")
    solve.add_argument("--iteration-limit", type=int, metavar="N")

    jobs = command("jobs", "list your jobs, newest first")
    jobs.add_argument("--state", choices=get_args(State))
    jobs.add_argument("--limit", type=int, default=20, metavar="N", help="default: 20")

    show = command("show", "show a job, and its result if it has one")
    show.add_argument("id", metavar="ID")
    show.add_argument("--wait", action="store_true", help="follow it to its end; Ctrl-C leaves it running")
    for each in (solve, show):
        each.add_argument(
            "-o",
            "--output",
            type=Path,
            metavar="FILE",
            help="save the result: a table for *.csv, *.tsv and *.xlsx, else JSON",
        )

    about = "judge a proof in exact arithmetic, with no server; the exit code is 0 only if it holds"
    check = commands.add_parser("check", help=about, description=about, allow_abbrev=False)
    check.add_argument("file", metavar="FILE", help="from `farkas solve --prove --output`; - is standard input")

    command("cancel", "stop jobs").add_argument("ids", nargs="+", metavar="ID")
    methods = command("methods", "list the methods, the kinds that each solves, and its parameters")
    methods.add_argument("name", nargs="?", metavar="METHOD", help="describe this one's parameters")
    return top


def _add_matrix_options(group: Any) -> None:
    group.add_argument("--min-eigenvalue", type=float, metavar="X", help="a floor for the eigenvalues")
    group.add_argument("--missing", choices=("free",), help="complete the pairs that are empty or NA")
    group.add_argument("--covariance", action="store_true", help="repair a covariance matrix, and keep its variances")
    group.add_argument("--fixed", metavar="FILE", help="a second matrix, with a 1 for each entry to hold")
    group.add_argument("--labels", action="store_true", help="the first row and column are labels, however they look")
    group.add_argument("--sheet", metavar="NAME", help="xlsx: the only sheet to search")
    group.add_argument("--range", metavar="CELLS", help="the matrix's cells, such as B2:F6 (default: the first matrix)")


def _version() -> str:
    try:
        return importlib.metadata.version("farkas")
    except importlib.metadata.PackageNotFoundError:
        return "(not installed)"


def _parameter(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    for convert in (json.loads, float):
        try:
            return name, convert(value)
        except ValueError:
            continue
    return name, value
