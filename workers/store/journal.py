"""Mend the end of the embedded store's append-only file.

After a power cut the file may be longer than what reached the disk, and then ends in zeros or in stale blocks.
"""

import logging
import mmap
import os
import re
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from workers.store.scripts import StoreStartError

_COUNT = re.compile(rb"\*(\d{1,9})\r\n")
_LENGTH = re.compile(rb"\$(\d{1,12})\r\n")
_BEGIN, _COMMIT = b"*1\r\n$5\r\nMULTI\r\n", b"*1\r\n$4\r\nEXEC\r\n"

log = logging.getLogger(__name__)


def journals(folder: Path) -> list[Path]:
    """The files that commands are appended to, oldest first. Their names are appendonly.aof.NUMBER.incr.aof."""
    return sorted(folder.glob("appendonlydir/appendonly.aof.*.incr.aof"), key=lambda path: int(path.name.split(".")[2]))


def ends_badly(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 2))
        return file.read() not in (b"", b"\r\n")


def mend(path: Path) -> bool:
    """Cut off a damaged end, and say whether there was one. Whole records are never given up without being asked."""
    size = path.stat().st_size
    if not size:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        sound, damage = _read_records(data)
        later = data.find(_BEGIN, damage)
        has_later_records = later >= 0 and data.find(_COMMIT, later) >= 0
    if sound == size:
        return False
    if has_later_records:
        raise StoreStartError(
            f"{path} is damaged at byte {sound}, and whole records follow; restore a backup, or give up all that "
            f"was written later by copying the file elsewhere and running `truncate -s {sound}` on it"
        )
    copy = _copy_tail(path, sound)
    os.truncate(path, sound)
    log.warning(
        f"the store's file had a damaged end, as a power cut leaves; its last {size - sound:,} bytes were cut off",
        extra={"file": str(path), "kept_bytes": sound, "cut_bytes": size - sound, "copy": copy and str(copy)},
    )
    return True


def _copy_tail(path: Path, start: int) -> Path | None:
    """None if the disk has no room for it. It holds no whole record, so that is no reason not to start."""
    copy = path.parents[1] / "damaged" / f"{path.name}.{datetime.now(UTC):%Y%m%dT%H%M%SZ}.from-{start}"
    try:
        copy.parent.mkdir(exist_ok=True)
        with path.open("rb") as source, copy.open("wb") as destination:
            source.seek(start)
            shutil.copyfileobj(source, destination)
    except OSError:
        with suppress(OSError):
            copy.unlink()
        return None
    return copy


def _read_records(data: mmap.mmap) -> tuple[int, int]:
    """Where the last whole record ends, and the last whole command. A record is a transaction, or a lone command."""
    sound, place, is_within_transaction = 0, 0, False
    while end := _end_of_command(data, place):
        command = data[place : min(end, place + len(_BEGIN))]
        is_within_transaction = command == _BEGIN or (is_within_transaction and command != _COMMIT)
        place = end
        if not is_within_transaction:
            sound = place
    return sound, place


def _end_of_command(data: mmap.mmap, place: int) -> int | None:
    if not (count := _COUNT.match(data, place)):
        return None
    place = count.end()
    for _ in range(int(count[1])):
        if not (length := _LENGTH.match(data, place)):
            return None
        place = length.end() + int(length[1]) + 2
        if data[place - 2 : place] != b"\r\n":
            return None
    return place
