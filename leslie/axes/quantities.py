"""What quantity an array holds, by its name, its recorded quantity, its units and its values.

Arithmetic may keep an array's name and attributes while it changes their meaning, so the values
must bear them out. Values are read only where there is such a doubt.
"""

import re

import numpy as np
import pandas as pd
import xarray as xr

from leslie.axes.checks import Floats, show_all
from leslie.axes.formulas import expression_of
from leslie.axes.marks import LAST_QX, QUANTITY, mark_quantities
from leslie.axes.rates import HIGHEST_FERTILITY, by_age
from leslie.axes.results import LIFE_TABLE, NET_MATERNITY, is_untouched
from leslie.axes.units import power_of_units
from leslie.errors import InputError, require_choice, warn
from leslie.expressions.evaluation import is_within

LIFE_TABLE_COLUMN = re.compile(r"n?[mqpldtesa]_?x")

_QUALIFIERS = re.compile(r"(?i)^((age_specific|central|(fe)?males?)_)+|(_((fe)?males?|[fm]|\d+))+$")
_NAMES = {
    "fertility": r"fertility(_rates?)?|asfrs?|birth_rates?|n?f_?x",
    "mortality": r"mortality(_rates?)?|as[dm]rs?|death_rates?|n?m_?x",
    "qx": r"n?q_?x|prob(ability)?_of_d(ying|eath)|(death|mortality)_probabilit(y|ies)",
    "lx": r"l_?x|survivors",
    "Lx": r"nl_?x",
    "dx": r"n?d_?x",
    "Tx": r"t_?x",
    "ax": r"n?a_?x",
    "ex": r"e_?x|e0|life_expectancy",
    "px": r"n?[ps]_?x|survival",
    "population": r"pop|population",
    "migration": r"(net_)?migration",
    "migration_per_year": r"(net_)?migration_per_year",
    "births": r"births",
    "deaths": r"deaths",
    "sex_ratio": r"sex_ratio|srb",
    "tfr": r"tfr",
}
_NAME = re.compile("|".join(f"(?P<{quantity}>{names})" for quantity, names in _NAMES.items()))
_PERSONS = re.compile(r"(.*_)?(pop|population|births|deaths|migration|migrants|persons|total)")
_RATE = re.compile(r"(.*_)?(rates?|ratio|share|mean|median|density|tfr|srb|[lpqs]x)(_.*)?")
_COLUMNS = {long_name: column for column, (_, long_name) in LIFE_TABLE.items()}
_NOT_MORTALITY = ("ax", "dx", "Lx", "Tx", "ex", "px")
_NOT_COUNTS = {"1/year": "rates", "1": "shares", "year": "years"}  # By their units.
_KNOWN_KINDS = ("fertility", "mortality", "mx", "population", "migration", "dx", "Lx")
_RADIXES = (1, 100, 1000, 10_000, 100_000)
_MOST_IN_A_GROUP = 1e10  # Persons.
_RATE_WORDS = re.compile(r"(?i)rate|hazard|mortality|^n?m_?x?$|^as[dm]r")
_USUAL_FACTORS = (0.5, 2.0)  # Of a scenario on qx. A conversion to rates mostly lies outside them.


def quantity_named(name: object, *, plain: bool = False) -> str | None:
    """The quantity for which this is a usual name, as ``"fertility"`` is for ``ASFR``.

    Unless it must be `plain`, the name may have a sex or a year, as ``mx_female`` has.
    """
    words = re.sub(r"[\W_]+", "_", str(name)).strip("_")
    words = words if plain else _QUALIFIERS.sub("", words)
    if re.fullmatch("L_?x", words):  # Only the letter case tells it from lx.
        return "Lx"
    found = _NAME.fullmatch(words.lower())
    return found.lastgroup if found else None


def mark_by_names(table: xr.Dataset) -> xr.Dataset:
    """Record what each variable of a new Dataset holds, while its name can still be trusted."""
    return mark_quantities(table, map(quantity_named, table.data_vars))


def units_of(variable: str, power: int) -> str:
    """The units after scaling by ten to a power, and ``1`` if the name does not tell."""
    quantity = quantity_named(variable)
    if quantity in ("fertility", "mortality"):
        return "1/year"
    if quantity in ("ex", "ax"):
        return "year"
    return "persons" if power >= 0 and _PERSONS.fullmatch(variable) else "1"


def adds_up(variable: str, power: int) -> bool | None:
    """Whether a total is the sum of its parts, or None if the name does not tell."""
    units = units_of(variable, power)
    if power < 0 or units in ("1/year", "year") or _RATE.fullmatch(variable):
        return False
    return True if power > 0 or units == "persons" else None


def is_life_table(table: xr.Dataset) -> bool:
    return any(name == "mx" or quantity_named(name) in ("qx", "lx") for name in table)


