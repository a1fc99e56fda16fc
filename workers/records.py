"""Problems and results as they are stored: documents in the binary form.

Every format must open for ever, so each stored field is named here and nothing follows from a class's name.
A stored problem has been validated, and is opened without that being done again.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from solvers import Problem, Result
from solvers.problems import kinds
from solvers.problems.stack import MatrixStack
from workers import binary, runs
from workers.versions import FIRST_FORMAT, FORMAT, UnknownFormatError, format_of_problem

LEAST_FOLDED = 64_000
"""Bytes. A smaller record is not worth the search for runs."""


class Record(NamedTuple):
    format: int
    data: bytes


class Codec(NamedTuple):
    store: Callable[[Any], Any]
    open: Callable[[Any], Any]


def _mask(stored: dict[str, Any]) -> np.ndarray:
    mask = np.zeros(stored["shape"], bool)
    mask.flat[stored["set"]] = True
    return mask


def _cones(stored: list[Any]) -> kinds.ConeSizes:
    """A record may end after the semidefinite cones."""
    parts: list[Any] = [tuple(part) if isinstance(part, list) else part for part in stored]
    return kinds.ConeSizes(**dict(zip(_CONE_PARTS, parts, strict=False)))


_CONE_PARTS = ("zero", "nonnegative", "second_order", "semidefinite", "exponential", "power")
_STACK_FIELDS = ("count", "order", "which", "rows", "cols", "values")
PLAIN = Codec(lambda value: value, lambda stored: stored)
TUPLE = Codec(list, tuple)
MASK = Codec(lambda mask: {"shape": mask.shape, "set": np.flatnonzero(mask)}, _mask)
SPARSE = Codec(
    lambda matrix: {"shape": matrix.shape, "starts": matrix.indptr, "cols": matrix.indices, "values": matrix.data},
    lambda stored: sp.csr_array((stored["values"], stored["cols"], stored["starts"]), shape=tuple(stored["shape"])),
)
STACK = Codec(
    lambda stack: {name: getattr(stack, name) for name in _STACK_FIELDS},
    lambda stored: MatrixStack(**{name: stored[name] for name in _STACK_FIELDS}),
)
CONES = Codec(
    lambda cones: [getattr(cones, part) for part in _CONE_PARTS],
    _cones,
)


def _layout(plain: str, **others: Codec) -> dict[str, Codec]:
    return dict.fromkeys(plain.split(), PLAIN) | others


_LINEAR = _layout(
    "c row_lower row_upper lower upper sense offset", A=SPARSE, P=SPARSE, row_names=TUPLE, column_names=TUPLE
)
_SEMIDEFINITE = _layout("b sense", blocks=TUPLE, C=STACK, A=STACK, P=STACK)
_CORRELATION = _layout("C min_eigenvalue H W covariance", fixed=MASK, missing=MASK, labels=TUPLE)
LAYOUTS: dict[str, tuple[Callable[..., Problem], dict[str, Codec]]] = {
    "lp": (kinds.LinearProblem, _LINEAR),
    "qp": (kinds.LinearProblem, _LINEAR),
    "sdp": (kinds.SemidefiniteProblem, _SEMIDEFINITE),
    "qsdp": (kinds.SemidefiniteProblem, _SEMIDEFINITE),
    "lmi": (kinds.MatrixInequality, _layout("c", blocks=TUPLE, F0=STACK, F=STACK)),
    "lcp": (kinds.ComplementarityProblem, _layout("q", M=SPARSE)),
    "sdls": (kinds.LeastSquaresProblem, _layout("C b h lower upper H W", A=STACK, G=STACK)),
    "correlation": (kinds.CorrelationProblem, _CORRELATION),
    "conic": (
        kinds.ConicProblem,
        _layout("c b offset negated", A=SPARSE, P=SPARSE, cones=CONES, row_names=TUPLE, column_names=TUPLE),
    ),
}


def store_problem(problem: Problem) -> bytes:
    """Its plain form, which is yet to be `sealed`. Repeated requests are known by it, so it must never change."""
    _, layout = LAYOUTS[problem.kind]
    given = {name: value for name in layout if (value := getattr(problem, name)) is not None}
    fields = {name: layout[name].store(value) for name, value in given.items()}
    return binary.pack({"format": FIRST_FORMAT, "kind": problem.kind, "fields": fields})


def open_problem(data: bytes | bytearray) -> Problem:
    # Read-only arrays are another type to numba, which would compile every kernel again for them.
    record = _open(data if isinstance(data, bytearray) else bytearray(data))
    build, layout = LAYOUTS[record["kind"]]
    return build(**{name: layout[name].open(stored) for name, stored in record["fields"].items()})


def store_result(result: Result) -> bytes:
    return binary.pack({"format": FIRST_FORMAT, "fields": result_fields(result)})


def result_fields(result: Result) -> dict[str, Any]:
    names = ("status", "objective", "method", "iterations", "seconds", "errors", "warnings", "sense")
    answers = {"solution": result.solution, "certificate": result.certificate, "proof": result.proof}
    fields = {name: getattr(result, name) for name in names}
    return fields | {name: answer for name, answer in answers.items() if answer is not None}


def open_result(data: bytes | bytearray) -> dict[str, Any]:
    """The result as the API gives it, with NumPy arrays."""
    return _open(data)["fields"]


def sealed(plain: bytes) -> Record:
    """A problem or a result as the store gets it: with its runs folded, and in the oldest format that holds it."""
    record = binary.unpack(plain)
    given, version = record["fields"], FIRST_FORMAT
    if "kind" in record:
        if any(value is False for value in given.values()):  # a switch that is off needs no reader that knows it
            record["fields"] = {name: value for name, value in given.items() if value is not False}
        version = format_of_problem(record["kind"], record["fields"])
    if len(plain) >= LEAST_FOLDED and (shorter := runs.folded(record["fields"])) is not record["fields"]:
        record, version = record | {"fields": shorter, "unfolded_size": len(plain)}, FORMAT
    is_unchanged = version == FIRST_FORMAT and record["fields"] is given
    return Record(version, plain if is_unchanged else binary.pack(record | {"format": version}))


def opened_size(data: bytes) -> int:
    return binary.header(data).get("unfolded_size", len(data))


def _open(data: bytes | bytearray) -> dict[str, Any]:
    record = binary.unpack(data)
    if record["format"] > FORMAT:
        raise UnknownFormatError(f"the job is stored in format {record['format']}, and this server reads {FORMAT}")
    return runs.unfolded(record) if "unfolded_size" in record else record
