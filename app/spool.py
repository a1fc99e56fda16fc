"""Bytes on their way through the API. Large ones lie in a temporary file, so its memory does not grow with them."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, ClassVar, Self

from workers.store.scripts import CHUNK

MOST_IN_MEMORY = 8_000_000
ALWAYS_IN_MEMORY = 64_000
ALL_IN_MEMORY = 32_000_000
"""When the spools of a process hold this much together, all but the smallest go to files."""


class Spool:
    """Written once, from start to end, and then read. The file has no name, and goes when the spool does."""

    _all_in_memory: ClassVar[int] = 0

    def __init__(self, data: bytes = b"") -> None:
        self._pieces: list[bytes] = []
        self._file: IO[bytes] | None = None
        self.size = 0
        self.write(data)

    def __del__(self) -> None:
        self.close()

    def close(self) -> None:
        self._drop_pieces()
        if self._file:
            with suppress(OSError):  # closing tries a failed write again
                self._file.close()

    def write(self, piece: bytes) -> None:
        if not piece:
            return
        self.size += len(piece)
        self._pieces.append(piece)
        Spool._all_in_memory += len(piece)
        is_crowded = self.size > ALWAYS_IN_MEMORY and Spool._all_in_memory > ALL_IN_MEMORY
        if self._file or is_crowded or self.size > MOST_IN_MEMORY:
            self.fileno()

    def fileno(self) -> int:
        """A descriptor for the whole content, which another process may read or add to."""
        if self._file is None:
            self._file = _unnamed_file()
        self._file.writelines(self._pieces)
        self._file.flush()
        self._drop_pieces()
        return self._file.fileno()

    def _drop_pieces(self) -> None:
        Spool._all_in_memory -= sum(map(len, self._pieces))
        self._pieces.clear()

    def reloaded(self) -> Self:
        """After another process has written to the file."""
        self.size = os.fstat(self.fileno()).st_size
        return self

    def read(self) -> bytes:
        return b"".join(self.chunks() if self._file else self._pieces)

    def chunks(self) -> Iterator[bytes]:
        if self._file:
            file = self._file
            return (os.pread(file.fileno(), CHUNK, start) for start in range(0, self.size, CHUNK))
        data = self.read()
        return (data[start : start + CHUNK] for start in range(0, self.size, CHUNK))


def _unnamed_file() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile()
    except FileNotFoundError:  # a read-only file system, with no folder for temporary files
        if not hasattr(os, "memfd_create"):
            raise
        return open(os.memfd_create("spool"), "w+b")