def is_per_year(array: xr.DataArray) -> bool:
    return bool(array.attrs.get("units") == "1/year")


def is_net_maternity(array: xr.DataArray) -> bool:
    return array.attrs.get("long_name") == NET_MATERNITY[1] or (
        array.name == "net_maternity" and "units" not in array.attrs
    )


def is_counted(units: object) -> bool:
    """Whether these are units of persons or their multiples, and so add up over ages and sexes."""
    return str(units).startswith("persons") or power_of_units(str(units)) > 0


def power_of(counts: xr.DataArray) -> int:
    """3 for counts in thousands, and so on. Counts too large for their units are persons."""
    power = max(power_of_units(str(counts.attrs.get("units", ""))), 0)
    most = _MOST_IN_A_GROUP / 10.0**power
    if not power or ((node := expression_of(counts)) and is_within(node, counts.dims, -most, most)):
        return power
    return 0 if counts.values.max() * 10.0**power > _MOST_IN_A_GROUP else power


def units_of_counts(counts: xr.DataArray) -> str:
    return str(counts.attrs["units"]) if power_of(counts) else "persons"


def kind_of(values: xr.DataArray, kind: str | None, weighted: bool = False) -> str:
    """How values merge over ages: as stated, or as they show. No rate is added up in silence."""
    if kind is not None:
        require_choice("kind", kind, ["counts", "fertility", "mortality"])
        return kind
    quantity = quantity_named(values.name)
    rate = quantity if quantity in ("fertility", "mortality") else None
    if values.name in _KNOWN_KINDS:
        return rate or "counts"
    if weighted:  # They are averaged, whatever they are.
        return "counts"
    if rate and (is_per_year(values) or values.values.max() <= HIGHEST_FERTILITY):
        return rate
    say = "Say kind='fertility', 'mortality' or 'counts', if they are one of these."
    if rate == "fertility" and values.values.max() < 1000:
        warn(f"values are named {values.name}, and are taken as fertility per 1,000. {say}")
        return rate
    if held := _NOT_COUNTS.get(str(values.attrs.get("units"))) or _shares(values, quantity):
        raise InputError(
            f"values are {held}, by their name or units, and those do not add up over ages. {say} "
            "kind='mortality' turns qx or lx into death rates."
        )
    if rate or _may_be_rates(values, quantity):
        warn(f"values may be rates, but are taken as counts, which add up over ages. {say}")
    return "counts"


def _shares(values: xr.DataArray, quantity: str | None) -> str | None:
    return "shares" if quantity in ("qx", "lx", "px") and values.values.max() <= 1 else None


def _may_be_rates(values: xr.DataArray, quantity: str | None) -> bool:
    if quantity in ("qx", "lx", "ax", "Tx", "ex") or re.search("(?i)rates?$", str(values.name)):
        return True
    if quantity in ("population", "migration", "dx", "Lx") or power_of(values) > 0:
        return False
    cells = _age_first(values)
    small = cells.max() <= HIGHEST_FERTILITY and np.abs(cells).mean() < 0.5
    if not small or not (cells % 1).any():
        return False
    # The shares of a whole are small too, and do add up.
    wholes = values.sum("age"), values.sum({"age", "sex"} & {*values.dims}), values.sum()
    return not any(np.allclose(whole, 1, atol=1e-3) for whole in wholes)


def as_mortality(mortality: object, *, person_years: bool = False) -> xr.DataArray | xr.Dataset:
    """Death rates as a DataArray, or else a Dataset of only `qx` or `lx`.

    With `person_years`, a life table that has `Lx` is returned as it is.
    """
    if isinstance(mortality, pd.DataFrame) and sum(map(bool, map(quantity_named, mortality))) > 1:
        columns = filter(quantity_named, mortality)
        mortality = xr.Dataset({name: by_age("mortality", mortality[name]) for name in columns})
    if isinstance(mortality, xr.Dataset):
        return mortality if person_years and "Lx" in mortality else _from_table(mortality)
    array = by_age("mortality", mortality)
    named = quantity_named(array.name)
    column = named if named in (*_NOT_MORTALITY, "qx", "lx") else None
    column = column or _COLUMNS.get(str(array.attrs.get("long_name")))
    if column is None and named != "mortality":
        column = array.attrs.get(QUANTITY)
    if column == "qx":
        found = _probabilities_or_rates(array, named == "qx")
        return found if isinstance(found, xr.Dataset) else _marked_as_rates(found)
    if column == "lx" and _are_survivors(array):
        return array.to_dataset(name="lx")
    if column in _NOT_MORTALITY and _is_column(array, column):
        raise InputError(
            f"mortality holds a life table's {column}, where death rates, qx or lx are needed. "
            "If these are death rates, pass mortality.drop_attrs().rename('mortality')."
        )
    array = _marked_as_rates(array)
    return array if is_per_year(array) or expression_of(array) else _by_values(array)


