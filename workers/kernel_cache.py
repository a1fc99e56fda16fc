"""Find numba a cache. It will not even define a kernel without a folder to write in, so this runs before `solvers` is
imported."""

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from numba.core import caching, config
from platformdirs import user_cache_path

from workers.folders import is_writable, make_private, scratch_folder


def provide_kernel_cache() -> None:
    """Where none of numba's own places can be written, use a scratch copy of the kernels that were compiled there.

    Raises `OSError` if there is nowhere to write at all.
    """
    spec = find_spec("solvers")
    assert spec is not None and spec.origin is not None
    package = Path(spec.origin).parent
    given = [Path(folder)] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
    per_user = user_cache_path("numba")
    if any(map(is_writable, [*given, package / "__pycache__", per_user])):
        return

    sources = sorted(package.rglob("*.py"))
    version = hashlib.sha256(b"".join(bytes(source) + source.read_bytes() for source in sources)).hexdigest()[:16]
    home = scratch_folder() / f"farkas-kernels-{os.getuid()}"
    make_private(home)  # the cache holds code
    cache = home / version
    if not cache.exists():
        draft = Path(tempfile.mkdtemp(dir=home))
        for source in {source.parent: source for source in sources}.values():
            name = caching.UserProvidedCacheLocator.get_suitable_cache_subpath(str(source))
            places = [*(folder / name for folder in given), source.parent / "__pycache__", per_user / name]
            _copy_kernels(places, draft / name)
        with suppress(OSError):  # another process was first
            draft.rename(cache)
        shutil.rmtree(draft, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(cache)
    config.reload_config()


def _copy_kernels(places: list[Path], destination: Path) -> None:
    """From the first place that has any that can be read."""
    destination.mkdir()
    for place in places:
        with suppress(PermissionError):
            if files := list(place.glob("*.nb[ic]")):
                for file in files:
                    shutil.copyfile(file, destination / file.name)
                return
