"""Each method's parameters, how they are fitted, and the curve that they make."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import xarray as xr

from leslie.axes.checks import LARGEST, SHARE_HINT, SMALLEST, Floats, labelled, without
from leslie.errors import InputError, require_choice
from leslie.trend import comparative, growth, increments, logistic, spline
from leslie.trend.series import Series, checked_totals, within_or_missing


class Method(NamedTuple):
    curve: Callable[[Series, Floats], Floats]  # Takes the years since the last census.
    # In the order of fitting. A function that fits several at once returns them by name.
    fits: Mapping[str, Callable[[Series], Floats | dict[str, Floats]]]
    needs: tuple[str, ...] = ()  # What only the user can give.

    @property
    def takes(self) -> list[str]:
        return [name for name in (*self.needs, *self.fits) if name in PARAMETERS]


_INTERVAL = {"interval": increments.mean_interval}
_INCREMENT = _INTERVAL | {"increment": increments.mean_increment}

METHODS = {
    "arithmetic": Method(increments.arithmetic, _INCREMENT),
    "geometric": Method(growth.geometric, _INTERVAL | {"growth": growth.mean_growth}),
    "compound": Method(growth.compound, {"rate": growth.overall_rate}),
    "incremental": Method(
        increments.incremental, _INCREMENT | {"increment_change": increments.mean_increment_change}
    ),
    "iller_bankasi": Method(growth.compound, {"rate": growth.mean_limited_rate}),
    "decreasing_rate": Method(
        increments.decreasing_rate, {"rate": increments.closing_rate}, needs=("saturation",)
    ),
    "logistic": Method(
        logistic.logistic,
        {
            "saturation": logistic.three_point_saturation,
            "rate": logistic.two_point_rate,
            "level": logistic.last_census,
        },
    ),
    "logistic_least_squares": Method(
        logistic.logistic, dict.fromkeys(["saturation", "rate", "level"], logistic.least_squares)
    ),
    "graphical": Method(growth.graphical, dict.fromkeys(["level", "rate"], spline.spline_end)),
    "comparative": Method(
        comparative.comparative, {"passed": comparative.passing_years}, needs=("references",)
    ),
}

DESCRIPTIONS = {
    "interval": ("year", "mean time between censuses"),
    "increment": ("persons", "gain in an interval"),
    "increment_change": ("persons", "change in the gain from one interval to the next"),
    "growth": ("1", "growth in an interval, as a share"),
    "rate": ("1/year", "yearly rate in the method's formula"),
    "saturation": ("persons", "population at which growth ends"),
    "level": ("persons", "value of the curve in the year of the last census"),
    "passed": ("year", "year in which the reference was as large as the last census"),
}

_ABOVE_TOTAL_LOSS = -1 + 1e-12
# What a user may give, with its range.
PARAMETERS: dict[str, tuple[Any, ...]] = {
    "interval": (SMALLEST,),
    "increment": (-LARGEST,),
    "increment_change": (-LARGEST,),
    "growth": (_ABOVE_TOTAL_LOSS, 10, SHARE_HINT),
    "rate": (_ABOVE_TOTAL_LOSS, 1, SHARE_HINT),
    "saturation": (SMALLEST,),
    "level": (SMALLEST,),
    "references": (),
}


def possible(parameters: Mapping[str, object]) -> list[str]:
    """The methods that need nothing beyond these parameters."""
    given = {name for name, value in parameters.items() if value is not None}
    return [name for name, method in METHODS.items() if given >= set(method.needs)]


def chosen(
    method: str | Iterable[str], parameters: Mapping[str, object]
) -> dict[str, dict[str, xr.DataArray]]:
    """For each method asked for, those of the user's parameters that it takes, checked."""
    several = isinstance(method, Iterable) and not isinstance(method, str)
    names: list[Any] = list(method) if several else [method]
    given = {name: value for name, value in parameters.items() if value is not None}
    if not names:
        raise InputError(f"method is empty. Choose from: {', '.join(METHODS)}.")
    for name in names:
        require_choice("method", name, METHODS)
        for missing in set(METHODS[name].needs) - set(given):
            raise InputError(f"The method {name} needs {missing}, which the censuses cannot give.")
    taken = dict.fromkeys(parameter for name in names for parameter in METHODS[name].takes)
    for unused in (parameter for parameter in given if parameter not in taken):
        raise InputError(
            f"{unused} is not a parameter of {' or '.join(names)}. Choose from: {', '.join(taken)}."
        )
    checked = {name: _checked(name, value) for name, value in given.items()}
    return {
        str(name): {key: checked[key] for key in METHODS[name].takes if key in checked}
        for name in names
    }


def _checked(name: str, value: object) -> xr.DataArray:
    if name != "references":
        array = without(name, labelled(name, value), "time")
        return within_or_missing(name, array, *PARAMETERS[name])
    references = checked_totals(name, value)
    if "reference" in references.dims:
        return references
    for dim in set(references.dims) - {"time"}:
        raise InputError(
            f"references needs a dimension 'reference' to average over, as from "
            f".rename({dim}='reference')."
        )
    return references.expand_dims("reference")
