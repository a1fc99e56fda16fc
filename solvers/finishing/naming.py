"""One bound of an `lp` or a `qp`, as a conflict or a repair lists it, and as `hold` names it."""

import difflib
from typing import Literal

import numpy as np

from solvers.arrays import Mask
from solvers.errors import InputError
from solvers.options import Hold
from solvers.problems.kinds import LinearProblem
from solvers.problems.values import quoted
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


def held_quantities(problem: LinearProblem, hold: Hold | None) -> Mask:
    """Of the variables, and then the rows. Raises `InputError` for one that the problem does not have."""
    hold, (m, n) = hold or Hold(), problem.A.shape
    return np.r_[_held("column", hold.columns, problem.column_names, n), _held("row", hold.rows, problem.row_names, m)]


def _held(noun: str, keys: tuple[int | str, ...], names: tuple[str, ...] | None, count: int) -> Mask:
    """Where there are no names, an index may come as text, as it does from a command line."""
    named = set(keys).intersection(names or ())
    is_held = np.array([name in named for name in names], bool) if named and names else np.zeros(count, bool)
    for k, key in enumerate(keys):
        index = int(key) if isinstance(key, str) and not names and key.isdecimal() else key
        if isinstance(index, int) and 0 <= index < count:
            is_held[index] = True
        elif key not in named:
            close = difflib.get_close_matches(key[:60], (names or ())[:2000], n=1) if isinstance(key, str) else []
            advice = f"did you mean {quoted(close[0])}?" if close else f"give a name, or an index below {count:,}"
            raise InputError(f"options.hold.{noun}s[{k}]", f"the problem has no {noun} {quoted(key)}; {advice}")
    return is_held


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
