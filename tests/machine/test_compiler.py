"""The cache of compiled kernels, as a new process meets it."""

import os
import subprocess
import sys

import pytest

SMALL_KERNEL = """
import sys
import numpy as np
from leslie.machine.bounds import all_within
sys.stderr.isatty = lambda: {terminal}
{setting}
print(all_within(np.ones(2**20), 0, 1), all_within(np.ones(2**20), 2, 3))
"""


@pytest.fixture
def compiles(tmp_path):
    def run(terminal=True, setting="", **environment):
        words = [sys.executable, "-c", SMALL_KERNEL.format(terminal=terminal, setting=setting)]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | environment
        done = subprocess.run(words, capture_output=True, text=True, env=environment)
        assert (done.returncode, done.stdout) == (0, "True False\n"), done.stderr
        return done.stderr.count("Compiling the kernel")

    return run


def test_a_terminal_is_told_of_compiling_and_only_the_first_time(compiles):
    assert [compiles(), compiles()] == [1, 0]


def test_a_log_is_not_told(compiles):
    assert compiles(terminal=False) == 0


@pytest.mark.parametrize("damage", [lambda _: b"", lambda code: code[:-900] + bytes(900)])
def test_a_damaged_cache_is_compiled_again_and_mended(compiles, tmp_path, damage):
    compiles()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [1, 0]


def test_a_cache_over_its_quota_is_done_without(compiles, tmp_path):
    pytest.importorskip("resource")
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert compiles(setting=quota) == 1
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


def test_each_kind_of_processor_has_its_own_file(compiles, tmp_path):
    assert [compiles(), compiles(NUMBA_CPU_NAME="generic"), compiles()] == [1, 1, 0]
    assert len([file for file in tmp_path.rglob("*") if file.is_file()]) == 2


PROJECTION = """
import leslie
india = leslie.datasets.india_1981()
rule = lambda people: {level} * people
print(leslie.project(**india, migration=rule, start=1981, end={end}).total.values[1])
"""


def test_a_generated_kernel_serves_other_numbers_and_is_mended_if_damaged(tmp_path):
    def run(level, end):
        words = [sys.executable, "-c", PROJECTION.format(level=level, end=end)]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(words, capture_output=True, check=True, env=environment)
        return done.stdout, {file: file.read_bytes() for file in tmp_path.rglob("*.nbc")}

    total, files = run(0.01, 2041)
    other_total, other_files = run(0.02, 2001)
    assert (other_total != total, other_files) == (True, files)
    for file, content in files.items():
        file.write_bytes(content[:-100] + bytes(100))
    assert run(0.01, 2041) == (total, files)
