"""Age labels, and whether they tile a range without gap or overlap."""

import math
import re
from collections.abc import Callable
from itertools import pairwise, product
from typing import NamedTuple

from leslie.errors import InputError, warn
from leslie.io.table import words
from leslie.io.table.cells import MONTHS, Cell, plain, slug, text

_AGE = r"(\d{1,3})"
_WORDS = re.compile(
    r"\b(aged?s?|of age|old|from|(?<![sr] )de|da)\b|-jährige|"
    rf"(?<![a-z])({words.YEARS_OLD})(?![a-z])"
)
_SINGLE = re.compile(r"(\d{1,3}(?:[.,]\d\d?)?)(?: ?-)?")
_RANGE = re.compile(rf"{_AGE} ?(?:-+|{words.TO}| ) ?{_AGE}")
_UNDER = re.compile(rf"(?:{_AGE} ?(?:to|bis|à|-)? ?)?(?:{words.UNDER}) ?{_AGE}|\[{_AGE}, ?{_AGE}")
_UP_TO = re.compile(rf"(?:<=|≤) ?{_AGE}|{_AGE} (?:and|or|&) (?:under|younger|less)")
_OPEN = re.compile(
    rf"{_AGE} ?(?:(?:& ?)?\+|plus|{words.AND_OVER})|(?:>=|≥|ge) ?{_AGE}|\[{_AGE}, ?inf\]?"
)
_OVER = re.compile(rf"(?:>|over|above) ?{_AGE}")
_MOST_DATES = 4  # A spreadsheet can turn only a group that starts at 12 or under into a date.
_MONTH_NUMBERS = {name: number for number, name in enumerate(MONTHS, 1)} | {"okt": 10, "mai": 5}


class Group(NamedTuple):
    first: float
    last: float | None  # None if the label is one number, and infinite if the group is open.


def age_group(cell: Cell) -> Group | None:
    label = " ".join(_WORDS.sub(" ", plain(cell).replace("_", " ")).split()).strip("() ")
    label = label.lstrip(".") if re.match(r"\.+(\D|\d+[ +-])", text(cell)) else label  # Indented.
    if re.fullmatch(words.FIRST_YEAR, label):
        return Group(0, 0)
    if found := _SINGLE.fullmatch(label):
        return Group(float(found[1].replace(",", ".")), None)
    if (found := _RANGE.fullmatch(label)) and int(found[1]) <= int(found[2]):
        return Group(int(found[1]), int(found[2]))
    if found := _UNDER.fullmatch(label):
        first, end = int(found[1] or found[3] or 0), int(found[2] or found[4])
        return Group(first, end - 1) if first < end else None
    if found := _UP_TO.fullmatch(label):
        return Group(0, int(found[1] or found[2]))
    if found := _OPEN.fullmatch(label):
        return Group(int(found[1] or found[2] or found[3]), math.inf)
    if found := _OVER.fullmatch(label):  # People write both "over 64" and "over 65" for 65+.
        return Group(int(found[1]) + (int(found[1]) % 5 == 4), math.inf)
    return None


def units_per_year(heading: str) -> float | None:
    """12 for a heading such as ``Age (months)``, 1 for years, and None if it states no unit."""
    parts = slug(heading).split("_")
    for count, names in {1: words.YEARS_OLD, **words.PARTS_OF_YEAR}.items():
        if any(re.fullmatch(names, part) for part in parts):
            return count
    return None


def doubt_units_of_age(remarks: list[str], headings: list[str]) -> None:
    """A title or a caption may say that ages are in months, but only a heading converts them."""
    if any(map(units_per_year, headings)):
        return
    for remark in remarks:
        found = re.search(rf"(?<![^_])(?:{words.AGE})_(?:[ie]n_)?([^\W_]+)", slug(remark))
        if found and (units_per_year(found[found.lastindex or 0]) or 1) > 1:
            return warn(
                f"The file says {remark[:80]!r}, but ages are read as years. State their unit in "
                "the heading of their column, as in columns={'age': 'age (months)'}."
            )


def before_dating(cell: Cell) -> list[Group]:
    """The groups that a spreadsheet may have turned into this date."""
    parts = re.split(r"[-/. ]+", plain(cell).removesuffix(" 00:00:00").rstrip("."))
    numbers = [int(p) if p.isdecimal() and len(p) < 5 else _MONTH_NUMBERS.get(p[:3]) for p in parts]
    if not 2 <= len(numbers) <= 3 or (len(parts) == 2 and "".join(parts).isdecimal()):
        return []
    known = sorted(number % 100 for number in numbers if number)
    pairs = {(a, b) for a, b in product(known, known) if a < b and a <= 12}
    return [Group(*pair) for pair in sorted(pairs)] if len(known) == len(numbers) else []


