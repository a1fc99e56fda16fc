"""Sparse matrices and vectors as the simplex kernels hold them: in storage that is allocated once and then reused."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
from numba import njit

from solvers.arrays import Array, Indices

Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")

_LEAN: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _LEAN | {"no_cpython_wrapper": True}

signed: Callable[[Any], int] = cast(Any, np.int64)
"""For an index that is passed to another kernel, which would be compiled anew for an unsigned one."""


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Counting references to its arrays would cost more than a pivot."""
    return cast(Function, njit(cache=True, **_LEAN)(function))


def inner_kernel(function: Callable[..., T]) -> Callable[..., T]:
    """The same for a function that only kernels call, which compiles much sooner."""
    return cast(Callable[..., T], njit(**_INNER)(function))


class Lines(NamedTuple):
    """A matrix by rows or by columns. Unsigned indices spare each access a test for a negative one."""

    start: Indices
    place: Indices
    value: Array

    @classmethod
    def with_room(cls, lines: int, entries: int) -> Self:
        return cls(np.zeros(lines + 1, np.int64), np.empty(entries, np.uint32), np.empty(entries))

    def transposed(self, lines: int, across: int, spare_lines: int = 0, spare_entries: int = 0) -> "Lines":
        """The first `lines` lines, held the other way."""
        result = Lines.with_room(across + spare_lines, self.start[lines] + spare_entries)
        _transpose(self, lines, across, result)
        return result

    def chosen(self, lines: Indices) -> "Lines":
        result = Lines.with_room(len(lines), (self.start[lines + 1] - self.start[lines]).sum())
        _gather(self, lines, result)
        return result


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


@inner_kernel
def entries(lines: Lines, line: int) -> range:
    return range(np.uint64(lines.start[line]), np.uint64(lines.start[line + 1]))


@inner_kernel
def extend(lines: Lines, line: int, place: int, value: float) -> None:
    """Add an entry to the last line."""
    end = lines.start[line + 1]
    lines.place[end], lines.value[end] = place, value
    lines.start[line + 1] = end + 1


@inner_kernel
def append(vector: Packed, place: int, value: float) -> None:
    size = vector.size[0]
    vector.place[size], vector.value[size] = place, value
    vector.size[0] = size + 1


@lean_kernel
def _gather(source: Lines, lines: Indices, result: Lines) -> None:
    end = 0
    for t in range(len(lines)):
        for k in entries(source, lines[t]):
            result.place[end], result.value[end] = source.place[k], source.value[k]
            end += 1
        result.start[t + 1] = end


@lean_kernel
def _transpose(source: Lines, lines: int, across: int, result: Lines) -> None:
    start = result.start
    for k in range(source.start[lines]):
        start[source.place[k]] += 1
    for i in range(across):
        start[i + 1] += start[i]
    for line in range(lines - 1, -1, -1):  # each start falls from its line's end to its beginning
        for k in entries(source, line):
            i = source.place[k]
            start[i] -= 1
            result.place[start[i]], result.value[start[i]] = line, source.value[k]
