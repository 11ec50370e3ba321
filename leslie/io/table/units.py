"""The units that an option or a heading states. They are never inferred from the figures."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from leslie.errors import InputError, require_choice, warn
from leslie.io.table.cells import Column, text
from leslie.io.table.header import role
from leslie.io.table.layout import Table

Units: TypeAlias = str | Mapping[str, str] | None

_POWERS = {"hundred": 2, "thousand": 3, "lakh": 5, "million": 6, "crore": 7, "billion": 9}
_POWERS |= {"tausend": 3, "millier": 3, "mille": 3, "mio": 6, "mn": 6, "bn": 9}
_POWERS |= {"thous": 3, "ths": 3, "tsd": 3, "mln": 6}
_WORD = rf"(?:(?:ten|hundred) )?(?:{'|'.join(_POWERS)})s?"
_FIGURE = r"1(?:[,.' ]?0){2,9}(?!\d)"
_WHOM = r"(?: (?:of )?(?:persons|people|population|inhabitants|women|females|(?:live )?births))?"
_UNIT = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:in )?(?P<percent>per ?cent(?:age)?|pct)|"
    rf"(?:per|pro|pour|por|je) ?(?P<per>{_FIGURE}|{_WORD}|100k){_WHOM}|"
    rf"(?:in |en )?(?P<word>{_WORD}){_WHOM}|"
    rf"(?:in |[x\u00d7] ?|(?<=[(\[]))(?P<times>{_FIGURE})s?{_WHOM}|"
    rf"(?:in )?(?<!\d[,. ])['\u2019]?(?P<zeros>000)'?s?|(?<=[(\[])(?P<k>k)(?=[)\]]))(?![^\W_])|"
    rf"(?:in )?(?P<sign>[%‰])|/ ?(?P<over>{_FIGURE}){_WHOM}"
)
_AS_THEY_STAND = r"persons|people|number|count|years|(?:\w+ )?per (?:woman|person|capita)"


class Values(NamedTuple):
    """A column of figures."""

    column: Column
    variable: str
    labels: dict[str, str]  # What its heading says of age, time and sex.
    power: int | None  # The figures are to be multiplied by ten to this, if anything says so.


def stated(heading: str) -> tuple[str, int | None]:
    """A heading without its units, and their power of ten."""
    spaced = heading.replace("_", " ")
    mentions = _mentions(spaced)
    powers = set(map(_power, mentions))
    if len(powers) > 1:
        raise InputError(f"The heading {heading!r} states two units. Rename it with columns=.")
    for found in reversed(mentions):
        spaced = spaced[: found.start()] + spaced[found.end() :]
    rest, count = re.subn(rf"(?i)[(\[](?:in )?(?:{_AS_THEY_STAND})[)\]]", "", spaced)
    rest = re.sub(r"\(\W*\)|\[\W*\]", "", rest).strip(" ,")
    return rest, powers.pop() if powers else 0 if count else None


def _mentions(words: str) -> list[re.Match[str]]:
    """Units, but no amounts such as ``95%`` or ``1.2 million``."""
    return [
        found
        for found in _UNIT.finditer(words)
        if not (
            re.fullmatch(r"(?i)%|per ?cent|[a-z]+[^s]", found[0])
            and re.search(r"(?<!\d)\d{1,3} ?$", words[max(found.start() - 5, 0) : found.start()])
        )
    ]


def _power(found: re.Match[str]) -> int:
    kind = str(found.lastgroup)
    word = found[kind].lower()
    if fixed := {"%": -2, "‰": -3, "000": 3, "k": 3, "100k": -5}.get(word):
        return fixed
    if kind == "percent":
        return -2
    if word[0].isdigit():
        size = word.count("0")
    else:
        powers = _POWERS | {"ten": 1}
        size = sum(powers.get(part) or powers[part[:-1]] for part in word.split())
    return -size if kind in ("per", "over") else size


def with_units(table: Table, values: list[Values], units: Units) -> list[Values]:
    """The columns, with the powers of ten that the option gives them."""
    variables = list(dict.fromkeys(each.variable for each in values))
    if units is None and any(each.power is None for each in values):
        _refuse_units_elsewhere(table, {each.power for each in values})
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


def _refuse_units_elsewhere(table: Table, claimed: set[int | None]) -> None:
    """A title's units may be those of any column, or of none. A footnote's only get a warning."""
    remarks = list(table.titles)
    for column in table.columns:
        kind = role(column.heading)
        remarks += map(text, column.distinct) if kind == "unit" else [column.heading] * bool(kind)
    for remark in remarks + table.footnotes:
        for found in (found for found in _mentions(remark) if _power(found) not in claimed):
            advice = (
                f"The file says {remark[:80]!r}, but not in a heading of figures. State the units, "
                f"as in units={found[0].strip()!r}, or take them as they stand with units='1'."
            )
            if remark in remarks:
                raise InputError(advice)
            return warn(advice)
