"""The default number of threads keeps to a container's CPU quota."""

import math

import pytest

from gpudec import limits
from gpudec.cgroups import cpu_quota

V1 = "4:memory:/job\n3:cpu,cpuacct:/docker/abc\n2:cpuset:/\n"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b:c\n", {"a/cpu.max": "200000 100000\n", "a/b:c/cpu.max": "400000 100000\n"}, 2),
        ("0::/a/b:c\n", {"a/cpu.max": "max 100000\n", "a/b:c/cpu.max": "50000 100000\n"}, 0.5),
        ("0::/a\n", {"other/cpu.max": "100000 100000\n"}, math.inf),
        (V1, {"cpu/cpu.cfs_quota_us": "300000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 3),
        (V1, {"cpu/docker/abc/cpu.cfs_quota_us": "-1\n", "cpu/docker/abc/cpu.cfs_period_us": "100000\n"}, math.inf),
        (None, {}, math.inf),
    ],
)
def test_the_quota_is_the_least_of_the_enclosing_groups(groups, files, cores, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in files.items():
        if text:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


@pytest.mark.parametrize(("quota", "threads"), [(0.5, 1), (2.5, 3), (100, 64), (math.inf, 64)])
def test_the_threads_follow_the_quota(quota, threads, monkeypatch):
    monkeypatch.setattr(limits.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(limits, "cpu_quota", lambda: quota)
    assert limits.usable_cores() == threads
