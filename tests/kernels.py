"""Find every kernel of the solvers."""

import importlib
import pkgutil

from numba.core.dispatcher import Dispatcher

import solvers


def modules():
    return [importlib.import_module(each.name) for each in pkgutil.walk_packages(solvers.__path__, "solvers.")]


def every_kernel():
    return {value for module in modules() for value in vars(module).values() if isinstance(value, Dispatcher)}


def uncompiled():
    """The names of those that this process has no code for, either on their own or within a caller's."""
    covered, waiting = set(), {kernel for kernel in every_kernel() if kernel.signatures}
    while waiting:
        covered |= waiting
        named = (value for kernel in waiting for value in _globals_of(kernel.py_func.__code__, kernel.py_func))
        waiting = {value for value in named if isinstance(value, Dispatcher)} - covered
    return sorted(f"{kernel.__module__}.{kernel.__name__}" for kernel in every_kernel() - covered)


def _globals_of(code, function):
    yield from map(function.__globals__.get, code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, type(code)):
            yield from _globals_of(inner, function)
