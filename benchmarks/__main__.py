"""Run the named benchmarks, or all of them."""

import importlib
import pkgutil
import sys

import benchmarks
from benchmarks.race import report

if __name__ == "__main__":
    modules = [m.name for m in pkgutil.iter_modules(benchmarks.__path__)]
    known = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {unknown.pop()}. Choose from: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        module = importlib.import_module(f"benchmarks.bench_{name}")
        for race in getattr(module, "RACES", []):
            report(race)
        if hasattr(module, "main"):
            module.main()
