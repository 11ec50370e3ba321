"""Run the named benchmarks, or all of them."""

import importlib
import pkgutil
import subprocess
import sys

import benchmarks
from benchmarks.race import report


def run(name):
    module = importlib.import_module(f"benchmarks.bench_{name}")
    for race in getattr(module, "RACES", []):
        report(race)
    if hasattr(module, "main"):
        module.main()


if __name__ == "__main__":
    modules = [m.name for m in pkgutil.iter_modules(benchmarks.__path__)]
    known = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    chosen = sys.argv[1:] or known
    if unknown := set(chosen) - set(known):
        sys.exit(f"No benchmark {unknown.pop()}. Choose from: {', '.join(known)}.")
    if len(chosen) == 1:
        run(*chosen)
    else:  # A process each, so that none inherits another's memory or JAX's threads.
        for name in chosen:
            subprocess.run([sys.executable, "-u", "-m", "benchmarks", name], check=True)
