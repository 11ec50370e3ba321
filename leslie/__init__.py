"""Project populations under thousands of policies at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from leslie.errors import InputError, LeslieWarning

if TYPE_CHECKING:
    from leslie import contraception, datasets, dynamics, papers, plot, policy, stable, trend
    from leslie.cohort.life_tables import life_table
    from leslie.cohort.matrices import matrix
    from leslie.cohort.projection import project
    from leslie.cohort.regrouping import regroup
    from leslie.cohort.splitting import split
    from leslie.cohort.summary import indicators
    from leslie.cohort.survivorship import survival
    from leslie.io.hmd import read_hmd
    from leslie.io.netcdf import load
    from leslie.io.saving import save
    from leslie.io.table import read_table
    from leslie.io.wpp import read_wpp
    from leslie.sweeps.distributions import ar1
    from leslie.sweeps.grids import cross, grid
    from leslie.sweeps.runner import sweep
    from leslie.sweeps.sampling import sample
    from leslie.sweeps.search import solve
    from leslie.sweeps.sensitivity import sobol_indices
    from leslie.sweeps.summaries import chance_under, means, quantiles
    from leslie.sweeps.unstacking import unstack

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LeslieWarning",
    "ar1",
    "chance_under",
    "contraception",
    "cross",
    "datasets",
    "dynamics",
    "grid",
    "indicators",
    "life_table",
    "load",
    "matrix",
    "means",
    "papers",
    "plot",
    "policy",
    "project",
    "quantiles",
    "read_hmd",
    "read_table",
    "read_wpp",
    "regroup",
    "sample",
    "save",
    "sobol_indices",
    "solve",
    "split",
    "stable",
    "survival",
    "sweep",
    "trend",
    "unstack",
]

# Names load on first use, so that `leslie --help` waits for neither numba nor xarray.
_HOMES = {
    "ar1": "sweeps.distributions",
    "chance_under": "sweeps.summaries",
    "cross": "sweeps.grids",
    "grid": "sweeps.grids",
    "indicators": "cohort.summary",
    "life_table": "cohort.life_tables",
    "load": "io.netcdf",
    "matrix": "cohort.matrices",
    "means": "sweeps.summaries",
    "project": "cohort.projection",
    "quantiles": "sweeps.summaries",
    "read_hmd": "io.hmd",
    "read_table": "io.table",
    "read_wpp": "io.wpp",
    "regroup": "cohort.regrouping",
    "sample": "sweeps.sampling",
    "save": "io.saving",
    "sobol_indices": "sweeps.sensitivity",
    "solve": "sweeps.search",
    "split": "cohort.splitting",
    "survival": "cohort.survivorship",
    "sweep": "sweeps.runner",
    "unstack": "sweeps.unstacking",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'leslie' has no attribute {name!r}")
        if name not in _HOMES:
            return import_module(f"leslie.{name}")
        globals()[name] = getattr(import_module(f"leslie.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
