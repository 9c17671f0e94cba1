"""Threads and memory under the limits of control groups, in made-up /proc and /sys folders."""

import os
from types import SimpleNamespace

import pytest

import fastprop as fp
from fastprop._base import cgroups, checks
from fastprop._parallel.threads import thread_count

GB = 10**9
V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "31 23 0:27 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "32 23 0:28 {0} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n"
)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """64 cores and 100 GB free. Gives the threads and the memory under some limits."""
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=100 * GB))

    def limited(mounts, own, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in {"proc/self/mountinfo": mounts, "proc/self/cgroup": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return thread_count(None), checks.free_memory()

    return limited


@pytest.mark.parametrize("level", ["", "jobs/", "jobs/7/", "jobs/7/step/"])
def test_the_tightest_limit_at_any_level_counts(machine, level):
    files = {
        "jobs/7/step/cpu.max": "max 100000",
        "jobs/7/step/memory.max": "max",
        "jobs/7/cpu.max": "800000 100000",
        "jobs/7/memory.max": 50 * GB,
        "jobs/8/cpu.max": "100000 100000",
        "jobs/8/memory.max": GB,
        f"{level}cpu.max": "125000 50000",
        f"{level}memory.max": 8 * GB,
        f"{level}memory.current": 5 * GB,
        f"{level}memory.stat": f"anon {3 * GB}\ninactive_file {GB}\nactive_file {GB}",
    }
    assert machine(V2, "0::/jobs/7/step", files) == (3, 5 * GB)
    assert thread_count(16) == 16


@pytest.mark.parametrize(("top", "pod"), [("/", "pods/a/"), ("/pods/a", "")])
def test_version_1_also_where_only_a_containers_part_is_mounted(machine, top, pod):
    files = {
        f"cpu,cpuacct/{pod}cpu.cfs_quota_us": 50000,
        f"cpu,cpuacct/{pod}cpu.cfs_period_us": 100000,
        f"cpu,cpuacct/{pod}b/cpu.cfs_quota_us": -1,
        f"cpu,cpuacct/{pod}b/cpu.cfs_period_us": 100000,
        f"memory/{pod}memory.limit_in_bytes": 9223372036854771712,
        f"memory/{pod}b/memory.limit_in_bytes": 4 * GB,
        f"memory/{pod}b/memory.usage_in_bytes": 3 * GB,
        f"memory/{pod}b/memory.stat": f"inactive_file 5\ntotal_inactive_file {GB}",
    }
    own = "5:cpuset:/\n4:memory:/pods/a/b\n3:cpu,cpuacct:/pods/a/b\n0::/"
    assert machine(V1.format(top), own, files) == (1, 2 * GB)


@pytest.mark.parametrize("files", [{}, {"cpu.max": "1 0", "memory.max": "plenty"}])
def test_without_a_readable_limit_the_machine_is_the_limit(machine, files):
    assert machine(V2, "0::/", files) == (64, 100 * GB)


def test_a_result_beyond_the_limit_is_refused(machine):
    machine(V2, "0::/a/b", {"a/memory.max": GB, "a/memory.current": 990_000_000})
    with pytest.raises(fp.InputError, match=r"10\.0 MB of memory is free"):
        fp.propagate(fp.example_catalog(), range(1_000_000))
