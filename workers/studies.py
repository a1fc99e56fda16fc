"""A study as it is stored: its scenarios, which lie behind its problem's record, and their answers.

The scenarios are two shelves, of their names and of their changes. A shelf is a table of offsets and then its items,
so that any run of them can be read without the rest.
"""

import struct
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import orjson

from solvers import InputError, Options, Problem, Result
from solvers.finishing.extras import FIELDS as EXTRA_FIELDS
from solvers.problems import kinds
from solvers.problems.reports import REPORT_FIELDS
from solvers.problems.values import quoted, suggestion
from workers import binary, records, runs
from workers.versions import FORMAT

OFFSET = struct.Struct("<q")
ANSWER_OVERHEAD = 600
"""Bytes, for a result's status, errors and the like, and its place in the store."""


class Study(NamedTuple):
    """The shelves' places are counted in bytes from the start of the problem's record."""

    size: int
    names_at: int
    changes_at: int
    reserved: int
    """Bytes, for the answers that are still to come."""


class Ended(NamedTuple):
    """A scenario's result or error, as the store takes it."""

    status: str
    stored: bytes


def shelved(record: bytes, names: Sequence[bytes], changes: Sequence[bytes], reserved: int) -> tuple[Study, bytes]:
    first = _shelf(names, len(record))
    second = _shelf(changes, changes_at := len(record) + sum(map(len, first)))
    return Study(len(names), len(record), changes_at, reserved), b"".join([record, *first, *second])


def _shelf(items: Sequence[bytes], at: int) -> list[bytes]:
    offsets = at + OFFSET.size * (len(items) + 1) + np.cumsum([0, *map(len, items)])
    return [offsets.astype("<i8").tobytes(), *items]


def table_span(shelf_at: int, start: int, stop: int) -> tuple[int, int]:
    """Where the offsets of these items lie."""
    return shelf_at + OFFSET.size * start, shelf_at + OFFSET.size * (stop + 1)


def offsets_in(table: bytes) -> list[int]:
    return [offset for (offset,) in OFFSET.iter_unpack(table)]


def items_in(data: bytes, offsets: list[int]) -> list[bytes]:
    return [data[start - offsets[0] : stop - offsets[0]] for start, stop in pairwise(offsets)]


def answer_bytes(problem: Problem, options: Options) -> int:
    """About the most that a scenario's result takes. Raises `InputError` where `keep` names no field of a solution."""
    sizes = {name: 8 * size for name, size in _entries(problem).items()}
    lines = sum(problem.A.shape) if isinstance(problem, kinds.LinearProblem) else 0
    extras = {"basis": 8 * (options.vertex or options.ranges), "ranges": 40 * options.ranges}
    extras["sensitivity"] = 20 * extras["basis"]
    sizes |= {name: lines * extras.get(name, 0) for name in EXTRA_FIELDS}
    for name in kinds.NAME_FIELDS:
        if hasattr(problem, name):
            sizes[name] = len(orjson.dumps(getattr(problem, name)))
    for k, name in enumerate(options.keep or ()):
        if name not in sizes:
            raise InputError(f"options.keep[{k}]", f"a solution has no field {quoted(name)}; {suggestion(name, sizes)}")
    return ANSWER_OVERHEAD + sum(size for name, size in sizes.items() if options.keep is None or name in options.keep)


def _entries(problem: Problem) -> dict[str, int]:
    match problem:
        case kinds.LinearProblem():
            return {"x": len(problem.c), "y": problem.A.shape[0], "z": len(problem.c)}
        case kinds.ConicProblem():
            return {"x": len(problem.c), "s": len(problem.b), "z": len(problem.b)}
        case kinds.SemidefiniteProblem():
            return {"X": problem.layout.size, "y": len(problem.b), "S": problem.layout.size}
        case kinds.MatrixInequality():
            return {"x": len(problem.c)} | dict.fromkeys("SZ", problem.dual().layout.size)
        case kinds.ComplementarityProblem():
            return dict.fromkeys("xs", len(problem.q))
        case kinds.LeastSquaresProblem():
            return {"X": problem.C.size, "y": len(problem.b), "z": len(problem.h), "U": problem.C.size}
    covariance = 0 if problem.covariance is None else problem.C.size
    return dict.fromkeys(REPORT_FIELDS, 100) | {"X": problem.C.size, "Y": 0, "covariance": covariance}


def answered(result: Result, keep: Collection[str] | None) -> Ended:
    """A certificate, a proof and a solution's faces are of use only whole, so they stay unless nothing is kept."""
    if keep is not None:
        solution = {name: value for name, value in (result.solution or {}).items() if name in (*keep, "faces")}
        result = replace(result, solution=solution or None)
        result = result if keep else replace(result, solution=None, certificate=None, proof=None)
    fields = records.result_fields(result)
    record, solution = {"format": FORMAT, "fields": fields}, result.solution or {}
    long = {name: value for name, value in solution.items() if getattr(value, "size", 0) >= runs.SHORTEST}
    saved = 0
    if long and (shorter := runs.folded(long)) is not long:
        saved = sum(value.nbytes for name, value in long.items() if shorter[name] is not value)
        record |= {"fields": fields | {"solution": solution | shorter}, "unfolded_size": saved}
    stored = binary.pack(record)
    return Ended(result.status, b"%d %b" % (len(stored) + saved, stored))


def failed(fault: dict[str, Any]) -> Ended:
    return Ended("failed", b"0 " + orjson.dumps(fault))


def opened(stored: bytes) -> dict[str, Any]:
    """A scenario's `result` and `error`. What is stored starts with its size once opened, or 0 for an error."""
    size, _, record = stored.partition(b" ")
    if size == b"0":
        return {"result": None, "error": orjson.loads(record)}
    return {"result": records.open_result(record) if stored else None, "error": None}
