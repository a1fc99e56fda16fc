"""The cache of compiled kernels, in place of numba's own.

That one notices a change only in a kernel's own file, reads only where it can write, and keeps an index that two
processes can garble. Here each kernel and signature has a file of its own, named by all that went into it.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize, sigutils
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from platformdirs import user_cache_path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def install_cache() -> None:
    """For every function of this package that is given to numba with `cache=True` from now on."""
    enable_numbas = Dispatcher.enable_caching

    def enable(kernel: Any) -> None:
        if _file_of(kernel.py_func.__module__):
            kernel._cache = KernelCache(kernel.py_func)
        else:
            enable_numbas(kernel)

    Dispatcher.enable_caching = enable  # type: ignore[method-assign, assignment]


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._closure = [cell.cell_contents for cell in function.__closure__ or ()]
        self._version = _version_of(function.__module__)  # now, since an upgrade may replace the files later

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = f"{self._stem(signature, context.codegen())}-{self._version}"
        for folder in _folders():
            with suppress(OSError, zlib.error):  # one that a power cut has damaged is compiled again
                stored = zlib.decompress((folder / name).read_bytes())
                context.refresh()
                return CompileResult._rebuild(context, *pickle.loads(stored))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder, stem = writable_folder(), self._stem(signature, compiled.codegen)
        if folder is None or compiled.library.has_dynamic_globals:  # such code holds this process's addresses
            return
        path, draft = folder / f"{stem}-{self._version}", folder / f"draft-{secrets.token_hex(8)}"
        with suppress(OSError):  # a full disk only costs time
            try:
                draft.write_bytes(zlib.compress(serialize.dumps(compiled._reduce()), 1))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            for outdated in set(folder.glob(f"{stem}-*")) - {path}:
                outdated.unlink()

    def _stem(self, signature: Any, generator: Any) -> str:
        arguments, returned = sigutils.normalize_signature(signature)
        call = [*map(_described, arguments), str(returned), serialize.dumps(self._closure) if self._closure else None]
        return f"{self._name}-{_digest([call, generator.magic_tuple(), sys.implementation.cache_tag])}"


def _described(kind: Any) -> Any:
    """A named tuple's class may lie in a file that the kernel does not import, so its fields are spelled out."""
    members = [_described(member) for member in getattr(kind, "types", ())]
    home = getattr(kind, "instance_class", object).__module__
    return kind.name, home, getattr(kind, "fields", None) if members else None, members


def _digest(content: Any) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:20]


def sources_of(module: str) -> set[str]:
    """The module, and those of this package that it imports, however indirectly: all that its kernels can name."""
    found, waiting = set(), {module}
    while waiting:
        found |= waiting
        waiting = {imported for each in waiting for imported in _read(each)[1]} - found
    return found


@cache
def _version_of(module: str) -> str:
    libraries = [library.__version__ for library in (numba, llvmlite, np)]
    return _digest([libraries, [(each, _read(each)[0]) for each in sorted(sources_of(module))]])


@cache
def _read(module: str) -> tuple[str, set[str]]:
    """A module's digest, and the modules of this package that it imports."""
    file = _file_of(module)
    assert file is not None
    text = file.read_text("utf-8")
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    named = set()
    for source, listed in _IMPORT.findall(text):
        names = re.findall(r"[\w.]+", listed)
        parent = source and resolve_name(source, package)
        named |= {parent, *(f"{parent}.{name}" for name in names)} if parent else set(names)
    return hashlib.sha256(text.encode()).hexdigest(), set(filter(_file_of, named))


@cache
def _file_of(module: str) -> Path | None:
    """None for what is no module of this package."""
    package, *parts = str(module).split(".")
    if package != PACKAGE.name:
        return None
    path = PACKAGE.joinpath(*parts)
    return next(filter(os.path.isfile, [path / "__init__.py", path.with_name(f"{path.name}.py")]), None)


@cache
def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _folders() -> Iterator[Path]:
    """Kernels are read from any of these, and written to the first that allows it."""
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(given, "farkas-kernels")
    yield PACKAGE / "__pycache__" / "kernels"
    if (per_user := user_cache_path("farkas-kernels")).is_absolute():  # it is not for a user with no home
        yield per_user
    yield from _scratch_folders()


def _scratch_folders() -> Iterator[Path]:
    """The cache holds code, so where anyone may write, only a folder that is this user's alone will do."""
    for shared in (os.environ.get("TMPDIR") or "/tmp", "/dev/shm"):
        folder = Path(shared, f"farkas-kernels-{os.getuid()}")
        try:
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
        except OSError:
            continue
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield folder
