"""Read a caller's `changes` to a problem: check their names, sizes and numbers, and put indices for the names."""

import difflib
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solvers.errors import InputError
from solvers.limits import DEFAULT_LIMITS, Limits
from solvers.problems import kinds, matrices, values
from solvers.problems.kinds import Problem
from solvers.problems.values import quoted

Changes: TypeAlias = dict[str, dict[str, Any]]
"""By field. A whole value is {"all": a number or an array}, or {"each": one bound for all entries}. Otherwise "at" has
a list of indices for each axis, "to" the numbers there, and "others" is 0 if all other entries become 0. A symmetric
matrix has its upper triangle."""

MOST_SUGGESTED = 20_000
"""Among more names than this, the search for what a typo meant would not be quick."""


class Axis(NamedTuple):
    noun: str
    size: int
    names: str = ""
    """The problem's field that names its places."""


class Changeable(NamedTuple):
    axes: tuple[Axis, ...] = ()
    is_symmetric: bool = False
    none: float | None = None
    """For a bound: what null stands for."""
    takes_number: bool = False
    """Whether a number may stand for that multiple of I."""


def changeable_fields(problem: Problem) -> dict[str, Changeable]:
    match problem:
        case kinds.LinearProblem() | kinds.ConicProblem():
            row = Axis("row", problem.A.shape[0], "row_names")
            column = Axis("variable", len(problem.c), "column_names")
            found = {"c": Changeable((column,)), "A": Changeable((row, column)), "offset": Changeable()}
            found |= {} if problem.kind == "lp" else {"P": Changeable((column, column), True)}
            if isinstance(problem, kinds.ConicProblem):
                return found | {"b": Changeable((row,))}
            for prefix, axis in (("row_", row), ("", column)):
                found[f"{prefix}lower"] = Changeable((axis,), none=-np.inf)
                found[f"{prefix}upper"] = Changeable((axis,), none=np.inf)
            return found
        case kinds.ComplementarityProblem():
            row = Axis("row", len(problem.q))
            return {"M": Changeable((row, Axis("column", row.size))), "q": Changeable((row,))}
        case kinds.SemidefiniteProblem():
            found = {"C": _square(problem.C.order), **_constraints("A", "b", len(problem.b), problem.C.order)}
            return found if problem.P is None else found | {"P": _square(problem.C.order, problem.P.count)}
        case kinds.MatrixInequality():
            return {"F0": _square(problem.F0.order), **_constraints("F", "c", len(problem.c), problem.F0.order)}
    n = len(problem.C)
    found = dict.fromkeys(("C", "H", "W"), _square(n))
    if isinstance(problem, kinds.CorrelationProblem):
        return found | {"fixed": _square(n), "min_eigenvalue": Changeable()}
    found |= dict.fromkeys(("lower", "upper"), _square(n)._replace(takes_number=True))
    return found | _constraints("A", "b", len(problem.b), n) | _constraints("G", "h", len(problem.h), n)


def _square(order: int, count: int | None = None) -> Changeable:
    sides = Axis("row", order, "labels"), Axis("column", order, "labels")
    return Changeable(sides if count is None else (Axis("matrix", count), *sides), True)


def _constraints(left: str, right: str, count: int, order: int) -> dict[str, Changeable]:
    return {left: _square(order, count), right: Changeable((Axis("entry", count),))}