def _marked_as_rates(array: xr.DataArray) -> xr.DataArray:
    """Correct the record, or a policy would pass it on to the rates that it returns."""
    is_stale = array.attrs.get(QUANTITY, "mortality") != "mortality"
    return array.assign_attrs({QUANTITY: "mortality"}) if is_stale else array


def _by_values(array: xr.DataArray) -> xr.DataArray | xr.Dataset:
    """A human life table's lx starts at the radix and its qx ends at 1, whatever their names."""
    cells = _age_first(array)
    if len(cells) < 3 or array.indexes["age"][-1] < 40 or array.attrs.get("high_mortality"):
        return array
    if cells.flat[0] in _RADIXES and (cells[0] == cells.flat[0]).all() and _are_falling(cells):
        return array.to_dataset(name="lx")
    if cells[-1].flat[0] == 1 and (cells[-1] == 1).all() and (cells[:-1] < 1).all():
        warn(
            "mortality is 1 in its last group, as probabilities of dying are, but is taken as "
            "death rates. If it holds probabilities, pass mortality.rename('qx'). If rates, pass "
            "mortality.assign_attrs(units='1/year')."
        )
        return array.assign_attrs(units="1/year")
    return array


def _from_table(table: xr.Dataset) -> xr.DataArray | xr.Dataset:
    """In a Dataset the names are taken at their word."""
    for quantity in ("mortality", "qx", "lx"):
        names = [name for name in table if quantity_named(name) == quantity]
        if len(names) == 1:
            column = by_age("mortality", table[names[0]])
            return column if quantity == "mortality" else column.to_dataset(name=quantity)
    if "survival" in table:
        raise InputError("mortality holds shares who survive, where death rates or Lx are needed.")
    raise InputError(
        f"mortality is a Dataset of {show_all(table)}. Pass death rates, or a life table with one "
        "column of mx, qx or lx."
    )


def _probabilities_or_rates(array: xr.DataArray, named: bool) -> xr.DataArray | xr.Dataset:
    """An array that was made as qx still is, unless it shows signs of being converted to rates."""
    cells = _age_first(array)
    if np.isin(cells[-1], _RADIXES).all() and not (cells > cells[-1]).any():
        return array.to_dataset(name="qx")
    renamed = not named and array.name is not None and array.name not in array.coords
    said_to_be_rates = is_per_year(array) or _RATE_WORDS.search(str(array.name))
    if not named and said_to_be_rates:
        return array
    if (cells[:-1] > 1).any():
        if array.attrs.get(QUANTITY) == "qx" and not renamed and not _is_converted(array, cells):
            return array.to_dataset(name="qx")  # It is refused as a probability above 1.
        return array
    if not (renamed or is_per_year(array) or _is_converted(array, cells)):
        # Scaling up takes the open group's probability above 1, though nobody can die twice.
        return (array.clip(max=1) if (cells[-1] > 1).any() else array).to_dataset(name="qx")
    warn(
        f"mortality is {f'named {array.name}' if named else 'described as qx'}, but seems to have "
        "been computed, and is taken as death rates. If it is, pass mortality.rename('mortality'). "
        "If it holds probabilities of dying, pass mortality.to_dataset(name='qx')."
    )
    return array.rename("mortality")


def _is_converted(array: xr.DataArray, cells: Floats) -> bool:
    """Where qx ended in 1, its last group shows the factor that it has been multiplied by."""
    low, high = _USUAL_FACTORS
    if cells[-1].min() >= high or np.isinf(cells[-1]).any():
        return True
    from_life_table = array.attrs.get("long_name") in _COLUMNS
    ended_in_one = from_life_table or (array.name is None and LAST_QX in array.attrs)
    return bool(ended_in_one and not is_untouched(array) and cells[-1].max() < low)


def _are_survivors(array: xr.DataArray) -> bool:
    cells = _age_first(array)
    return _are_falling(cells) or bool((cells[0] >= 1).all())


def _are_falling(cells: Floats) -> bool:
    return bool((cells[1:] <= cells[:-1]).all() and (cells[-1] < cells[0]).all())


def _is_column(array: xr.DataArray, column: str) -> bool:
    """Deaths sum to the radix. The other columns are larger than death rates in most groups."""
    cells = _age_first(array)
    if column == "dx" and (is_untouched(array) or np.allclose(cells.sum(axis=0), 1, atol=1e-3)):
        return True
    return not array.attrs.get("high_mortality") and bool((cells >= 0.4).mean() >= 0.5)


def _age_first(array: xr.DataArray) -> Floats:
    return np.moveaxis(array.values, array.dims.index("age"), 0)
