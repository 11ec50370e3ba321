"""Each race's own job on one thread and on two, and at ten times its size."""

from benchmarks import (
    bench_cube,
    bench_dynamics,
    bench_lotka,
    bench_mortality,
    bench_paths,
    bench_policies,
)
from benchmarks.race import best_times
from leslie.kernels.runtime import thread_limit


def on_threads(count, run):
    def limited():
        with thread_limit(count):
            run()

    return limited


def main():
    print(f"\nScaling\n{'':80}{'two threads':>12}{'10x the size':>14}")
    modules = bench_paths, bench_cube, bench_mortality, bench_policies, bench_lotka
    for race in [*(race for module in modules for race in module.RACES), bench_dynamics.RACES[0]]:
        usual, large = (race.ours(race.inputs(size)) for size in (race.size, 10 * race.size))
        usual()
        runs = {1: on_threads(1, usual), 2: on_threads(2, usual), 10: on_threads(2, large)}
        seconds = best_times(runs)
        print(
            f"  {race.title:78}{seconds[1] / seconds[2]:>11.2f}x{seconds[10] / seconds[2]:>13.1f}x"
        )
