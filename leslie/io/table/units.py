"""The units that an option or a heading states. They are never inferred from the figures."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie.axes.units import mentioned, power_in, stated
from leslie.errors import InputError, require_choice, warn
from leslie.io.table.cells import Column, text
from leslie.io.table.header import role
from leslie.io.table.layout import Table

Units: TypeAlias = str | Mapping[str, str] | None


class Values(NamedTuple):
    """A column of figures."""

    column: Column
    variable: str
    labels: dict[str, str]  # What its heading says of age, time and sex.
    power: int | None  # The figures are to be multiplied by ten to this, if anything says so.


def with_units(
    table: Table, rows: NDArray[np.bool_], values: list[Values], units: Units
) -> list[Values]:
    """The columns, with the powers of ten that the option gives them in these rows."""
    variables = list(dict.fromkeys(each.variable for each in values))
    if units is None and any(each.power is None for each in values):
        _refuse_units_elsewhere(table, rows, {each.power for each in values})
    if not isinstance(units, Mapping):
        units = {} if units is None else dict.fromkeys(variables, units)
    for variable in units:
        require_choice("A key of units", variable, variables)
    settled = []
    for each in values:
        if each.variable in units:
            power = _given(units[each.variable])
            if each.power not in (None, power):
                raise InputError(
                    f"units is {units[each.variable]!r}, but the heading {each.column.heading!r} "
                    "says otherwise. Give units by variable, or rename it with columns=."
                )
            each = each._replace(power=power)
        settled.append(each)
    _refuse_units_for_some(settled)
    return settled


def doubt_percentages(values: list[Values]) -> None:
    """A workbook holds 12% as 0.12, which only the cell's format tells from 0.12%."""
    for each in (each for each in values if each.power == -2):
        numbers = [abs(cell) for cell in each.column.distinct if isinstance(cell, float)]
        if numbers and 0 < max(numbers) <= 1:
            return warn(
                f"The figures under {each.column.heading!r} are at most 1, and are divided by 100. "
                "If their cells are formatted as percentages, rename the heading with columns=. "
                "If not, confirm it with units=."
            )


def _given(units: object) -> int:
    rest, power = stated(f"({units})") if isinstance(units, str) else ("?", None)
    if units != "1" and (rest or power is None):
        raise InputError(
            f"units cannot be {units!r}. Give 'thousands', 'millions', 'per 1,000', 'percent' or "
            "the like, or '1' to take the figures as they stand."
        )
    return power or 0


def _refuse_units_for_some(values: list[Values]) -> None:
    scaled = {each.variable: each for each in values if each.power}
    for each in values:
        if each.power is None and each.variable in scaled:
            raise InputError(
                f"The heading {scaled[each.variable].column.heading!r} states units, and "
                f"{each.column.heading!r} does not. If they hold for both, say so with units=."
            )


def _refuse_units_elsewhere(
    table: Table, rows: NDArray[np.bool_], claimed: set[int | None]
) -> None:
    """A title's units may be those of any column, or of none. A footnote's only get a warning."""
    remarks = list(table.titles)
    for column in table.columns:
        kind = role(column.heading)
        if kind == "unit":
            remarks += map(text, (column if rows.all() else column.only(rows)).distinct)
        elif kind:
            remarks.append(column.heading)
        elif column.heading == "UNIT_MULT":  # SDMX's power of ten.
            powers = {*map(text, column.distinct)} & {*"23456789"}
            remarks += [f"UNIT_MULT {power}: x {10 ** int(power):,}" for power in sorted(powers)]
    for remark in remarks + table.footnotes:
        for found in (found for found in mentioned(remark) if power_in(found) not in claimed):
            advice = (
                f"The file says {remark[:80]!r}, but not in a heading of figures. State the units, "
                f"as in units={found[0].strip()!r}, or take them as they stand with units='1'."
            )
            if remark in remarks:
                raise InputError(advice)
            return warn(advice)
