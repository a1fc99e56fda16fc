"""Make changes to a problem. What they leave alone is shared with the original, so later work can tell."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from solvers.arrays import Array, Indices, Sparse, compressed, rows_of
from solvers.errors import InputError
from solvers.limits import Limits
from solvers.problems import kinds
from solvers.problems.build import make_problem
from solvers.problems.changes import Changeable, Changes, changeable_fields
from solvers.problems.kinds import Problem
from solvers.problems.sent import sent_fields
from solvers.problems.stack import MatrixStack

_AS_LARGE_AS_IT_WAS = Limits(2**62, 2**31)


def changed(problem: Problem, changes: Changes) -> Problem:
    """Raises `InputError` where the changed problem is not valid."""
    if not changes:
        return problem
    fields = changeable_fields(problem)
    if isinstance(problem, kinds.LinearProblem | kinds.ConicProblem):
        return _with_rows(problem, changes, fields)
    sent = sent_fields(problem)
    if isinstance(problem, kinds.CorrelationProblem) and problem.missing is not None:
        sent["missing"] = "free"
        if "H" not in changes and np.array_equal(sent["H"], ~problem.missing):
            del sent["H"]  # it only marked the missing pairs, and one that is given now must count
    for name, change in changes.items():
        sent[name] = _value(_or_default(sent.get(name), name, fields[name]), change, fields[name])
    return make_problem(sent, _AS_LARGE_AS_IT_WAS)


def _with_rows(
    problem: kinds.LinearProblem | kinds.ConicProblem, changes: Changes, fields: dict[str, Changeable]
) -> Problem:
    """The kinds that studies run by the thousand are not validated anew."""
    new = {}
    for name, change in changes.items():
        if name in ("c", "P", "offset") and getattr(problem, "negated", False):
            part = "all" if "all" in change else "to"
            change = change | {part: 0.0 - np.asarray(change[part])}
        old = getattr(problem, name)
        new[name] = _value(sp.csr_array((len(problem.c),) * 2) if old is None else old, change, fields[name])
    found = replace(problem, **new)
    if isinstance(found, kinds.LinearProblem) and (
        (found.lower > found.upper).any() or (found.row_lower > found.row_upper).any()
    ):
        return make_problem(sent_fields(found), _AS_LARGE_AS_IT_WAS)  # which names the crossed bounds
    return found


def _or_default(old: Any, name: str, field: Changeable) -> Any:
    """A dense matrix for one that was left out, or given as a number."""
    if len(field.axes) != 2 or not (old is None or isinstance(old, float)):
        return old
    n = field.axes[0].size
    if old is None and name == "upper":
        return None
    return np.ones((n, n)) if name == "H" else np.eye(n) * (1.0 if name == "W" else old or 0.0)


def _value(old: Any, change: dict[str, Any], field: Changeable) -> Any:
    if "each" in change:
        return np.full(len(old), field.none if change["each"] is None else change["each"], float)
    if "all" in change:
        whole = change["all"]
        if np.ndim(whole) == 0:
            return float(whole)
        return _sparse(whole, old) if sp.issparse(old) else np.array(whole)
    at: list[Indices] = [np.asarray(each, np.int64) for each in change["at"]]
    to, keeps_others = np.array(change["to"], float), "others" not in change
    if field.none is not None:
        to[np.isnan(to)] = field.none
    if isinstance(old, MatrixStack):
        return _stack(old, at if len(at) == 3 else [0 * at[0], *at], to, keeps_others)
    if field.is_symmetric:
        off = at[0] != at[1]
        at, to = [np.append(at[0], at[1][off]), np.append(at[1], at[0][off])], np.append(to, to[off])
    if sp.issparse(old):
        return _matrix(old, at[0], at[1], to) if keeps_others else compressed(at[0], at[1], to, old.shape)
    if old is None and keeps_others:
        raise InputError("upper", "the problem has none, so give a number or a whole matrix")
    new = np.array(old, float) if keeps_others else np.zeros([axis.size for axis in field.axes])
    new[tuple(at)] = to
    return new


def _refilled(old: Sparse, entries: Array, *pattern: Indices) -> Sparse:
    """With the same shape, and a sorted pattern if that is new. SciPy would take long to examine them again."""
    new = copy(old)
    new.data, (new.indices, new.indptr) = entries, pattern or (old.indices, old.indptr)
    return new


def _sparse(dense: Array, old: Sparse) -> Sparse:
    places, (height, width) = dense.ravel().nonzero()[0], dense.shape
    if old.nnz == len(places) == dense.size:
        return _refilled(old, dense.flatten())
    return _refilled(old, dense.ravel()[places], places % width, places.searchsorted(width * np.arange(height + 1)))


def _matrix(old: Sparse, rows: Indices, cols: Indices, to: Array) -> Sparse:
    old_rows, width = rows_of(old), old.shape[1]
    held, places = old_rows * width + old.indices, rows * width + cols
    found = np.minimum(held.searchsorted(places), len(held) - 1)
    if len(held) and to.all() and (held[found] == places).all():
        new = _refilled(old, old.data.copy())
        new.data[found] = to
        return new
    kept, is_set = ~np.isin(held, places), to != 0
    parts = ((old_rows, rows), (old.indices, cols), (old.data, to))
    all_rows, all_cols, entries = (np.append(before[kept], after[is_set]) for before, after in parts)
    return compressed(all_rows, all_cols, entries, old.shape)


def _stack(old: MatrixStack, at: list[Indices], to: Array, keeps_others: bool) -> MatrixStack:
    places = set(zip(*(each.tolist() for each in at), strict=True))
    kept = np.full(len(old.values), keeps_others)
    for k in np.flatnonzero(kept & np.isin(old.which, at[0]) & np.isin(old.rows, at[1]) & np.isin(old.cols, at[2])):
        kept[k] = (old.which[k], old.rows[k], old.cols[k]) not in places
    parts = zip((old.which, old.rows, old.cols, old.values), (*at, to), strict=True)
    return MatrixStack.from_triangles(old.count, old.order, *(np.append(own[kept], new) for own, new in parts))
