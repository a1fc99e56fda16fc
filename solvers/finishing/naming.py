"""One bound of an `lp` or a `qp`, as a conflict or a repair lists it."""

from typing import Literal

from solvers.problems.kinds import LinearProblem
from solvers.result import Answer

MOST_TERMS, MOST_CHARACTERS = 6, 80
"""A longer row is not written out."""


def describe_bound(problem: LinearProblem, quantity: int, side: Literal["lower", "upper"]) -> Answer:
    """The quantities are the variables, and then the rows."""
    is_row = quantity >= len(problem.c)
    index = quantity - len(problem.c) * is_row
    names = problem.row_names if is_row else problem.column_names
    lower, upper = (problem.row_lower, problem.row_upper) if is_row else (problem.lower, problem.upper)
    described: Answer = {"of": "row" if is_row else "column", "index": index}
    if names:
        described["name"] = names[index]
    described |= {"side": side, "bound": float((lower if side == "lower" else upper)[index])}
    if is_row and (expression := _written_out(problem, index)):
        described["expression"] = expression
    return described


def _written_out(problem: LinearProblem, row: int) -> str | None:
    """Such as `2 chairs - tables`."""
    A, names = problem.A, problem.column_names
    span = slice(A.indptr[row], A.indptr[row + 1])
    if span.stop - span.start > MOST_TERMS:
        return None
    text = ""
    for column, factor in zip(A.indices[span].tolist(), A.data[span].tolist(), strict=True):
        sign = (" - " if factor < 0 else " + ") if text else "-" * (factor < 0)
        text += sign + f"{abs(factor):.12g} " * (abs(factor) != 1) + (names[column] if names else f"x[{column}]")
    return (text or "0") if len(text) <= MOST_CHARACTERS else None
