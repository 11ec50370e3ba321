"""The moves between a study's regions: reading their tables, and fitting them to its run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import age_width, ages_of
from leslie.axes.checks import SMALLEST, number, show_all
from leslie.cohort.moves import moves
from leslie.cubes.typed import selected
from leslie.errors import InputError
from leslie.io.table.cells import slug
from leslie.io.table.flows import read_flows
from leslie.io.table.header import CORE
from leslie.policy.paths import in_years
from leslie.studies import fields
from leslie.studies.input_tables import FROM_FILE, reading_options, table_keys

# By input, the argument of `moves` that it is.
MOVES = {
    "move_rate": "rate",
    "move_probability": "probability",
    "move_total": "total",
    "newborn_move_probability": "newborn",
}


def move_keys(key: str, value: Any) -> dict[str, Any]:
    """Those of any table, and for a total the years in which it was counted."""
    if not key.endswith("total"):
        return table_keys(key, value)
    if not isinstance(value, dict) or "years" not in value:
        raise InputError(
            f'{key} needs the years in which its moves were counted, as in {{ file = "moves.csv", '
            "years = 5 }."
        )
    years = float(number(f"{key}.years", fields.number(f"{key}.years", value["years"]), SMALLEST))
    return table_keys(key, {k: v for k, v in value.items() if k != "years"}) | {"years": years}


def read_moves(name: str, path: Path, keys: dict[str, Any], people: xr.DataArray) -> xr.DataArray:
    """Flows between the population's places. A total comes as the moves of one year."""
    places = {str(d): list(map(str, people[d].values)) for d in people.dims if d not in CORE}
    try:
        if not places:
            raise InputError(
                "The population has no regions to move between. Give it a column of them."
            )
        flows = _column(read_flows(path, places, **reading_options(keys)), keys.get("column"))
        for label, wanted in keys.get("select", {}).items():
            flows = selected(flows, slug(label), wanted)
        flows = _tidied(name, flows, people) / keys.get("years", 1)
        # To check the table now. Totals wait for the start's population, and show only their gaps.
        trial = 0 * flows if name == "move_total" else flows
        checked = moves(**{"probability" if "probability" in name else "rate": trial})
        if name == "move_rate":  # Its attributes record a warning, which the run must not repeat.
            flows = flows.assign_attrs(checked["rate"].attrs)
    except InputError as error:
        raise InputError(f"inputs.{name}: {error}") from error
    return flows.rename(name).assign_attrs({FROM_FILE: keys["file"]})


def _column(table: xr.Dataset, column: str | None) -> xr.DataArray:
    found = [name for name in table if column is None or name == slug(column)]
    if len(found) != 1:
        raise InputError(
            f"Choose its figures with column =, from: {show_all(table, 20)}. In a square table, "
            "every column of figures must be a region of the population."
        )
    return table[found[0]]


def _tidied(name: str, flows: xr.DataArray, people: xr.DataArray) -> xr.DataArray:
    own = [dim for dim in flows.dims[:-2] if dim not in ("age", "sex")]
    flows = flows.squeeze([dim for dim in own if flows.sizes[dim] == 1]).reset_coords(drop=True)
    for dim in flows.dims[:-2]:
        if dim not in (*people.dims, *CORE) or (dim, name) == ("time", "move_total"):
            raise InputError(
                f"It varies by {dim} ({show_all(flows[dim].values)}). Choose one, as in "
                f'select = {{ {dim} = "{flows[dim].values[0]}" }}.'
            )
    return flows


def taken_moves(keys: dict[str, Any], step: int | None) -> dict[str, xr.DataArray]:
    """Remove the tables from a run's keys, and give them as arguments of `moves` on its ages."""
    given = {argument: keys.pop(name) for name, argument in MOVES.items() if name in keys}
    if not given and "move_scale" not in keys:
        return {}
    if len(given.keys() - {"newborn"}) != 1:
        raise InputError(
            "Moves need one of move_rate, move_probability and move_total under [inputs]."
        )
    people = keys["population"]
    if "total" in given:
        people = people.squeeze("time") if "time" in people.dims else people
        given["rate"] = moves(total=given.pop("total"), population=people, years=1)["rate"]
    ages = ages_of("population", people)
    if step is None or step == age_width("population", ages):
        return given
    if given.keys() - {"rate"}:
        raise InputError(
            "Probabilities of moving hold only for steps as long as the population's age groups. "
            "Leave out settings.step, or give move_rate."
        )
    return {"rate": _on_ages(given["rate"], np.arange(0, ages[-1] + 1, step))}


def _on_ages(rate: xr.DataArray, ages: NDArray[Any]) -> xr.DataArray:
    """Each new group's mean over its years. The open group has the rate of its first."""
    if "age" not in rate.dims:
        return rate
    if (first := ages_of("move_rate", rate)[0]) > 0:
        raise InputError(f"move_rate starts at age {first}. Give it from age 0.")
    years = np.arange(ages[-1] + 1)
    singles = rate.reindex(age=years, method="ffill")
    means = singles.coarsen(age=int(ages[1]), boundary="pad").mean()  # type: ignore[attr-defined]
    return means.assign_coords(age=ages).assign_attrs(rate.attrs)


def moves_in_run(given: Mapping[str, xr.DataArray], scale: Any, steps: NDArray[Any]) -> xr.Dataset:
    flows = {name: in_years(name, array, steps) for name, array in given.items()}
    for name in flows.keys() - {"newborn"}:
        flows[name] = (flows[name] * scale).assign_attrs(given[name].attrs)
    return moves(**flows)
