"""The population that a master plan provides for, and the water that it will use."""

import xarray as xr

from leslie.axes.batch import aligned
from leslie.axes.checks import Value, number
from leslie.axes.results import described, in_order, summed
from leslie.errors import InputError

_RESULTS = {
    "total": ("persons", "design population"),
    "water_demand": ("L/day", "water demand"),
    "wastewater": ("L/day", "wastewater flow"),
    "zone_total": ("persons", "design population of the zone"),
    "zone_water_demand": ("L/day", "water demand of the zone"),
    "zone_wastewater": ("L/day", "wastewater flow of the zone"),
}
_FLOWS = {"water_per_head": "water_demand", "wastewater_per_head": "wastewater"}


def master_plan(
    area: Value,
    density: Value,
    *,
    water_per_head: Value | None = None,
    wastewater_per_head: Value | None = None,
) -> xr.Dataset:
    """The design population of a plan: the sum over `zone` of ``area * density``.

    Parameters
    ----------
    area
        Of each zone, in any unit.
    density
        The persons permitted on one such unit.
    water_per_head, wastewater_per_head
        Litres per person per day. Each gives a result only if it is given.

    Returns
    -------
    xarray.Dataset
        `total` in persons, and `water_demand` and `wastewater` in litres per day. `zone_total`,
        `zone_water_demand` and `zone_wastewater` give the same for each zone.
    """
    rates = {"water_per_head": water_per_head, "wastewater_per_head": wastewater_per_head}
    given = {"area": area, "density": density} | {k: v for k, v in rates.items() if v is not None}
    checked = {name: number(name, value, 0).astype(float) for name, value in given.items()}
    plan = dict(zip(checked, aligned(**checked), strict=True))
    people = plan["area"] * plan["density"]
    for name in (name for name in plan if "zone" in plan[name].dims):
        if "zone" not in plan["area"].dims:  # Or the one area would be counted in every zone.
            raise InputError(f"area must be given by zone, as {name} is.")
    zones = {"total": people} | {_FLOWS[k]: people * plan[k] for k in _FLOWS if k in plan}
    results = {name: _over_zones(values) for name, values in zones.items()}
    results |= {f"zone_{name}": values for name, values in zones.items()}
    return described(in_order(xr.Dataset(results)), _RESULTS)


def _over_zones(values: xr.DataArray) -> xr.DataArray:
    return summed(values, "zone") if "zone" in values.dims else values.copy()
