"""The limits of a process's cgroup, from files laid out as the kernel has them under systemd, Docker and Kubernetes."""

from types import SimpleNamespace

import psutil
import pytest

from workers import machine

GIB = 2**30
NO_LIMIT = "9223372036854771712"
VERSION_2 = ["/ {} rw - cgroup2 cgroup2 rw,nsdelegate"]


def version_1(root):
    mounts = {"memory": "rw,memory", "cpu,cpuacct": "rw,cpu,cpuacct", "cpuset": "rw,cpuset"}
    return [f"{root} {{}}/{name} rw shared:9 - cgroup cgroup {options}" for name, options in mounts.items()]


CASES = {
    "a systemd unit within a slice": (
        "0::/system.slice/farkas.service",
        VERSION_2,
        {
            "system.slice/memory.max": GIB,
            "system.slice/cpu.max": "max 100000",
            "system.slice/farkas.service/memory.max": "max",
            "system.slice/farkas.service/cpu.max": "250000 100000",
            "system.slice/other.service/memory.max": 1,
        },
        (GIB, 3),
    ),
    "a container with a namespace": ("0::/", VERSION_2, {"memory.max": GIB, "cpu.max": "20000 100000"}, (GIB, 1)),
    "a version 1 container, which sees only its own part": (
        "5:cpuset:/docker/1f\n4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f",
        version_1("/docker/1f"),
        {
            "memory/memory.limit_in_bytes": GIB,
            "cpu,cpuacct/cpu.cfs_quota_us": 400000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        (GIB, 4),
    ),
    "both versions on a host": (
        "4:memory:/a:b/c\n3:cpu,cpuacct:/\n1:name=systemd:/x\n0::/x",
        [*version_1("/"), "/ {}/unified rw - cgroup2 cgroup2 rw"],
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/a:b/c/memory.limit_in_bytes": GIB,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        (GIB, 64),
    ),
    "no limit": ("0::/user.slice", VERSION_2, {"user.slice/memory.max": "max"}, (psutil.virtual_memory().total, 64)),
}


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    monkeypatch.setattr(machine, "available_cores", lambda: 64)


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_over_the_process_counts(tmp_path, case):
    memberships, mounts, limits, expected = CASES[case]
    tree = tmp_path / "c groups"
    for name, value in limits.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_text(f"{value}\n")
    (tmp_path / "cgroup").write_text(f"{memberships}\n")
    lines = ["/ / rw - ext4 /dev/vda rw", *(mount.format(str(tree).replace(" ", r"\040")) for mount in mounts)]
    (tmp_path / "mountinfo").write_text("".join(f"30 20 0:26 {line}\n" for line in lines))
    assert (machine.machine_memory(tmp_path), machine.machine_cores(tmp_path)) == expected


def test_a_system_with_no_cgroups_has_the_whole_machine(tmp_path):
    assert (machine.machine_memory(tmp_path), machine.machine_cores(tmp_path)) == (psutil.virtual_memory().total, 64)


def test_stolen_cores_are_missed_at_once_and_trusted_again_slowly(monkeypatch):
    host = SimpleNamespace(seconds=0.0, user=0.0, steal=0.0)
    monkeypatch.setattr(psutil, "cpu_times", lambda: SimpleNamespace(**vars(host)))
    monkeypatch.setattr(psutil, "cpu_count", lambda: 2)
    monkeypatch.setattr(machine, "machine_cores", lambda: 2)
    monkeypatch.setattr(machine, "time", SimpleNamespace(monotonic=lambda: host.seconds))
    cores = machine.GrantedCores()

    def after(seconds, user, steal):
        host.seconds, host.user, host.steal = host.seconds + seconds, host.user + user, host.steal + steal
        return cores.count()

    assert after(0.01, 0, 0.02) == 2, "too short a sample"
    assert [after(1, 0.05, 0.05) for _ in range(60)] == [2] * 60, "an idle machine waits as long as it works"
    assert after(1, 1, 1) == 1
    assert [after(6, 0, 0), after(6, 0, 0)] == [1, 2]
    assert after(1, 0, 2) == 1, "never none"
