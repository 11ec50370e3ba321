"""A folder stands in for the system's cgroups."""

import os
import subprocess
import sys

import psutil
import pytest

from leslie.machine import limits
from leslie.machine.threads import thread_count

GB = 10**9


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """One of 64 cores, with no limit but the files that it is given."""

    def write(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    for name in [name for name in os.environ if "NUM_THREADS" in name or "SLURM" in name]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    monkeypatch.setattr(limits, "_cpu_quotas", limits._cpu_quotas.__wrapped__)
    return write


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({}, 64),
        ({"NUMBA_NUM_THREADS": "1"}, 1),
        ({"OMP_NUM_THREADS": "3,1"}, 3),
        ({"SLURM_CPUS_PER_TASK": "5"}, 5),
        ({"NUMBA_NUM_THREADS": "4", "OMP_NUM_THREADS": "1"}, 4),
        ({"NUMBA_NUM_THREADS": "500"}, 64),
        ({"OMP_NUM_THREADS": "0", "SLURM_CPUS_PER_TASK": ""}, 64),
    ],
)
def test_threads_follow_the_usual_variables(machine, monkeypatch, variables, threads):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert (thread_count(), thread_count(7)) == (threads, 7)


@pytest.mark.parametrize(
    ("own", "files", "threads"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, 4),
        ("0::/job", {"other/cpu.max": "100000 100000"}, 64),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": 50000, "cpu/cpu.cfs_period_us": 100000}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_threads_follow_the_quota_of_the_cgroup(machine, own, files, threads):
    machine(own, files)
    assert thread_count() == threads


@pytest.mark.parametrize(
    ("own", "folder", "limit", "held"),
    [
        ("0::/slurm/job/step", "slurm/job", "memory.max", "anon"),
        ("4:memory:/slurm/job\n0::/", "memory/slurm/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_memory_is_what_the_own_cgroup_has_left(machine, own, folder, limit, held):
    counts = f"{held} {100 * GB - 1000}\nfile {GB}"
    machine(own, {f"{folder}/{limit}": 100 * GB, f"{folder}/memory.stat": counts})
    assert limits.free_memory() == 1000


def test_memory_follows_a_slurm_job_without_a_cgroup(machine, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(psutil.Process().memory_info().rss // 2**20 + 100))
    assert limits.free_memory() == pytest.approx(100 * 2**20, rel=0.1)


def test_without_the_compiler_the_error_says_so():
    words = [sys.executable, "-m", "leslie", "run", "india-policies"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(words, capture_output=True, text=True, env=environment)
    assert (
        done.stderr == "Error: leslie's kernels need numba's compiler. Unset NUMBA_DISABLE_JIT.\n"
    )
