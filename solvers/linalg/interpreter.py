"""Run kernels as plain Python, for small problems while the compiler is still at work.

Compiled code holds every integer in 64 bits, counts with truth values, and divides by zero quietly. Neither NumPy's
scalars nor Python's do all that, so a kernel's source is rewritten to pass every value through `_read`.
"""

import ast
import ctypes
import inspect
import textwrap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeAlias

import llvmlite.binding
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher, OmittedArg
from numba.core.extending import _Intrinsic

Listener: TypeAlias = Callable[[Any, tuple[Any, ...]], None]
"""Is told each kernel that is called, and its arguments."""

_listener: ContextVar[Listener | None] = ContextVar("interpreting", default=None)
_compile_for_args = Dispatcher._compile_for_args  # type: ignore[attr-defined]
_C = ctypes.CDLL(None)
_C_TYPES: dict[Any, Any] = {types.float64: ctypes.c_double, types.uintp: ctypes.c_size_t}
_counting = threading.Lock()


@contextmanager
def interpreted(listener: Listener = lambda kernel, arguments: None) -> Iterator[None]:
    """Within the block, no kernel is compiled or loaded. One that Python cannot run raises some exception."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _find_code(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """numba asks this when it holds no code for the arguments' types, and calls what it is given."""
    if (listener := _listener.get()) is None:
        return _compile_for_args(kernel, *arguments)
    listener(kernel, arguments)
    return partial(_call, kernel)


Dispatcher._compile_for_args = _find_code  # type: ignore[attr-defined]


def _call(kernel: Any, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return _returned(_rewritten(kernel)(*(each.value if type(each) is OmittedArg else each for each in arguments)))


def _returned(value: Any) -> Any:
    """Compiled code returns Python's scalars."""
    if type(value) is tuple:
        return tuple(map(_returned, value))
    return value.item() if isinstance(value, np.generic) else value


@cache
def _rewritten(kernel: Any) -> Callable[..., Any]:
    function = kernel.py_func
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    assert isinstance(definition, ast.FunctionDef)
    definition.decorator_list, definition.body = [], [_Rewriter().visit(each) for each in definition.body]
    module = ast.increment_lineno(ast.Module([definition], []), function.__code__.co_firstlineno - 1)
    scope = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals) | {"_read_": _read, "_not_": _not}
    exec(compile(ast.fix_missing_locations(module), function.__code__.co_filename, "exec"), scope)
    return scope[definition.name]


class _Rewriter(ast.NodeTransformer):
    def _through_read(self, node: ast.expr) -> ast.expr:
        self.generic_visit(node)
        return node if isinstance(getattr(node, "ctx", None), ast.Store) else _applied("_read_", node)

    visit_Name = visit_Subscript = visit_Call = visit_Compare = visit_BinOp = _through_read

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        if node.attr != "view":
            return self._through_read(node)
        self.generic_visit(node.value)  # a scalar whose bits are wanted keeps its width
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return _applied("_not_", node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        """A name's old value is read too."""
        self.generic_visit(node)
        if not isinstance(node.target, ast.Name):
            return node
        reading = ast.Assign([node.target], _applied("_read_", ast.Name(node.target.id, ast.Load())))
        return ast.copy_location(ast.If(ast.Constant(True), [ast.copy_location(reading, node), node], []), node)


def _applied(name: str, argument: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), [argument], []), argument)


def _not(value: Any) -> Any:
    return not value if type(value) is bool else ~value


def _read(value: Any) -> Any:
    if type(value) is int:
        return value if -(2**63) <= value < 2**63 else (value + 2**63) % 2**64 - 2**63
    change = _CHANGES.get(type(value))
    return value if change is None else change(value)


class _Record:
    """An entry of a structured array, whose fields are attributes in a kernel."""

    def __init__(self, entry: np.void) -> None:
        vars(self)["_entry"] = entry

    def __getattr__(self, name: str) -> Any:
        return self._entry[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self._entry[name] = value


def _fortran(name: str, arguments: tuple[Any, ...]) -> None:
    def pointer(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.byref(ctypes.c_double(value) if isinstance(value, float) else ctypes.c_int32(value))

    ctypes.CFUNCTYPE(None)(llvmlite.binding.address_of_symbol(f"farkas_{name}"))(*map(pointer, arguments))


def _count_up(counters: Any, index: int) -> int:
    with _counting:
        counters[index] += 1
        return counters[index] - 1


def _wait_for(counters: Any, index: int) -> None:
    while not counters[index]:
        time.sleep(0)


@cache
def _from_c(name: str, signature: Any) -> Callable[..., Any]:
    return ctypes.CFUNCTYPE(*(_C_TYPES[kind] for kind in (signature.return_type, *signature.args)))((name, _C))


INTRINSICS: dict[str, Callable[..., Any]] = {
    "_fortran": _fortran,
    "_fused": _from_c("fma", types.float64(*[types.float64] * 3)),
    "_count_up": _count_up,
    "_wait_for": _wait_for,
}
"""What stands for each of our intrinsics, by the name of the function that defines it."""

# An unsigned integer of 64 bits stays as it is, and so wraps round as it should.
_CHANGES: dict[type, Callable[[Any], Any]] = {
    **dict.fromkeys((np.int8, np.int16, np.int32, np.int64, np.longlong, np.uint8, np.uint16, np.uint32), int),
    **dict.fromkeys(Dispatcher.__subclasses__(), _rewritten),
    np.bool_: bool,
    np.void: _Record,
    float: np.float64,
    _Intrinsic: lambda intrinsic: INTRINSICS[intrinsic._name],
    types.ExternalFunction: lambda function: _from_c(function.symbol, function.sig),
}
