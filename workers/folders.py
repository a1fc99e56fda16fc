"""Folders to write in, on a file system that may be read-only."""

import os
import tempfile
from pathlib import Path

SHARED_MEMORY = Path("/dev/shm")


def is_writable(folder: Path) -> bool:
    """Makes the folder, if it can."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def scratch_folder() -> Path:
    """For small files. A container with a read-only root may have no /tmp to write in, but it has /dev/shm."""
    try:
        return Path(tempfile.gettempdir())
    except FileNotFoundError:
        if is_writable(SHARED_MEMORY):
            return SHARED_MEMORY
        raise


def make_private(folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
    folder.chmod(0o700)
