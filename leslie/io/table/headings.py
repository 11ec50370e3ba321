"""Join the rows of a header into one heading for each column."""

import re
from itertools import zip_longest

from leslie.axes.units import mentioned
from leslie.errors import InputError
from leslie.io.table.header import CORE, LONGEST, filled, role, spanned
from leslie.io.table.labels import is_label

Heading = tuple[str, ...]  # What each row of the header says of a column, from the top.


def stacked(tiers: list[list[str]], delimiter: str | None) -> list[Heading]:
    """An upper cell spans the blanks to its right, as a merged cell does."""
    tiers = [_mended(tier, delimiter) for tier in tiers]
    if len(tiers) == 1:
        return [(word,) if word else () for word in tiers[0]]
    width = max(map(len, tiers))
    tiers = [tier + [""] * (width - len(tier)) for tier in tiers]
    for level in reversed(range(len(tiers) - 1)):
        tiers[level] = _uncentred(tiers[level], tiers[level + 1])
    _spread_units(tiers)
    headings: list[Heading] = []
    spans = ("",) * len(tiers)
    for stack in zip(*tiers, strict=True):
        own = _without_captions([word for word in stack if word])
        if name := _name_of_labels(own):
            headings.append((name,))
            spans = ("",) * len(tiers)
        elif own:
            spans = spanned(spans, stack)
            headings.append(_without_captions([word for word in spans if word]))
        else:
            headings.append(())
    return _without_metadata(headings) if len(tiers) > 2 else headings


def _mended(row: list[str], delimiter: str | None) -> list[str]:
    """Without blanks at the end, and with an unquoted ``per 1,000`` whole again."""
    whole: list[str] = []
    for word in row:
        if len(word) > LONGEST:
            raise InputError(
                f"The heading {word[:40]!r}... has over {LONGEST} characters. If it is no heading, "
                "give their line with header=."
            )
        if (
            delimiter == ","
            and whole
            and word[:3] == "000"
            and re.search(r"\D(10*|000)$", whole[-1])
        ):
            whole[-1] += f",{word}"
        else:
            whole.append(word)
    while len(whole) > 1 and not whole[-1]:
        whole.pop()
    return whole


def _uncentred(upper: list[str], lower: list[str]) -> list[str]:
    """With each cell at the start of its block, where the lower headings repeat in blocks."""
    repeated = next((word for word in lower if word and lower.count(word) > 1), None)
    starts = [at for at, word in enumerate(lower) if word == repeated]
    moved = list(upper)
    for start, end in zip(starts, [*starts[1:], len(upper)], strict=False):
        if len(cells := filled(upper[start:end])) != 1:
            return upper
        moved[start:end] = [str(cells[0])] + [""] * (end - start - 1)
    return moved


def _spread_units(tiers: list[list[str]]) -> None:
    """One word under the first of a row of years, such as ``Thousands``, holds for them all."""
    *_, upper, lower = tiers
    years = [at for at, word in enumerate(upper) if is_label(word, "time")]
    if years and len(filled(lower)) == 1 and (word := lower[years[0]]):
        for at in years:
            lower[at] = word


def _without_captions(stack: list[str]) -> Heading:
    """``Sex`` above ``Male`` only says what kind of label that is."""
    pairs = zip_longest(stack, stack[1:], fillvalue="")
    return tuple(word for word, below in pairs if not is_label(below, role(word)))


def _name_of_labels(own: Heading) -> str | None:
    """The heading of a column of labels, if its own cells show that it is one."""
    if role(whole := " ".join(own)):
        return whole
    named = [word for word in own if role(word)]
    if len(named) == len(own) or any(role(word) in CORE for word in named):
        return named[-1] if named else None
    return own[0] if named and named[0] == own[0] else whole if named else None


def _without_metadata(headings: list[Heading]) -> list[Heading]:
    """Of the words that stand over every figure, only the first name them, as far as ``by``."""
    figures = [heading for heading in headings if len(heading) > 2]
    if len(figures) < 2 or any(len(each) == 2 for each in headings):
        return headings
    shared = [
        word
        for word in figures[0]
        if all(word in heading for heading in figures)
        and not any(is_label(word, kind) and word != "Persons" for kind in CORE)
        and not mentioned(word)
    ]
    kept = {word: word.partition(" by ")[0] for word in shared[:1] if word != "Persons"}
    return [
        tuple(kept.get(word, word) for word in heading if word in kept or word not in shared)
        for heading in headings
    ]