def lowest_ages(labels: dict[int, Cell], place: Callable[[int], str]) -> dict[int, float]:
    """The first age of each label. `place` says where the label of a key stands."""
    groups = {key: group for key, label in labels.items() if (group := age_group(label))}
    dates = {key: before_dating(label) for key, label in labels.items() if key not in groups}
    for key in (key for key, readings in dates.items() if not readings):
        serial = re.fullmatch(r"[34]\d{4}", text(labels[key]))
        raise InputError(
            f"{place(key)}, which is not an age such as 5, 5-9 or 85+."
            + (" A spreadsheet may have made a date of it, and then a number." if serial else "")
            + f" Say what it means, as in labels={{'age': {{{text(labels[key])[:60]!r}: '0-4'}}}}, "
            "or keep other rows with where=."
        )
    if dates:
        groups |= _undated(groups, dates, place)
        readings = (f"{text(labels[k])!r} as {groups[k].first}-{groups[k].last}" for k in dates)
        warn(f"A spreadsheet made dates of some ages. Read {', '.join(readings)}.")
    if fault := _fault(groups):
        raise InputError(
            f"{place(fault[1])}, {fault[2]} {text(labels[fault[0]])!r}.{fault[3]} "
            "Choose the ages with where=, or correct one with labels=."
        )
    return {key: group.first for key, group in groups.items()}


def subtotals(labels: dict[int, Cell]) -> dict[int, Group]:
    """The groups that span others, beside the finest set that covers all the ages."""
    groups = {key: group for key, label in labels.items() if (group := age_group(label))}
    if len(groups) < len(labels) or not _fault(groups):
        return {}
    spans = {key: (g.first, (g.last or g.first) + 1) for key, g in groups.items()}
    chains: dict[float, list[tuple[float, float]]] = {min(spans.values())[0]: []}  # By their ends.
    for first, end in sorted(set(spans.values())):
        if first in chains and len(chains[first]) >= len(chains.get(end, [])):
            chains[end] = [*chains[first], (first, end)]
    finest = chains.get(max(end for _, end in spans.values()), [])
    rest = {key: span for key, span in spans.items() if span not in finest}
    if not finest or any(a <= c and d <= b for a, b in finest for c, d in rest.values()):
        return {}
    return {key: Group(first, end - 1) for key, (first, end) in rest.items()}


def _undated(
    groups: dict[int, Group], dates: dict[int, list[Group]], place: Callable[[int], str]
) -> dict[int, Group]:
    """The one reading of the dates that fills the room below an intact group."""
    oldest = max((group.first for group in groups.values()), default=0)
    choices = product(*dates.values()) if len(dates) <= _MOST_DATES else ()
    readings = (dict(zip(dates, choice, strict=True)) for choice in choices)
    fitting = [r for r in readings if max(r.values()).first < oldest and not _fault(groups | r)]
    if len(fitting) != 1:
        raise InputError(
            f"{place(next(iter(dates)))}. A spreadsheet has made a date of an age group, and its "
            "neighbours do not show which. Format the column as text, and type the ages again, "
            "or say what it means with labels=."
        )
    return fitting[0]


def _fault(groups: dict[int, Group]) -> tuple[int, int, str, str] | None:
    """The keys of the first two neighbours that do not meet, what is wrong, and any advice."""
    keys = {group: key for key, group in reversed(groups.items())}
    ordered = sorted(keys, key=lambda group: (group.first, group.last or 0))
    pairs = list(pairwise(ordered))
    touching = all(young.first != young.last == old.first for young, old in pairs)
    starts = {key: Group(group.first, None) for group, key in keys.items()}
    if len(pairs) > 1 and touching and not _fault(starts):
        return None  # 0-5, 5-10, 10-15: each label ends at the birthday that starts the next.
    ranged = any(group.last and group.first < group.last < math.inf for group in ordered)
    width = 1 if ranged else _usual_width([group.first for group in ordered])
    for young, old in pairs:
        end = young.first + width if young.last is None else young.last + 1
        if not ranged and (young.first, old.first) in ((0, 1), (1, 5)) and width == 5:
            continue  # An abridged life table.
        if abs(old.first - end) > 1e-8:
            wrong = "which overlaps" if old.first < end else "which leaves a gap after"
            uneven = young.last is None and not ranged
            advice = " Write groups of uneven width as ranges, such as 15-64." if uneven else ""
            return keys[young], keys[old], wrong, advice
    return None


def _usual_width(ages: list[float]) -> float:
    widths = [old - young for young, old in pairwise(ages) if old > young]
    return min(widths[2:] or [5]) if ages[:3] == [0, 1, 5] else min(widths, default=1)
