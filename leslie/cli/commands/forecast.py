"""``leslie forecast``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import leslie
from leslie.axes.escapes import as_typed
from leslie.cli import options
from leslie.cli.startup import quick_start

if TYPE_CHECKING:
    from leslie.studies.country import CountryForecast

_LEVELS = [0.5, 0.1, 0.9]
_SHOWN = (2030, 2050)  # And the last year.


def forecast(
    country: Annotated[
        str, typer.Argument(help="Its name or the UN's code, such as India.", parser=as_typed)
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The NetCDF file to write the paths to.")
    ] = None,
    force: options.Force = False,
    wpp: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="The UN's tables, in place of WPP 2024's download."),
    ] = None,
    start: Annotated[int, typer.Option(help="The year in which the observed past ends.")] = 2020,
    end: Annotated[int, typer.Option(help="The last year.")] = 2100,
    draws: Annotated[int, typer.Option(min=1, help="How many paths.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="Another gives other paths.")] = 0,
    migration: Annotated[
        str, typer.Option(help="given: the UN's own. drawn: forecast from its past. Or none.")
    ] = "given",
    threads: Annotated[int | None, typer.Option(min=1, help="Every core by default.")] = None,
) -> None:
    """Forecast a country's population with its uncertainty, and print it beside the UN's.

    The first run downloads the UN's World Population Prospects 2024 (13 MB).
    """
    with quick_start():
        from leslie.io.places import bytes_at, place_of
        from leslie.machine.memory import show_bytes
        from leslie.studies.country import forecast_country
    if output is not None:
        options.require_free(output, force=force)
    asked = {"draws": draws, "seed": seed, "threads": threads}
    found = forecast_country(country, wpp, start=start, end=end, migration=migration, **asked)
    print("\n".join(_report(found)))
    if output is None:
        print("\nNothing was saved. Add -o forecast.nc to keep the paths.")
    else:
        leslie.save(found.cube, output)
        print(f"\nWrote {output} ({show_bytes(bytes_at(place_of(output)))}).")


def _report(found: "CountryForecast") -> list[str]:
    from leslie.axes.text_tables import in_columns

    cube = found.cube
    draws = cube.sizes["scenario"]
    paths = f"{draws:,} path{'s' * (draws > 1)}"
    heading = ["", "", "Median", "80% interval", "UN's median", "UN's 80%"]
    return [
        f"{cube['name'].item()}: {paths} from {cube.attrs['start']}, on {cube.attrs['source']}",
        "",
        *in_columns([heading, *_rows(found)], "<<>>>>"),
        "",
        f"Uncertain: {cube.attrs['uncertainty']}.",
    ]


def _rows(found: "CountryForecast") -> Iterator[list[str]]:
    cube = found.cube
    start, step = cube.attrs["start"], int(cube.attrs["step"])
    end = cube["time"].values[-1]
    years = [*(year for year in _SHOWN if start < year < end), end]
    people = cube["total"].sel(time=start).values[0]
    unit, size = ("millions", 1e6) if people >= 2e6 else ("thousands", 1e3)
    digits = 0 if people >= 100 * size else 1 if people >= 10 * size else 2
    counts = {year: f"{year}" for year in years}
    periods = {year - step: f"{year - step}-{year}" for year in years}
    for title, name, sex, times, divisor, form in [
        (f"Population, {unit}", "total", {}, counts, size, f",.{digits}f"),
        ("Births per woman", "tfr", {}, periods, 1, ".2f"),
        ("Life expectancy, female", "life_expectancy", {"sex": "female"}, periods, 1, ".1f"),
        ("Life expectancy, male", "life_expectancy", {"sex": "male"}, periods, 1, ".1f"),
    ]:
        own = leslie.quantiles(cube[name].sel(sex).sel(time=list(times)), q=_LEVELS)
        un = found.un[name].sel(sex) if name in found.un else own.where(False)
        both = [each.reindex(time=list(times), quantile=_LEVELS) / divisor for each in (own, un)]
        for row, (time, label) in enumerate(times.items()):
            cells = (cell for each in both for cell in _cells(each.sel(time=time).values, form))
            yield ["" if row else title, label, *cells]


def _cells(levels: Any, form: str) -> list[str]:
    """The median and the interval. What is not known is left blank."""
    median, low, high = ("" if level != level else format(level, form) for level in levels)
    return [median, f"{low} to {high}" if low and high else ""]
