"""A trace's rows as a table."""

from farkas._types import Document

_COLUMNS = (
    ("iteration", "iter", 5, "d"),
    ("primal_objective", "objective", 16, ".8e"),
    ("primal_residual", "primal res", 11, ".1e"),
    ("dual_residual", "dual res", 9, ".1e"),
    ("gap", "gap", 9, ".1e"),
    ("seconds", "seconds", 8, ".2f"),
)
HEADING = " ".join(title.rjust(width) for _, title, width, _ in _COLUMNS)


def progress_line(row: Document) -> str:
    return " ".join(
        ("-" if row.get(name) is None else format(row[name], form)).rjust(width) for name, _, width, form in _COLUMNS
    )


def show(line: str) -> None:
    """At once, also where standard output is a pipe."""
    print(line, flush=True)
