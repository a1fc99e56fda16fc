"""Other ways to write a problem of a matrix kind or an `lcp`. Each returns new fields with the same optimum."""

import numpy as np
from scipy.linalg import block_diag

from tests.solvers.least_squares.changes import dense

ROWS = {"sdp": ("A", "b"), "qsdp": ("A", "b"), "lmi": ("F", "c"), "sdls": ("A", "b")}
FAR = 1e10


def _noise(rng, values):
    """What a subtraction of numbers ten times the largest leaves."""
    return rng.choice([-1, 0, 1], np.shape(values)) * np.spacing(10 * np.abs(values).max(initial=0))


def rounded(rng, fields):
    changed = {name: fields[name] + _noise(rng, fields[name]) for name in ("b", "h", "q") if name in fields}
    if fields["kind"] == "lmi":
        changed["F0"] = fields["F0"] + np.diag(_noise(rng, np.diag(fields["F0"])))
    return fields | changed


def _with_line(fields, names):
    """The matrices with a last diagonal block of order 1, which is 0."""

    def padded(matrix):
        return block_diag(dense(matrix), 0)

    single, *lists = names
    changed = {name: [padded(matrix) for matrix in fields[name]] for name in lists if name in fields}
    blocks = [*fields.get("blocks", [len(fields[single])]), -1]
    return fields | changed | {single: padded(fields[single]), "blocks": blocks}


def far(rng, fields):
    """With a constraint that is far from binding."""
    if fields["kind"] == "lcp":
        M = np.c_[np.r_[dense(fields["M"]), np.ones((1, len(fields["q"])))], np.r_[-np.ones(len(fields["q"])), 1]]
        return fields | {"M": M, "q": np.r_[fields["q"], FAR]}
    if fields["kind"] == "sdls":
        G, h = [*fields.get("G", []), np.eye(len(fields["C"]))], [*fields.get("h", []), FAR]
        return {"upper": FAR} | fields | {"G": G, "h": np.array(h)}
    if fields["kind"] == "lmi":
        changed = _with_line(fields, ["F0", "F"])
        changed["F0"][-1, -1], changed["F"][0][-1, -1] = FAR, -1
        return changed
    changed = _with_line(fields, ["C", "A", "P"])
    return changed | {"A": [*changed.get("A", []), np.eye(len(changed["C"]))], "b": np.r_[fields.get("b", []), FAR]}


def dependent(rng, fields):
    """With a repeated constraint, and a combination of them all. For an `lcp`, with a repeated pair."""
    if fields["kind"] == "lcp":
        twice = np.r_[: len(fields["q"]), 0]
        return fields | {"M": dense(fields["M"])[np.ix_(twice, twice)], "q": fields["q"][twice]}
    left, right = ROWS[fields["kind"]]
    if not len(fields.get(right, [])):
        return fields
    matrices, m = np.array([dense(matrix) for matrix in fields[left]]), len(fields[right])
    weights = np.r_[np.eye(m), np.eye(1, m), rng.normal(size=(1, m))]
    return fields | {left: np.tensordot(weights, matrices, 1), right: weights @ fields[right]}


def row_units(rng, fields):
    """Each constraint, or each variable of an `lmi`, in a unit of its own."""
    if fields["kind"] == "lcp":
        d = 10.0 ** rng.integers(-3, 4, len(fields["q"]))
        return fields | {"M": dense(fields["M"]) * np.outer(d, d), "q": d * fields["q"]}
    left, right = ROWS[fields["kind"]]
    if not len(fields.get(right, [])):
        return fields
    d = 10.0 ** rng.integers(-4, 5, len(fields[right]))
    return fields | {left: [k * dense(M) for k, M in zip(d, fields[left], strict=True)], right: d * fields[right]}


def line_units(rng, fields):
    """Each row and column of the matrix in a unit of its own; the weights of an `sdls` undo that."""
    if fields["kind"] == "lcp":
        return fields | {"M": dense(fields["M"]) * 10.0 ** rng.integers(-3, 4)}
    n = len(fields["F0" if fields["kind"] == "lmi" else "C"])
    d = 10.0 ** rng.integers(-2, 3, n)
    outer = np.outer(d, d)
    changed = {name: [dense(matrix) * outer for matrix in fields[name]] for name in "AFGP" if name in fields}
    if fields["kind"] != "sdls":
        return fields | changed | {name: fields[name] * outer for name in ("C", "F0") if name in fields}
    for name in {"C", "lower", "upper"} & set(fields):
        changed[name] = (fields[name] if np.ndim(fields[name]) else fields[name] * np.eye(n)) / outer
    if "H" in fields:
        return fields | changed | {"H": fields["H"] * outer}
    return fields | changed | {"W": fields.get("W", np.eye(n)) * outer}


WAYS = [rounded, far, dependent, row_units, line_units]
