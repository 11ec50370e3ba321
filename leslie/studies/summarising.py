"""A study that keeps only quantiles, means and spreads, and what is printed of them."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import xarray as xr

from leslie.axes.checks import show
from leslie.axes.parts import MEAN, PARTS
from leslie.axes.text_tables import in_columns
from leslie.cubes.summaries import COUNT, OVER
from leslie.errors import InputError, suggest
from leslie.studies import totals

_WITHIN = "within_ceiling"
_MOST_ROWS = 40


def asked_in(output: dict[str, Any], axes: Mapping[str, Any], drawn: bool) -> dict[str, Any] | None:
    """The options of `summarise`, which are taken out of those of ``[output]``."""
    if "quantiles" not in output:
        if "over" in output:
            raise InputError("output.over does nothing without output.quantiles.")
        return None
    for key in (key for key in ("float32", "compress") if output.get(key)):
        raise InputError(f"output.{key} is for a whole cube, and output.quantiles stores none.")
    crossed = ["scenario", *axes, *["draw"] * bool(axes and drawn)]
    over = output.pop("over", "draw" if "draw" in crossed else "scenario")
    if over not in crossed:
        raise InputError(f"output.over is {over!r}, which is not crossed. {suggest(over, crossed)}")
    return {"q": output.pop("quantiles"), "over": over}


def with_ceiling(
    model: Callable[..., xr.Dataset], options: Mapping[str, Any], /, **block: xr.DataArray
) -> xr.Dataset:
    """No scenario is stored, so each is held against the ceiling as it runs."""
    result = model(**block)
    if "total" not in result and "population" not in result:
        return result
    within = totals.within_ceiling(result, **{k: options[k] for k in options if k != "chance"})
    meaning = f"being within {options['ceiling']:,.12g} persons"
    return result.assign({_WITHIN: within.assign_attrs(units="1", long_name=meaning)})


def report(summary: xr.Dataset, options: Mapping[str, Any]) -> list[str]:
    """The total, or else each result that is not by age, at its last time."""
    names = [str(n) for n in summary if f"{n}{MEAN}" in summary]
    names = [name for name in names if not {*PARTS} & {*summary[name].dims}]
    lines = [f"Over {summary.attrs[COUNT]:,} values of {summary.attrs[OVER]}"]
    for name in ["total"] if "total" in names else (name for name in names if name != _WITHIN):
        last = summary[[name, f"{name}{MEAN}"]]
        if "time" in last.dims:  # A flow has no value at the last time.
            known = last.dropna("time", how="all")
            last = (known if known.sizes["time"] else last).isel(time=-1)
        when = f" at {show(last['time'].item())}" if "time" in summary[name].dims else ""
        rows = [*itertools.islice(_rows(last, name), _MOST_ROWS + 1)]
        table = in_columns(rows, ">" * len(rows[0]))
        lines += ["", f"{name}{when}", *(f"  {line}" for line in table)]
        more = last[f"{name}{MEAN}"].size - _MOST_ROWS
        lines += [f"and {more:,} more, which leslie export lists"] * (more > 0)
    if _WITHIN in summary:
        chances, least = summary[f"{_WITHIN}{MEAN}"], options.get("chance", totals.CHANCE)
        lines += ["", *totals.policies_of_summary(chances, least)]
    return lines


def _rows(last: xr.Dataset, name: str) -> Iterator[list[str]]:
    mean = last[f"{name}{MEAN}"]
    levels = [f"{100 * level:g}%" for level in last["quantile"].values]
    yield [*map(str, mean.dims), *levels, "mean"]
    for place in itertools.product(*map(range, mean.shape)):
        cell = last.isel(dict(zip(mean.dims, place, strict=True)))
        figures = [float(f"{x:.4g}") for x in (*cell[name].values, cell[mean.name].item())]
        labels = [show(cell[dim].item()) for dim in mean.dims]
        yield [*labels, *(f"{figure:,.15g}" for figure in figures)]
