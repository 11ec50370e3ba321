"""Sweeps from threads, from other processes, and on a cluster."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import SchedulerPlugin
from scipy import stats

import leslie
from leslie.io.library import DIRECT
from leslie.sweeps import queueing
from leslie.sweeps.checkpoint import Checkpoint
from leslie.sweeps.zarr_destination import InStore
from tests.sweeps.clusters import local_cluster
from tests.sweeps.test_zarr import files

DRAWS = leslie.sample(96, seed=1, decay=stats.uniform(0, 0.03))


def projection():
    india, time = leslie.datasets.india_1981(), np.arange(1981, 2041, 5)

    def model(decay):
        fertility = leslie.policy.decay(india.fertility, decay, time=time)
        return leslie.project(**{**india, "fertility": fertility}, start=1981, end=2041)

    return model


def write(path, model=None, **options):
    with leslie.sweep(model or projection(), DRAWS, path=path, **options) as cube:
        leslie.means(cube.total)
    return path.read_bytes()


@pytest.fixture(scope="module")
def by_threads(tmp_path_factory):
    return write(tmp_path_factory.mktemp("threads") / "cube.nc")


def test_a_cluster_gives_the_same_cube_with_a_bounded_number_of_blocks_in_flight(
    client, by_threads, tmp_path, monkeypatch
):
    def counted(function, step):
        def call(*arguments, **options):
            steps.append(step)
            return function(*arguments, **options)

        return call

    steps = []
    monkeypatch.setattr(queueing, "_MOST_BYTES_PER_THREAD", 30_000)  # Two blocks.
    monkeypatch.setattr(client, "submit", counted(client.submit, 1))
    monkeypatch.setattr(Checkpoint, "put", counted(Checkpoint.put, -1))
    assert write(tmp_path / "cube.nc", client=client, block=6) == by_threads
    assert np.cumsum(steps).max() == 2 + 4  # The model, its check, and two blocks for each worker.


def test_the_queue_shortens_when_results_wait_for_the_caller(client):
    client.wait_for_workers(2)
    queue = queueing.Queue(client)
    rooms = [queue.room]
    for awaited in (True, False):
        for _ in range(50):
            queue.learn(awaited, 1000)
        rooms.append(queue.room)
    assert rooms == [4, 512, 4]


def test_an_adaptive_cluster_grows_to_its_maximum():
    def slow(x):
        time.sleep(0.05)
        return x

    class Count(SchedulerPlugin):
        def add_worker(self, scheduler, worker):
            sizes.append(len(scheduler.workers))

    sizes = [1]
    with local_cluster(n_workers=1, processes=False, protocol="tcp") as (cluster, client):
        cluster.scheduler.add_plugin(Count())
        cluster.adapt(minimum=1, maximum=4, target_duration="0.6s", interval="50ms")
        leslie.sweep(slow, leslie.grid(x=range(200)), client=client, block=1)
    assert max(sizes) == 4


def test_workers_write_a_store_themselves_even_if_one_is_killed(client, tmp_path, monkeypatch):
    def fatal_once(decay):
        if 50 in decay.scenario and decay.size == 8 and not grave.exists():
            grave.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return model(decay)

    def put(self, scenarios, finished):
        received.append(finished.result.nbytes)
        real(self, scenarios, finished)

    model, grave, received, real = projection(), tmp_path / "grave", [], InStore.put
    leslie.sweep(model, DRAWS, path=tmp_path / "here.zarr", block=8)
    monkeypatch.setattr(InStore, "put", put)
    leslie.sweep(fatal_once, DRAWS, path=tmp_path / "there.zarr", block=8, client=client)
    assert files(tmp_path / "there.zarr") == files(tmp_path / "here.zarr")
    assert (grave.exists(), received[1:]) == (True, [0] * 11)


def test_an_error_on_a_worker_names_the_scenario(client):
    def model(x):
        return x.copy(data=[1 / (value - 21) for value in x.values.tolist()])

    with pytest.raises(ZeroDivisionError, match=r"scenario=21 \(x=21\)"):
        leslie.sweep(model, leslie.grid(x=range(40)), client=client, block=8)


def test_the_command_runs_on_a_scheduler(client, command):
    tasks_before = client.cluster.scheduler.n_tasks
    there = command("run", "india-policies", "-o", "a.nc", "--scheduler", client.scheduler.address)
    assert client.cluster.scheduler.n_tasks > tasks_before
    assert (there.code, command("run", "india-policies", "-o", "b.nc").code) == (0, 0)
    assert Path("a.nc").read_bytes() == Path("b.nc").read_bytes()


def test_a_cluster_gives_the_same_cube_when_a_worker_is_killed(client, by_threads, tmp_path):
    def fatal_once(decay):
        if 50 in decay.scenario and not grave.exists():
            grave.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return model(decay)

    model, grave, workers = projection(), tmp_path / "grave", client.run(os.getpid).values()
    assert write(tmp_path / "cube.nc", fatal_once, client=client, block=8) == by_threads
    assert int(grave.read_text()) in workers


def test_several_threads_stream_and_read_at_once(by_threads, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write, [tmp_path / f"{n}.nc" for n in range(8)])) == {by_threads}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_another_thread_writes_can_write(by_threads, tmp_path):
    def hold_the_library():
        with DIRECT:
            holding.set()
            time.sleep(0.2)

    holding = threading.Event()
    threading.Thread(target=hold_the_library).start()
    holding.wait()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(write, [tmp_path / "cube.nc"]).get(60) == by_threads


SPAWNING = """
import multiprocessing, sys

def work(path):
    sys.modules.update(dask=None, distributed=None)  # As if they were not installed.
    import leslie
    fertility = leslie.datasets.india_1981().fertility
    model = lambda rate: leslie.policy.decay(fertility, rate, time=[1981]).sel(age=15) / 0.034
    cube = leslie.sweep(model, leslie.grid(rate=[0, 0.02]), path=path, block=1)
    lowest = leslie.quantiles(cube.fertility, q=0, over="rate")
    print(leslie.__file__, f"{lowest.item():.6f}")

if __name__ == "__main__":
    child = multiprocessing.get_context("spawn").Process(target=work, args=sys.argv[1:])
    child.start()
    child.join()
"""


def test_a_spawned_process_sweeps_without_dask_from_an_install_where_nothing_is_writable(tmp_path):
    root, install = Path(leslie.__file__).parents[1], tmp_path / "install"
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(root / "leslie", install / "leslie", ignore=caches)
    shutil.copytree(root / "data", install / "leslie" / "data")
    (install / "main.py").write_text(SPAWNING)
    # Permissions do not stop root, but a file in the place of each cache folder does.
    for package in install.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (blocked := install / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    before = sorted(install.rglob("*"))
    done = subprocess.run(
        [sys.executable, "main.py", tmp_path / "cube.nc"],
        cwd=install,
        env=os.environ | homes | {"PYTHONPATH": ""},
        capture_output=True,
        text=True,
    )
    expected = f"{install / 'leslie' / '__init__.py'} {np.exp(-0.1):.6f}\n"
    assert (done.stdout, done.stderr) == (expected, "")
    assert sorted(install.rglob("*")) == before
