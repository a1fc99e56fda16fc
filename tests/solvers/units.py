"""The same problem in other units. Each function returns the new fields, and the factor on the optimum."""

import numpy as np
import scipy.sparse as sp

from solvers import make_problem
from solvers.cones.table import curved_cones

SIDES = {"lp": ("row_lower", "row_upper", "lower", "upper"), "conic": ("b",), "sdp": ("b",), "lmi": ("F0",)}
COSTS = {"lp": "c", "conic": "c", "sdp": "C", "lmi": "c"}


def _kind(fields):
    return fields["kind"].replace("qp", "lp")


def larger_solution(fields, size):
    changed = {name: size * np.asarray(fields[name]) for name in (*SIDES[_kind(fields)], "offset") if name in fields}
    return fields | changed | ({"P": fields["P"] / size} if "P" in fields else {}), size


def larger_costs(fields, size):
    names = (COSTS[_kind(fields)], "P", "offset")
    return fields | {name: size * np.asarray(fields[name]) for name in names if name in fields}, size


def mixed_units(fields, rng, decades):
    """Each variable and each constraint in a unit of its own. A matrix's lines count as the one or the other."""

    def units(count):
        return 10.0 ** rng.uniform(-decades, decades, count)

    if fields["kind"] in ("sdp", "lmi"):
        single, listed, sides = ("C", "A", "b") if fields["kind"] == "sdp" else ("F0", "F", "c")
        lines, each = np.sqrt(units(len(fields[single]))), units(len(fields[sides]))
        outer = np.outer(lines, lines)
        matrices = each[:, None, None] * np.asarray(fields[listed]) * outer
        return fields | {single: fields[single] * outer, listed: matrices, sides: each * fields[sides]}, 1.0
    rows, columns = map(units, fields["A"].shape)
    if fields["kind"] == "conic":
        for own, cone in curved_cones(make_problem(fields).cones):
            rows[own] = cone.evened(rows[own])
    changed = {"A": sp.diags_array(rows) @ fields["A"] @ sp.diags_array(columns), "c": columns * fields["c"]}
    changed |= {name: rows * fields[name] for name in ("b", "row_lower", "row_upper") if name in fields}
    changed |= {name: fields[name] / columns for name in ("lower", "upper") if name in fields}
    return fields | changed | ({"P": fields["P"] * np.outer(columns, columns)} if "P" in fields else {}), 1.0
