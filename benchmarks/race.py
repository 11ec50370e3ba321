"""Time one job through our public functions and through each peer, on the same numbers."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from leslie.machine.limits import usable_cores
from leslie.machine.threads import thread_limit

ROUNDS = 7
SERIAL = "leslie, one thread"
THREADS = usable_cores()  # As many as we use, and JAX does.


@dataclass
class Race:
    """`inputs(size)` makes the job. Every entrant takes that, prepares, and returns a function
    that does the work and returns an array with scenarios along its last axis."""

    title: str
    size: int
    inputs: Callable
    ours: Callable
    peers: dict[str, Callable]
    subsets: dict[str, int] = field(default_factory=dict)  # Peers that run only this many.
    rtol: float = 1e-10
    atol: float = 0
    floors: dict[str, Callable] = field(default_factory=dict)  # Timed, but computing nothing.
    own_forms: dict[str, Callable] = field(default_factory=dict)  # Other ways to use leslie.


def report(race):
    """Each peer is compared with our time on as many threads as it uses."""
    inputs = race.inputs(race.size)
    entrants = {"leslie": race.ours} | race.peers | race.floors | race.own_forms
    runs = {name: prepare(inputs) for name, prepare in entrants.items()}
    serial = {name for name in race.peers | race.floors if not uses_every_core(name, runs[name])}
    runs |= {name: on_one_thread(runs[name]) for name in serial}
    if serial:
        entrants = {"leslie": race.ours, SERIAL: race.ours} | entrants
        runs[SERIAL] = on_one_thread(runs["leslie"])
    expected = np.asarray(runs["leslie"]())
    for name in race.peers | race.own_forms:  # This also compiles and warms them.
        found, count = np.asarray(runs[name]()), race.subsets.get(name)
        np.testing.assert_allclose(found, expected[..., :count], race.rtol, race.atol, err_msg=name)
    del expected

    seconds = best_times(runs)
    print(f"\n{race.title}\n{'':34}{'threads':>8}{'time':>14}{'ratio':>12}{'peak memory':>14}")
    for name, prepare in entrants.items():
        if name == next(iter(race.own_forms), None):
            print("  Our own other forms, which are no peers:")
        scaled = seconds[name] * race.size / race.subsets.get(name, race.size)
        ours = SERIAL if name in serial or name == SERIAL else "leslie"
        row = f"  {name:32}{1 if ours == SERIAL else THREADS:>8}{1e3 * scaled:>11,.1f} ms"
        if name != SERIAL:
            memory = in_new_process(peak_memory, race.inputs, race.size, prepare)
            row += f"{scaled / seconds[ours]:>11,.2f}x{memory / 1e6:>11,.0f} MB"
        print(row + (f"  scaled from {race.subsets[name]:,}" if name in race.subsets else ""))


def uses_every_core(name, run):
    return name.startswith("JAX") or getattr(run, "threads", 1) > 1


def on_one_thread(run):
    """With our kernels and BLAS held to one."""
    libraries = ThreadpoolController()

    def limited():
        with thread_limit(1), libraries.limit(limits=1):
            return run()

    return limited


def best_times(runs, rounds=ROUNDS):
    """Each entrant's best time. They take turns, so that a busy spell hits all alike."""
    times = {name: [] for name in runs}
    for _ in range(rounds):
        for name, run in runs.items():
            time.sleep(0.15)  # The last entrant's idle threads spin for about this long.
            deadline = time.perf_counter() + 0.2
            while time.perf_counter() < deadline:
                start = time.perf_counter()
                run()
                times[name].append(time.perf_counter() - start)
    return {name: min(spans) for name, spans in times.items()}


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory(inputs=None, size=None, prepare=None):
    """The most that this whole process has held, in bytes, after doing the job once."""
    if prepare:
        prepare(inputs(size))()
    status = Path("/proc/self/status")  # getrusage would count the parent's peak too.
    lines = status.read_text().splitlines() if status.exists() else []
    return next((1024 * int(line.split()[1]) for line in lines if "VmHWM" in line), np.nan)


def jax_in_float64():
    """JAX and its NumPy. It is imported here, so that no other entrant's memory includes it."""
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax, jax.numpy
