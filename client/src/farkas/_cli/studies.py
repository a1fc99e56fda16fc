"""`solve --scenarios`: a table of scenarios goes in, and a table of results comes out."""

import csv
import sys
from argparse import Namespace
from contextlib import suppress
from typing import Any

from farkas._cli import files
from farkas._errors import JobCancelledError
from farkas._studies import table_rows
from farkas._sync import Client, Job
from farkas._types import Document, Scenario, Source
from farkas._wording import printable

_WITH_VARIABLES = ("lp", "qp", "conic", "lmi", "lcp")


def submit(client: Client, source: Source, scenarios: list[Document], options: Any) -> Job:
    """The file goes first, as a base that the study outlives."""
    base = client.submit(source, **options | {"callback": None})
    try:
        keep = ["x"] * (base.kind in _WITH_VARIABLES)
        return base.what_if(scenarios=scenarios, keep=keep, name=base.name, callback=options.get("callback"))
    finally:
        base.delete()


def report(job: Job, arguments: Namespace) -> bool:
    """Whether every scenario has an optimum, or a proof that there is none."""
    scenarios: list[Scenario] = []
    own = None
    with suppress(JobCancelledError):
        scenarios.extend(job.scenarios())
        own = job.wait()
    rows = list(table_rows(scenarios, own))
    titles = list(dict.fromkeys(title for row in rows for title in row))
    table = [titles, *(["" if row.get(title) is None else row[title] for title in titles] for row in rows)]
    texts = [*titles, *(f"{each.name}{each.error}" for each in scenarios)]
    if arguments.output and not files.save_table(table, texts, arguments.output):
        arguments.output.write_text(files.as_json(rows) + "\n")
    if arguments.json:
        print(files.as_json(rows))
    elif not arguments.output:
        shown = ([files.defused(printable(cell)) if isinstance(cell, str) else cell for cell in row] for row in table)
        csv.writer(sys.stdout, lineterminator="\n").writerows(shown)
    statuses = job.to_dict()["scenarios"]["statuses"]
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.items())
    print(f"job {job.id} is {job.state}: {counts or 'no scenario has ended'}", file=sys.stderr)
    return own is not None and statuses.keys() <= {"optimal", "primal_infeasible", "dual_infeasible"}
