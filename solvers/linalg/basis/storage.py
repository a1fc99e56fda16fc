"""Sparse matrices and vectors as the simplex kernels hold them: in storage that is allocated once and then reused."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
from numba import njit

from solvers.arrays import Array, Indices
from solvers.linalg.lines import Lines

Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")

_LEAN: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _LEAN | {"no_cpython_wrapper": True}


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Counting references to its arrays would cost more than a pivot."""
    return cast(Function, njit(cache=True, **_LEAN)(function))


def callee(function: Callable[..., T]) -> Callable[..., T]:
    """The same for a function that only kernels call, which compiles much sooner."""
    return cast(Callable[..., T], njit(**_INNER)(function))


def inlined(function: Callable[..., T]) -> Callable[..., T]:
    """A `callee` whose loop is mostly so short that passing its arrays would cost more."""
    return cast(Callable[..., T], njit(forceinline=True, **_INNER)(function))


class Packed(NamedTuple):
    """A vector's nonzeros, of which there are `size[0]`."""

    size: Indices
    place: Indices
    value: Array

    @classmethod
    def with_room(cls, entries: int) -> Self:
        return cls(np.zeros(1, np.int64), np.empty(entries, np.uint32), np.empty(entries))

    def dense(self, length: int) -> Array:
        vector, size = np.zeros(length), self.size[0]
        vector[self.place[:size]] = self.value[:size]
        return vector


def empty_lines(count: int, room: int) -> Lines:
    return Lines(np.zeros(count + 1, np.int64), np.empty(room, np.uint32), np.empty(room))


def trimmed(lines: Lines) -> Lines:
    """Without its spare room."""
    return Lines(lines.start, lines.crossing[: lines.start[-1]], lines.value[: lines.start[-1]])


def widened(lines: Lines, more_lines: int, more_room: int) -> Lines:
    result, used = empty_lines(len(lines.start) - 1 + more_lines, len(lines.value) + more_room), len(lines.value)
    result.start[: len(lines.start)], result.crossing[:used], result.value[:used] = lines
    return result


def chosen(lines: Lines, which: Indices) -> Lines:
    result = empty_lines(len(which), (lines.start[which + 1] - lines.start[which]).sum())
    _gather(lines, which, result)
    return result


@callee
def entries(lines: Lines, line: int) -> range:
    at = np.uint64(line)
    return range(np.uint64(lines.start[at]), np.uint64(lines.start[at + np.uint64(1)]))


@callee
def extend(lines: Lines, line: int, place: int, value: float) -> None:
    """Add an entry to the last line."""
    end = lines.start[line + 1]
    lines.crossing[end], lines.value[end] = place, value
    lines.start[line + 1] = end + 1


@callee
def append(vector: Packed, place: int, value: float) -> None:
    size = vector.size[0]
    vector.place[np.uint64(size)], vector.value[np.uint64(size)] = place, value
    vector.size[0] = size + 1


@lean_kernel
def _gather(source: Lines, lines: Indices, result: Lines) -> None:
    end = 0
    for t in range(len(lines)):
        for k in entries(source, lines[t]):
            result.crossing[end], result.value[end] = source.crossing[k], source.value[k]
            end += 1
        result.start[t + 1] = end
