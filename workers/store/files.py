"""The folder or bucket that holds large problems and results. The store knows their names, and when each may go."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import fsspec

from workers import binary
from workers.folders import is_writable
from workers.store.job import Job, Part
from workers.store.scripts import CHUNK, StoreStartError, StoreUnavailableError
from workers.versions import FORMAT

BUCKET = "s3://"
LEAST_FILED = CHUNK + 1
SPARE_DISK = 256_000_000
"""Bytes that are left free, since the embedded store's journal is on the same disk."""
PLACEHOLDER = binary.pack({"format": FORMAT})
"""What the store holds in a file's place. A release that knows no files sees that the format is a later one."""


class Parcel(NamedTuple):
    """A problem or a result as a script is given it: staged chunks and one more, or else a file."""

    size: int
    staged: int = 0
    last: bytes | memoryview = PLACEHOLDER
    file: str = ""


class MissingFileError(Exception):
    def __init__(self, part: Part) -> None:
        super().__init__(
            f"the job's {part} is kept in a file, which is missing or cut short; "
            "every API and worker needs the same FARKAS_FILES"
        )


def check_place(place: str) -> None:
    if not place.startswith(BUCKET):
        if not is_writable(Path(place)):
            raise StoreStartError(f"cannot write in the folder {place}; set FARKAS_FILES to another")
    elif not find_spec("s3fs"):
        raise StoreStartError("a bucket in FARKAS_FILES needs the package s3fs; install farkas-server[s3]")


def new_file_name(job_id: str) -> str:
    """No name is used twice, so a writer that has lost its job cannot harm its successor's file."""
    return f"{job_id}-{secrets.token_hex(8)}"


def read_part(files: "Files | None", job: Job, part: Part) -> Iterator[bytes]:
    """The chunks of a part that is in a file. May raise `MissingFileError`."""
    size = 0
    for chunk in files.read(job.fields[f"{part}_file"]) if files else ():
        size += len(chunk)
        yield chunk
    if size != job.fields[f"{part}_bytes"]:
        raise MissingFileError(part)


def read_span(files: "Files | None", job: Job, start: int, stop: int) -> bytes:
    """Some bytes of a problem that is in a file. May raise `MissingFileError`."""
    data = files.read_span(job.fields["problem_file"], start, stop) if files else b""
    if len(data) != stop - start:
        raise MissingFileError("problem")
    return data


def slices(start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """The same bytes of one that is in the store: each chunk's index, and the span within it."""
    for index in range(start // CHUNK, (stop - 1) // CHUNK + 1):
        yield index, max(start - index * CHUNK, 0), min(stop - index * CHUNK, CHUNK)


class Files:
    """Every call blocks, and may raise `StoreUnavailableError`."""

    def __init__(self, place: str) -> None:
        self._place = place.rstrip("/")
        self._is_folder = not place.startswith(BUCKET)

    def write(self, name: str, chunks: Iterable[bytes | memoryview], size: int) -> None:
        """When it returns, the file outlasts a power cut."""
        with self._opened() as system:
            if self._is_folder and shutil.disk_usage(self._place).free < size + SPARE_DISK:
                raise StoreUnavailableError("the disk that holds large jobs is full")
            with system.open(self._path(name), "wb") as file:
                for chunk in chunks:
                    file.write(chunk)
            if self._is_folder:
                _sync(self._path(name))
                _sync(self._place)

    def read(self, name: str) -> Iterator[bytes]:
        """Nothing, if there is no such file."""
        with (
            self._opened() as system,
            suppress(FileNotFoundError),
            system.open(self._path(name), "rb", block_size=8 * CHUNK) as file,
        ):
            while chunk := file.read(CHUNK):
                yield chunk

    def read_span(self, name: str, start: int, stop: int) -> bytes:
        with self._opened() as system, suppress(FileNotFoundError):
            return system.cat_file(self._path(name), start=start, end=stop)
        return b""

    def remove(self, names: Iterable[str]) -> None:
        with self._opened() as system:
            for name in names:
                with suppress(FileNotFoundError):
                    system.rm_file(self._path(name))

    def _path(self, name: str) -> str:
        return f"{self._place}/{name}"

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Not before it is needed, since a bucket's client starts a thread, and a supervisor must have none to fork."""
        try:
            yield fsspec.filesystem("file" if self._is_folder else "s3", use_listings_cache=False)
        except (StoreUnavailableError, MemoryError):
            raise
        except Exception as error:  # a bucket's client has many kinds of its own
            raise StoreUnavailableError("the folder or bucket that holds large jobs cannot be used") from error


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
