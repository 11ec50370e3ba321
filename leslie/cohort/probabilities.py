"""Death rates from a life table that has only `qx` or `lx`."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leslie.axes.ages import ages_of
from leslie.axes.batch import Batch
from leslie.axes.checks import SMALLEST, Floats, refuse, show, within
from leslie.axes.labels import TOLERANCE
from leslie.axes.rates import by_age
from leslie.axes.results import RATES, named
from leslie.errors import InputError, warn
from leslie.kernels.cohort import life_table as kernels
from leslie.machine.partition import in_pieces

_NEARLY_ALL = 1 - 1e-12  # No finite rate kills everyone.
_MOST_ROUNDS = 60
_GREVILLE_PEAK = (12 / 25) ** 0.5  # The rate at which Greville's rule gives its highest q.
_SLOPE_SPAN = 5  # Years. Neighbouring single years are too ragged to give a slope.
_STEEPEST = 0.15  # Per year. Adults' death rates rise by about 0.1.


def probabilities(table: xr.Dataset) -> xr.DataArray:
    """The checked `qx` of a Dataset that has only that, or only `lx`."""
    (name,) = map(str, table)
    column = by_age(name, table[name]).astype(float)
    if column.sizes["age"] < 2:
        raise InputError(f"{name} has one age group, which is open, so it gives no death rate.")
    if name == "qx":
        hint = "it is a probability. If these are per 1,000, divide by 1000."
        closed = column["age"] < column["age"][-1].item()
        return within(name, column.where(closed | column.notnull(), 1), 0, 1, hint)
    within(name, within(name, column, 0).isel(age=[0]), SMALLEST)
    refuse(name, column, column > column.shift(age=1), "survivors cannot grow in number with age.")
    return (1 - column.shift(age=-1) / column.where(column > 0)).fillna(1).rename(name)


def rates_and_ax(
    dying: xr.DataArray, groups: kernels.Groups, ax: xr.DataArray | None
) -> tuple[xr.DataArray, xr.DataArray]:
    """Death rates and ax whose life table has these probabilities in its closed groups."""
    ages = ages_of("mortality", dying)
    batch = Batch({"qx": dying} | ({} if ax is None else {"ax": ax}), core=("age", "sex"))
    core = {"age": len(ages), "sex": dying.sizes.get("sex", 1)}
    q = batch.plain("qx", **core)
    # Where the last group has a probability under 1, it is for a span as long as the one before.
    widths = np.append(groups.widths, groups.widths[-1]).reshape(-1, *[1] * (q.ndim - 1))
    last_known, q = q[-1] < 1, np.minimum(q, _NEARLY_ALL)
    hazards = -np.log1p(-q) / widths
    open_rate = np.where(last_known, _open_rate(hazards, ages, -1), _open_rate(hazards, ages, -2))
    _report(str(dying.name), open_rate, ages[-1])
    if ax is None:
        lived = _ax_by_rule(batch, q, widths, open_rate, groups)
    else:
        lived = batch.plain("ax", **core)

    def labelled(values: Floats) -> xr.DataArray:
        array = batch.array(values, "age", "sex", age=ages)
        array = array if "sex" in dying.dims else array.isel(sex=0)
        return array.assign_coords(sex=dying["sex"].variable) if "sex" in dying.coords else array

    rates = named(labelled(_rates(q, lived, widths, open_rate)), "mortality", *RATES["mortality"])
    if rates.values.max() > 1:  # Rates that come from probabilities cannot be per 1,000.
        rates.attrs["high_mortality"] = 1
    return rates, labelled(lived)


def _rates(q: Floats, ax: Floats, widths: Floats, open_rate: Floats) -> Floats:
    rates = q / (widths * (1 - q) + ax * q)
    rates[-1] = open_rate
    return rates


def _ax_by_rule(
    batch: Batch, q: Floats, widths: Floats, open_rate: Floats, groups: kernels.Groups
) -> Floats:
    """The rules give ax from the rates, which depend on ax, so the two are found by turns."""
    # Past its peak Greville's rule has no root. There ax stops at that of a constant hazard.
    greville = np.flatnonzero(groups.rules == kernels.GREVILLE)
    highest = np.maximum(-np.log1p(-q[greville]) / 5, _GREVILLE_PEAK)
    least = np.zeros(q.shape)
    least[greville] = 5 + 1 / highest - 5 / np.maximum(q[greville], 0.5)
    shape = len(q), 1, q.shape[1]
    table = kernels.Table(*(batch.empty(*shape) for _ in kernels.Table._fields))
    ax = np.broadcast_to(widths / 2, q.shape)
    for _ in range(_MOST_ROUNDS):
        rates = np.broadcast_to(_rates(q, ax, widths, open_rate)[:, None], table.ax.shape)
        cost = 8 * len(q) * q.shape[1]
        in_pieces(
            batch.shape, kernels.life_table, kernels.Rates(rates, rates), table, groups, cost=cost
        )
        ax, before = np.maximum(table.ax[:, 0], least), ax
        if (ax == before).all():  # Exactly, so that no scenario depends on the others.
            break
    return ax


def _open_rate(hazards: Floats, ages: NDArray[Any], last: int) -> Floats:
    """One over the life expectancy on Gompertz's curve through the group `last` and an earlier."""
    from scipy.special import exp1

    middles = ages + np.append(np.diff(ages), ages[-1] - ages[-2]) / 2
    earlier = max(int(np.searchsorted(middles, middles[last] - _SLOPE_SPAN + TOLERANCE)) - 1, 0)
    with np.errstate(all="ignore"):
        slope = np.log(hazards[last] / hazards[earlier]) / (middles[last] - middles[earlier])
        slope = np.nan_to_num(slope).clip(0, _STEEPEST)
        opening = hazards[last] * np.exp(slope * (ages[-1] - middles[last]))
        ratio = opening / slope
        # Beyond this the exponential overflows, and the curve is as good as level.
        return np.where(ratio < 700, slope / (np.exp(ratio) * exp1(ratio)), opening)


def _report(name: str, open_rate: Floats, age: float) -> None:
    if not (open_rate > 0).all():
        raise InputError(
            f"{name} has nobody die just before age {show(age)}, so it gives no death rate for "
            "the open group. Pass death rates, or merge the oldest groups."
        )
    least, most = f"{1 / open_rate.max():.3g}", f"{1 / open_rate.min():.3g}"
    warn(
        f"mortality holds {name}, which gives no death rate for the open group from age "
        f"{show(age)}. It was closed by carrying on the last groups' rise in mortality (Gompertz), "
        f"which leaves {least if least == most else f'{least} to {most}'} years to live. To "
        "silence this, pass death rates, such as leslie.life_table(mortality).mx. If these are "
        "rates already, pass mortality.drop_attrs().rename('mortality')."
    )
