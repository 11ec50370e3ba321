"""What the heading of a column of figures says: its variable, its units, and any labels."""

import re
from collections import Counter

from leslie.axes.units import stated
from leslie.io.table import words
from leslie.io.table.ages import age_group, before_dating
from leslie.io.table.cells import Column, slug
from leslie.io.table.labels import PERIOD_IN_HEADING, TOTAL, aside, is_label, sex, year
from leslie.io.table.units import Values

_TIER = "\x1f"  # Stands between the rows of a heading, and counts as white space.
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_NUMBERED_PLACE = re.compile(
    rf"(.*_)?(sub)?({words.PLACE}|ward|zone|tract|block|sector|precinct|parish|borough|commune|"
    r"settlement|locality|site)(_no)?_\d+"
)
_SYMBOL = re.compile(r"(\d*n?)([A-Za-z])[ _]?\(?x\)?")


def variables(figures: list[tuple[str, Column]], free: list[str], name: str) -> list[Values]:
    """Labels are taken out of headings along the `free` dimensions, which no column holds."""
    values = _with_shares_apart([_with_units(heading, column) for heading, column in figures])
    # A year may stand alone only once the rest is out, as in "Men 2020" and "Women 2020".
    for dim in ("time", "sex", "age", "time"):
        if dim in free and not any(dim in each.labels for each in values):
            values = _spread(values, dim)
    names = _names(values)
    values = [each._replace(variable=names[each.variable] or name) for each in values]
    spread = {dim: {each.variable for each in values if dim in each.labels} for dim in free}
    for each in values:  # "Population" beside "Male population" is the total.
        each.labels.update(
            {d: "total" for d in free if each.variable in spread[d] and d not in each.labels}
        )
    return values


def _with_units(heading: str, column: Column) -> Values:
    rest, power = stated(heading)
    if column.tiers and heading == column.heading:
        tiered, its_power = stated(_TIER.join(column.tiers))
        if its_power is not None or power is None:  # Or else the units run over two rows.
            rest, power = tiered.strip(), its_power
    return Values(column, rest, {}, power)


def _with_shares_apart(values: list[Values]) -> list[Values]:
    """``Men (%)`` beside ``Men`` is another variable."""
    counts = {slug(each.variable) for each in values if (each.power or 0) >= 0}
    return [
        each._replace(variable=f"{each.variable}{_TIER}{'percent' if each.power == -2 else 'rate'}")
        if (each.power or 0) < 0 and slug(each.variable) in counts
        else each
        for each in values
    ]


def _names(values: list[Values]) -> dict[str, str]:
    """In lower case, except where only the case tells a life table's symbols apart."""
    given = {each.variable for each in values}
    cased = {"Lx", "Tx"} if "lx" in given else set()
    names = {word: word if word in cased else slug(word) for word in given}
    symbols = {word: found for word in given if (found := _SYMBOL.fullmatch(word))}
    if len({names[word] for word in symbols}) < len(symbols):
        for word, found in symbols.items():
            # An actuary's D(x) and M(x) are not deaths and death rates.
            capital = found[2].isupper() and found[2] not in "LT"
            symbol = f"{found[1]}{found[2]}x"
            names[word] = f"capital_{symbol.lower()}" if capital else symbol
    return names


def _spread(values: list[Values], dim: str) -> list[Values]:
    """Take a label out of each heading that has siblings, as ``Pop male`` has ``Pop female``."""
    parts = [_split(each.variable, dim) for each in values]
    groups = {(slug(rest), label) for rest, label in parts if label and not _is_aside(label, dim)}
    siblings = Counter(rest for rest, _ in groups)
    lone = siblings[""] == 1 and (dim != "sex" or all(not rest for rest, _ in parts))
    labels = {label for _, label in parts}
    # One label in a row of its own holds for all the headings under it.
    above = (
        len(labels) == 1
        and not aside(str(parts[0][1]))
        and all(parts[0][1] in each.column.tiers for each in values)
    )
    return [
        each._replace(variable=rest, labels=each.labels | {dim: label})
        if label and (above or siblings[slug(rest)] > 1 or (lone and not rest))
        else each
        for each, (rest, label) in zip(values, parts, strict=True)
    ]


def _is_aside(label: str, dim: str) -> bool:
    return bool(aside(label)) or (dim == "sex" and sex(label) == TOTAL)


def _split(heading: str, dim: str) -> tuple[str, str | None]:
    """The rest of a heading, and the label in it."""
    if _TIER in heading:
        tiers = heading.split(_TIER)
        own = sorted((t for t in tiers if is_label(t, dim)), key=lambda tier: _rank(tier, dim))
        rest, label = _split_words(heading, dim)
        if own and (not label or _rank(own[0], dim) <= _rank(label, dim)):
            tiers.remove(own[0])
            return _TIER.join(tiers).strip(), own[0]
        return rest, label
    return _split_words(heading, dim)


def _rank(label: str, dim: str) -> tuple[bool, bool]:
    """In "Total males" and "Total persons", the total is of something else."""
    return _is_aside(label, dim), bool(aside(label))


def _split_words(heading: str, dim: str) -> tuple[str, str | None]:
    if aside(heading):
        return "", heading
    if dim == "time":
        if year(heading):
            return "", heading
        if not (found := PERIOD_IN_HEADING.search(heading.replace("\u2013", "-"))):
            return heading, None
        rest = (heading[: found.start()] + heading[found.end() :]).strip()
        return "" if re.fullmatch(f"years?|yr|{words.YEAR}", slug(rest)) else rest, found[0]
    if dim == "sex":
        if sex(heading):
            return "", heading
        parts = _WORD_BREAK.split(heading := re.sub(r"(?i)both sexes", "both", heading))
        for word in sorted(filter(sex, parts), key=lambda word: _rank(word, dim)):
            alone = rf"(?: d['\u2019]| de |(?<![^\W_])|(?<=[a-z])(?=[A-Z])){word}(?![a-z])"
            return re.sub(alone, "", heading, count=1).strip(f" ,(){_TIER}"), word
        return heading, None
    if age_group(heading) or before_dating(heading):
        return "", heading
    found = re.search(r"(?i)(?<![^\W_])(aged? ?|under |<|(?=\d)).*", heading.rstrip(" ;"))
    if not found or _NUMBERED_PLACE.fullmatch(slug(heading)) or not age_group(found[0]):
        return heading, None
    return heading[: found.start()], found[0]
