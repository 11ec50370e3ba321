"""Run a model on blocks of scenarios."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from rich import progress as bars
from rich.console import Console

from leslie.axes.checks import count
from leslie.errors import InputError, held_warnings, warn
from leslie.io.atomic import PathLike, writable
from leslie.io.netcdf import save
from leslie.kernels.runtime import in_threads, thread_limit
from leslie.sweeps.assembly import Cube, block_result, with_parameters

_FIRST_BLOCK = 16  # It shows how large a scenario's results are.
_LARGEST_BLOCK = 4096
_BLOCK_BYTES = 32 * 2**20


def sweep(
    model: Callable[..., xr.Dataset | xr.DataArray],
    parameters: xr.Dataset | Mapping[str, Any],
    *,
    path: PathLike | None = None,
    block: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Call ``model(**parameters)`` on blocks of scenarios, and join the results in one cube.

    Parameters
    ----------
    model
        Takes each parameter as a DataArray along `scenario`, and returns a Dataset or DataArray.
        It is called from several threads at once unless `threads` is 1.
    parameters
        Variables along `scenario`, as `grid` makes them.
    path
        Also save the cube to this NetCDF file.
    block
        Scenarios in one call. By default, as many as give about 32 MB of results, up to 4,096.
    threads
        How many to use; every core by default. Neither this nor `block` changes a result.
    progress
        Whether to show a progress bar; by default, only on a terminal.

    Returns
    -------
    xarray.Dataset
        The results, with the parameters as coordinates on `scenario`. One whose name is taken
        gets the suffix `_parameter`, and a path keeps its years on a dimension `<name>_time`.
    """
    parameters, block = _checked(parameters), count("block", block)
    total = parameters.sizes["scenario"]
    if path is not None:
        writable(path)

    def results(scenarios: slice) -> xr.Dataset:
        part = parameters.isel(scenario=scenarios)
        result = block_result(model(**{str(name): part[name] for name in part.data_vars}), part)
        advance(part.sizes["scenario"])
        return result

    with (
        thread_limit(count("threads", threads)),
        _bar(total, progress) as advance,
        held_warnings() as held,
    ):
        opening = slice(0, min(block or _FIRST_BLOCK, total))
        first = results(opening)
        cube = Cube(first, total)
        cube.put(opening, first)
        length = block or _block_length(first)
        rest = [slice(start, start + length) for start in range(opening.stop, total, length)]
        in_threads(lambda scenarios: cube.put(scenarios, results(scenarios)), rest)
    if held:
        more = f" (That was in one block of the sweep, which gave {len(held):,} warnings in all.)"
        warn(held[0] + (more if rest else " ".join(["", *held[1:]])))
    result = with_parameters(cube.dataset(), parameters)
    if path is not None:
        save(result, path)
    return result


def _checked(parameters: xr.Dataset | Mapping[str, Any]) -> xr.Dataset:
    if not isinstance(parameters, xr.Dataset):
        try:
            parameters = xr.merge([dict(parameters)], join="exact", compat="equals")
        except (TypeError, ValueError) as error:
            raise InputError(f"parameters must be a Dataset, as grid makes: {error}") from error
    if not parameters.sizes.get("scenario"):
        raise InputError("parameters needs variables along 'scenario', as grid makes them.")
    if "scenario" not in parameters.coords:
        return parameters.assign_coords(scenario=np.arange(parameters.sizes["scenario"]))
    return parameters


def _block_length(first: xr.Dataset) -> int:
    fitting = _BLOCK_BYTES * first.sizes["scenario"] // max(first.nbytes, 1)
    return min(fitting // 16 * 16 or max(fitting, 1), _LARGEST_BLOCK)


@contextmanager
def _bar(total: int, progress: bool | None) -> Iterator[Callable[[int], None]]:
    if not (sys.stderr.isatty() if progress is None else progress):
        yield lambda _: None
        return
    columns = bars.BarColumn(), bars.MofNCompleteColumn(), "scenarios", bars.TimeRemainingColumn()
    with bars.Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.advance(task, done)
