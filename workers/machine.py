"""The memory and cores that this process may use: the machine's, or less where a cgroup of version 1 or 2 says so."""

import math
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from solvers.linalg.threads import available_cores

PROCESS = Path("/proc/self")
STEAL_SAMPLE, STEAL_HALF_LIFE = 0.5, 10.0
"""Seconds."""


def machine_memory(process: Path = PROCESS) -> int:
    limits = [int(psutil.virtual_memory().total)]
    for group in _cgroups(process, "memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


def machine_cores(process: Path = PROCESS) -> int:
    """A quota of CPU time counts as the cores that it takes to use it up."""
    limits = [available_cores()]
    for group in _cgroups(process, "cpu"):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        match _numbers(group / "cpu.max") or version_1:
            case [quota, period] if quota > 0:
                limits.append(math.ceil(quota / period))
    return min(limits)


class GrantedCores:
    """The machine's cores, less those whose time a virtual machine's host has lately stolen.

    Threads that wait for each other on stolen cores are up to three times slower than one alone. Having fewer also
    lessens the steal, so a peak is remembered for a while.
    """

    def __init__(self) -> None:
        self._cores, self._stolen_share = machine_cores(), 0.0
        self._sampled, self._times = time.monotonic(), psutil.cpu_times()

    def count(self) -> int:
        if (passed := time.monotonic() - self._sampled) >= STEAL_SAMPLE:
            before, self._times, self._sampled = self._times, psutil.cpu_times(), self._sampled + passed
            stolen = getattr(self._times, "steal", 0.0) - getattr(before, "steal", 0.0)
            remembered = self._stolen_share * 0.5 ** (passed / STEAL_HALF_LIFE)
            self._stolen_share = max(stolen / (passed * (psutil.cpu_count() or 1)), remembered)
        return max(1, round(self._cores * (1 - self._stolen_share)))


def _numbers(path: Path) -> list[int]:
    """None at all where there is no such file, or it says `max`."""
    with suppress(OSError, ValueError):
        return [int(word) for word in path.read_text().split()]
    return []


def _cgroups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's own cgroup and of those above it, each of which may set a limit."""
    try:
        memberships, mounts = ((process / name).read_text("utf-8", "replace") for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    for membership in memberships.splitlines():
        _, controllers, path = membership.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        for root, mount_point in _mounts(mounts, controller if controllers else None):
            # A container's mount shows only its own part of the tree, whose path it may or may not be told.
            own = PurePosixPath(path)
            below = own.relative_to(root) if own.is_relative_to(root) and ".." not in own.parts else PurePosixPath()
            yield from (mount_point / level for level in (below, *below.parents))


def _mounts(mountinfo: str, controller: str | None) -> Iterator[tuple[str, Path]]:
    """The root and the mount point of each mount of a version 1 controller, or with None, of version 2."""
    for line in mountinfo.splitlines():
        mount, _, file_system = (part.split() for part in line.partition(" - "))
        kind, options = file_system[0], file_system[-1].split(",")
        if (kind == "cgroup" and controller in options) if controller else kind == "cgroup2":
            yield _unescaped(mount[3]), Path(_unescaped(mount[4]))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)
