"""The forecast of a population: paths of fertility, mortality and migration, projected together."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from leslie.axes.checks import count
from leslie.axes.results import COUNTS, kept
from leslie.axes.time import Years, kept_slots, timeline, year
from leslie.cohort.projection import project
from leslie.errors import InputError, held_warnings, require_choice, warn
from leslie.forecast.fertility import tfr
from leslie.forecast.longevity import life_expectancy
from leslie.forecast.net_migration import migrants, rate_paths
from leslie.forecast.past import Past
from leslie.forecast.periods import STEP
from leslie.forecast.rates import death_rates
from leslie.machine.memory import require_memory
from leslie.machine.threads import thread_limit
from leslie.policy.fertility import pattern

_PATHS = ("tfr", "life_expectancy")
_BLOCK = 2**18  # Steps of paths in a block. Their death rates take 120 MB.
_UNCERTAINTY = {
    "given": "fertility and mortality; migration is the inputs' own, with no uncertainty",
    "none": "fertility and mortality; nobody migrates",
    "drawn": "fertility, mortality and migration",
}


def population(
    inputs: Mapping[str, xr.DataArray],
    *,
    start: float,
    end: float,
    draws: int,
    seed: int,
    keep: str | Iterable[str] | None = "total",
    migration: str = "given",
    world: xr.Dataset | None = None,
    persistent: bool = False,
    correlation: float = 0.0,
    times: Years | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Forecast a population from its past, in five-year steps.

    Path i joins the i-th paths of `tfr` and `life_expectancy`, the latter through `death_rates`.
    The age pattern of fertility and the sex ratio at birth stay as they were last.

    Parameters
    ----------
    inputs
        As `read_wpp` gives them: `population`, `fertility` and `mortality`, and perhaps `migration`
        and `sex_ratio`. No rate is read from `start` on. If there are histories of `tfr` and
        `life_expectancy`, those are used, and then one schedule of `fertility` is enough.
    start, end
        Calendar years. The last period of the past ends at `start`.
    draws, seed
        How many paths, and a whole number from 0 up.
    keep, times
        The results and the years to store: any of `project`'s, `tfr` and `life_expectancy`.
    migration
        ``"given"`` takes the inputs' own, so the intervals hold no uncertainty about it.
        ``"drawn"`` forecasts it from its past, as `forecast.migration` does. ``"none"`` has none.
    world
        The Datasets that the fits return, joined by `xarray.merge`. By default, the shipped values.
    persistent, correlation
        As `tfr` takes them.
    threads
        How many to use; every core by default. It changes no result.

    Returns
    -------
    xarray.Dataset
        By `time` and `scenario`. Flows and rates belong to the step from each time, so they are NaN
        at `end`. The attribute `migration` says which was used, and `uncertainty` says so in words.
    """
    wanted, years = kept(keep, [*COUNTS, *_PATHS]), timeline(start, end, STEP)
    stored = years[kept_slots(years, times) >= 0]
    past = Past(inputs, year("start", start))
    migration = _checked_migration(migration, past)
    asked: dict[str, Any] = {"end": end, "draws": draws, "seed": seed, "world": world}
    with thread_limit(count("threads", threads)):
        paths = _paths(past, migration, asked, persistent=persistent, correlation=correlation)
        counts = [name for name in wanted if name in COUNTS]
        model = _model(past, end, migration, keep=counts or "total", times=stored)
        cube = _in_blocks(model, paths)
    cube = cube.assign(
        {name: paths[name].reindex(time=stored) for name in _PATHS if name in wanted}
    )
    about = {"seed": int(seed), "migration": migration, "uncertainty": _UNCERTAINTY[migration]}
    return cube[wanted].assign_attrs(about)


def _checked_migration(migration: str, past: Past) -> str:
    if not isinstance(migration, str):
        raise InputError(
            "migration must be 'given', 'drawn' or 'none'. Counts go in inputs['migration']."
        )
    require_choice("migration", migration, _UNCERTAINTY)
    return "none" if migration == "given" and "migration" not in past.inputs else migration


@contextmanager
def _history_of(quantity: str) -> Iterator[None]:
    """The caller passed nothing called `history`, so an error says whose it is."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith("history "):
            raise
        raise InputError(f"{quantity}{str(error).removeprefix('history')}") from None


def _paths(
    past: Past, migration: str, asked: dict[str, Any], **shocks: Any
) -> dict[str, xr.DataArray]:
    with _history_of("The TFR"):
        paths = {"tfr": tfr(past.tfr(), **asked, **shocks)}
    with _history_of("Life expectancy"):
        paths["life_expectancy"] = life_expectancy(past.life_expectancy(), **asked)
    if migration == "drawn":
        with _history_of("migration"):
            paths["migration_rate"] = rate_paths(past.migration(), past.population, **asked)[0]
    return paths


def _model(past: Past, end: float, migration: str, **stored: Any) -> Callable[..., xr.Dataset]:
    """The projection of some paths."""
    fixed = {"fertility": pattern(past.latest("fertility")), "start": past.start, "end": end}
    if "sex_ratio" in past.inputs:
        fixed["sex_ratio"] = past.latest("sex_ratio")
    history = past["mortality"] if "mortality" in past.inputs else None

    def model(
        tfr: xr.DataArray, life_expectancy: xr.DataArray, migration_rate: xr.DataArray | None = None
    ) -> xr.Dataset:
        rates: dict[str, Any] = fixed | {"fertility_scale": tfr}
        with _history_of("mortality"):
            rates["mortality"] = death_rates(life_expectancy, history=history)
        moving = past.inputs["migration"] if migration == "given" else None
        if migration_rate is not None:
            closed = project(past.population, **rates, keep="total", times=tfr["time"])["total"]
            moving = migrants(migration_rate, closed.drop_vars("sex", errors="ignore"))
        return project(past.population, **rates, migration=moving, **stored)

    return model


def _in_blocks(model: Callable[..., xr.Dataset], paths: dict[str, xr.DataArray]) -> xr.Dataset:
    """Run a few paths of every place at a time, with one warning for all the blocks."""
    draws = paths["tfr"].sizes["scenario"]
    size = max(_BLOCK * draws // max(paths["tfr"].size, paths["life_expectancy"].size // 2), 1)
    warnings = []
    for first in range(0, draws, size):
        part = {"scenario": slice(first, first + size)}
        with held_warnings() as held:
            block = model(**{name: each.isel(part) for name, each in paths.items()})
        if not first:
            cube = _room_for(block.transpose(..., "scenario"), draws)
        for name in block.data_vars:
            cube.variables[name][part] = block.variables[name]
        warnings.append(" ".join(dict.fromkeys(held)))
    if warned := list(filter(None, warnings)):
        more = f" (That was in one block of paths. {len(warned):,} of {len(warnings):,} warned.)"
        warn(warned[0] + more * (len(warnings) > 1))
    return cube


def _room_for(block: xr.Dataset, draws: int) -> xr.Dataset:
    """An empty cube like a block, whose last dimension is `scenario`."""
    shapes = {name: (*each.shape[:-1], draws) for name, each in block.data_vars.items()}
    way_out = "Store less with keep= and times=, or forecast fewer places at a time."
    require_memory(8 * sum(map(math.prod, shapes.values())), way_out)
    empty = {name: (block[name].dims, np.empty(shapes[name]), block[name].attrs) for name in shapes}
    return block.drop_dims("scenario").assign_coords(scenario=np.arange(draws)).assign(empty)
