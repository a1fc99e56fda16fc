"""A model with quadratic constraints travels as an LP file, which the server turns into cones."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from farkas._explanations import Array
from farkas._types import Document, Result

Products: TypeAlias = Sequence[tuple[int, int, float]]
"""Two columns, and the factor of their product."""

_REFUSED_ROW = re.compile(r"^line \d+: (the quadratic constraint )'r(\d+)'")
_ROW_NAME = re.compile(r"([rx])(\d+)(?: \((\w+)\))?")


def as_lp_file(problem: Document, products: Mapping[int, Products]) -> bytes:
    """Rows are named r0, r1, … and variables x0, x1, …, since LP allows few names."""
    A, P = sp.csr_array(problem["A"]), sp.coo_array(problem.get("P", (1, 1)))
    objective = _sum(enumerate(problem["c"]), list(zip(P.row, P.col, P.data / 2, strict=True)))
    lines = [problem["sense"], f" {objective} {problem['offset']:+}", "st"]
    for row, (lower, upper) in enumerate(zip(problem["row_lower"], problem["row_upper"], strict=True)):
        span = slice(A.indptr[row], A.indptr[row + 1])
        body = _sum(zip(A.indices[span], A.data[span], strict=True), products.get(row, ())) or "0 x0"
        lines.append(f" r{row}: {lower} <= {body} <= {upper}")
    lines += ["bounds", *(f" {lower} <= x{k} <= {problem['upper'][k]}" for k, lower in enumerate(problem["lower"]))]
    return "\n".join([*lines, "end\n"]).encode()


def _sum(terms: Iterable[tuple[int, float]], products: Products) -> str:
    curved = " ".join(f"{factor:+} x{i} * x{j}" for i, j, factor in products)
    return " ".join(f"{factor:+} x{k}" for k, factor in terms) + f" + [ {curved} ]" * bool(curved)


def in_own_names(refusal: str, row_names: list[str]) -> str:
    """The model's owner has never seen the file."""
    return _REFUSED_ROW.sub(lambda found: f"{found[1]}{row_names[int(found[2])]!r}", refusal)


def prices_of(result: Result, problem: Document) -> tuple[Array, Array]:
    """Of the rows and of the variables, from the multipliers of the cones' rows."""
    answer = result.solution or result.certificate
    prices = {"r": np.zeros(len(problem["row_names"])), "x": np.zeros(len(problem["c"]))}
    z, s, names = answer.get("z", ()), answer.get("s"), answer["row_names"]
    for k, multiplier in enumerate(z):
        found = _ROW_NAME.fullmatch(names[k])
        assert found
        letter, index, part = found[1], int(found[2]), found[3]
        if part and part.isdecimal():
            continue
        if names[k + 1 : k + 2] == [f"{names[k]} (1)"] and s is not None:
            # The cone is ‖Fx‖² ≤ u·v. Its first rows hold (u ± v)/2, and the right side enters u divided by v.
            multiplier = (multiplier + z[k + 1]) / (2 * (s[k] - s[k + 1])) if s[k] > s[k + 1] else 0.0
        is_lower = part == "lower" or (not part and letter == "r" and np.isinf(problem["row_upper"][index]))
        prices[letter][index] += multiplier if is_lower == (problem["sense"] == "min") else -multiplier
    return prices["r"], prices["x"]
