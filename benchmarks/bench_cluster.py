"""What each block of a sweep costs the caller and the scheduler, and how a cluster grows.

The cluster listens on 127.0.0.1 and has a process of its own, so that the scheduler's processor
time is apart from the caller's. An argument sets the number of blocks.
"""

import multiprocessing
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from distributed import Client, LocalCluster
from distributed.comm import tcp

import leslie
from benchmarks import bench_streaming, bench_summarise

# By the name of its output, a run, its job and the scenarios in a block.
RUNS = {
    "cube.nc": (leslie.sweep, bench_streaming.job, 1024),  # 6.4 MB of results.
    "cube.zarr": (leslie.sweep, bench_streaming.job, 1024),
    "summary.nc": (leslie.summarise, bench_summarise.job, 2**17),  # 13.6 MB.
}
LOCAL = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    "silence_logs": 50,
}


def serve(pipe, workers, most):
    with LocalCluster(n_workers=workers, **LOCAL) as cluster:
        if most:
            cluster.adapt(minimum=workers, maximum=most)
        pipe.send(cluster.scheduler_address)
        pipe.recv()


@contextmanager
def cluster_of(workers, most=None):
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    server = context.Process(target=serve, args=(there, workers, most))
    server.start()
    try:
        with Client(here.recv(), set_as_default=False) as client:
            yield client
    finally:
        here.send(None)
        server.join()


def costs(client, name, blocks):
    """The processor time of the caller and of the scheduler, and the bytes that the caller gets."""

    async def counted(frames, *arguments, **options):
        received.append(sum(memoryview(frame).nbytes for frame in frames))
        return await from_frames(frames, *arguments, **options)

    run, job, block = RUNS[name]
    model, draws, *_ = job(blocks * block)
    received, from_frames = [], tcp.from_frames
    before = time.process_time(), client.run_on_scheduler(time.process_time)
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(tcp, "from_frames", counted):
        path = Path(folder) / name
        run(model, draws, path=path, block=block, client=client, progress=False).close()
        after = time.process_time(), client.run_on_scheduler(time.process_time)
    return after[0] - before[0], after[1] - before[1], sum(received)


def slow(x):
    time.sleep(0.38)
    return x


def growth(run):
    with cluster_of(1, most=4) as client:
        start = time.perf_counter()
        run(client)
        return time.perf_counter() - start, len(client.nthreads())


def main(blocks=200):
    print("\nEach further block")
    print(f"{'':14}{'caller':>11}{'scheduler':>11}{'received':>15}")
    with cluster_of(2) as client:
        for name in RUNS:
            _, few, many = (costs(client, name, count) for count in (32, 32, 32 + blocks))
            caller, scheduler, size = ((b - a) / blocks for a, b in zip(few, many, strict=True))
            times = f"{1e3 * caller:>8.1f} ms{1e3 * scheduler:>8.1f} ms"
            print(f"  {name:12}{times}{size / 1e3:>12,.1f} kB")
    print(f"\n{blocks} blocks of 0.38 s, on a cluster that may grow from 1 worker to 4")
    xs = range(blocks)
    for name, run in {
        "sweep": lambda client: leslie.sweep(
            slow, {"x": xs}, block=1, client=client, progress=False
        ),
        "client.map": lambda client: client.gather(client.map(slow, xs)),
    }.items():
        print("  {:12}{:>8.1f} s{:>4} workers".format(name, *growth(run)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