class ChangeReader:
    """For any number of sets of changes to one problem."""

    def __init__(self, problem: Problem, limits: Limits = DEFAULT_LIMITS) -> None:
        self._problem, self._limits, self._fields = problem, limits, changeable_fields(problem)
        self._places: dict[str, dict[str, int]] = {}

    def read(self, given: Any, where: str = "changes") -> Changes:
        """Raises `InputError`. What only the changed problem shows, such as crossed bounds, is left to `changed`."""
        if not isinstance(given, Mapping):
            raise InputError(where, 'must be an object, such as {"c": {"0": 5}}')
        changes = {}
        for name, value in given.items():
            if (field := self._fields.get(name)) is None:
                advice = values.suggestion(name, self._fields)
                raise InputError(_within(where, name), f"this {self._problem.kind} has no such numeric field; {advice}")
            is_whole = not (isinstance(value, Mapping) and field.axes) or _is_listed_matrix(value)
            if name == "fixed" and is_whole:
                value = values.flags_as_numbers(value)
            changes[name] = (self._whole if is_whole else self._entries)(field, value, f"{where}.{name}")
        return changes

    def _whole(self, field: Changeable, value: Any, where: str) -> dict[str, Any]:
        shape = tuple(axis.size for axis in field.axes)
        if not shape or (field.takes_number and values.is_number(value)):
            return {"all": values.number(value, where)}
        if field.none is not None:
            if value is None and where.endswith(".lower"):
                raise InputError(where, "null is ambiguous; give 0 for x ≥ 0, or -1e20 for free variables")
            if value is None or values.is_number(value):  # not yet spread, or a few bytes could ask for gigabytes
                return {"each": _entry(value, field.none, where)}
            return {"all": values.bound(value, where, shape[0], field.axes[0].noun, field.none)}
        if len(shape) == 1:
            return {"all": values.vector(value, where, shape[0], field.axes[0].noun)}
        if len(shape) == 3:
            stack = matrices.symmetric_matrices(value, where, shape[1], self._limits)
            if stack.count != shape[0]:
                raise InputError(where, f"lists {stack.count} matrices, but the problem has {shape[0]}")
            return {"at": [stack.which, stack.rows, stack.cols], "to": stack.values, "others": 0}
        if field.is_symmetric and not matrices.is_sparse(value):
            return {"all": matrices.dense_symmetric(value, where, shape[0], self._limits)}
        if field.is_symmetric:
            stack = matrices.symmetric_matrix(value, where, shape[0], self._limits)
            return {"at": [stack.rows, stack.cols], "to": stack.values, "others": 0}
        matrix = matrices.sparse_matrix(value, where, shape[1], field.axes[1].noun, self._limits).tocoo()
        if matrix.shape[0] != shape[0]:
            raise InputError(where, f"has {matrix.shape[0]} rows, but the problem has {shape[0]}")
        return {"at": [matrix.row, matrix.col], "to": matrix.data, "others": 0}

    def _entries(self, field: Changeable, given: Mapping[Any, Any], where: str) -> dict[str, Any]:
        found: dict[tuple[int, ...], float | None] = {}

        def gather(part: Any, place: tuple[int, ...], keys: tuple[Any, ...]) -> None:
            axis, is_last = field.axes[len(place)], len(place) + 1 == len(field.axes)
            if not isinstance(part, Mapping):
                raise InputError(_within(where, *keys), f"must be an object, with a key for each {axis.noun} to change")
            for key, value in part.items():
                try:
                    own = (*place, self._index(axis, key))
                    if is_last:
                        own = (*own[:-2], *sorted(own[-2:])) if field.is_symmetric else own
                        if found.setdefault(own, number := _entry(value, field.none)) != number:
                            raise InputError("", "this entry or its mirror image is already set to another number")
                except InputError as error:
                    raise InputError(_within(where, *keys, key), error.reason) from None
                if not is_last:
                    gather(value, own, (*keys, key))

        gather(given, (), ())
        return {"at": [[place[k] for place in found] for k in range(len(field.axes))], "to": list(found.values())}

    def _index(self, axis: Axis, key: Any) -> int:
        if not (names := getattr(self._problem, axis.names, None)):
            text = str(key)
            if not (text.isascii() and text.isdecimal() and len(text) < 19):
                raise InputError("", f"there is no such {axis.noun}; they have no names, so give an index from 0")
            if (index := int(text)) >= axis.size:
                raise InputError("", f"there is no such {axis.noun}; there are {axis.size:,}, counted from 0")
            return index
        if axis.names not in self._places:
            places = self._places[axis.names] = {}
            for k, name in enumerate(names):
                places[name] = -1 if name in places else k
        if (place := self._places[axis.names].get(key)) is None:
            close = difflib.get_close_matches(str(key)[:60], names, n=1) if len(names) <= MOST_SUGGESTED else None
            advice = f"did you mean {quoted(close[0])}?" if close else f"they have names, such as {quoted(names[0])}"
            raise InputError("", f"there is no such {axis.noun}; {advice}")
        if place < 0:
            raise InputError("", f"more than one {axis.noun} has this name; give the field's whole value")
        return place


def _entry(value: Any, none: float | None, where: str = "") -> float | None:
    """None for no bound, which JSON can carry."""
    if type(value) is float and abs(value) < values.INFINITE_BOUND:
        return value
    if none is None:
        return values.number(value, where)
    if value is not None and not values.is_number(value):
        raise InputError(where, f"must be a number, or null for no bound, not {quoted(value)}")
    bound = float(values.bound(value, where, 1, "", none)[0])
    return None if bound == none else bound


def _is_listed_matrix(value: Mapping[Any, Any]) -> bool:
    """A row may be named `shape`, but it then holds an object."""
    return isinstance(value.get("shape"), list | tuple | np.ndarray)


def _within(where: str, *keys: Any) -> str:
    return ".".join([where, *(quoted(key).strip("'") for key in keys)])
